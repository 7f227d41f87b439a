"""Each study's question, and its answer as the runs give it."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from mdrun.results import grouping, ranking
from mdrun.results.grouping import Group
from mdrun.results.text import brief
from mdrun.results.verdict import verdict

Groups = Sequence[Group]


def question(groups: Groups) -> str | None:
    return _STUDIES.get(_study(groups), (None, None))[0]


def finding(groups: Groups) -> str:
    """For any other sweep, and for a study that overrides have taken apart, this is the verdict."""
    if grouping.are_searched(groups):
        return _proofs(groups) if grouping.are_proofs(groups) else _worst_found(groups)
    is_asked = any(each.is_refuted or each.score.is_named or each.best_over for each in groups)
    if (study := _STUDIES.get(_study(groups))) and not is_asked:
        with suppress(LookupError):
            return study[1](groups)
    return verdict(groups)


def fitted_slope(x: Any, y: Any) -> float | None:
    """Of log y against log x. There is none if any y is missing, 0 or less."""
    if len(set(x)) < 2 or not (np.all(y > 0) and np.all(x > 0)):
        return None
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def signed(slope: float) -> str:
    return f"{slope:+z.2f}".replace("-", "−")


def _study(groups: Groups) -> str:
    """The name of the study, if it is one of mdrun's."""
    params = (run.params for group in groups for run in group.runs)
    names = {None if each.get("own_study") else each.get("study") for each in params}
    return str(names.pop()) if len(names) == 1 else ""


def _figure(group: Group, metric: str) -> float:
    if (mean := group.mean(metric)) is None:
        raise LookupError(metric)
    return mean


def _along(groups: Groups, key: str, unnamed: str = "the run") -> Iterator[tuple[str, list[Group]]]:
    """The groups that differ only in this key, under a name for what they share."""
    if len({brief(group.settings[key]) for group in groups}) < 2:
        raise LookupError(key)
    found: dict[str, list[Group]] = {}
    for group in groups:
        rest = {name: value for name, value in group.settings.items() if name != key}
        found.setdefault(grouping.short_label(rest, [group]) or unnamed, []).append(group)
    return iter(found.items())


def _slopes(key: str, lead: str, unnamed: str = "the run") -> Callable[[Groups], str]:
    def tell(groups: Groups) -> str:
        said = []
        for name, series in _along(groups, key, unnamed):
            x = np.array([group.settings[key] for group in series], dtype=float)
            final = ranking.final_measure(series)
            gap, bound = (
                fitted_slope(x, np.array([group.mean(metric) for group in series], dtype=float))
                for metric in (
                    final if final in ("gap_mean", "bound_proven") else "gap",
                    "bound",
                )
            )
            name_of_bound = "the claim" if final == "bound_proven" else "its bound"
            theirs = "no bound" if bound is None else f"{name_of_bound} {signed(bound)}"
            whose = f" for {name}" if name else ""
            said.append(f"{'none' if gap is None else signed(gap)}{whose} ({theirs})")
        return f"{lead} {'; '.join(said)}."

    return tell


def _worst_found(groups: Groups) -> str:
    """A refutation comes first, and then its instance."""
    worst, rates = ranking.worst_run(groups), []
    found = [f"The most telling search is {worst.name}.", *worst.stress]
    with suppress(LookupError):
        lead = "Against T, the worst gap found has the log-log slope"
        rates.append(_slopes("steps", lead, unnamed="")(groups))
        if worst.value_of("mode") == "online":
            rates.append("The gap is the regret over T, so a slope of 0 is a linear regret.")
    refuted = [f"{worst.ending}: {worst.message}", *found, *rates]
    return "\n".join(refuted if worst.violations else rates + found)


def _proofs(groups: Groups) -> str:
    """The verdicts come first, then the rate or the best setting, and then one proof in full."""
    told, runs = ranking.worst_run(groups), [run for group in groups for run in group.runs]
    if len(runs) == 1:
        return "\n".join(told.stress)
    counts = Counter(sorted(str(run.verdict) for run in runs))  # false, open, proven
    said = [f"Verdicts: {', '.join(f'{count:,} {name}' for name, count in counts.items())}."]
    with suppress(LookupError):
        lead = "Against T, the proven bound has the log-log slope"
        said.append(_slopes("steps", lead, unnamed="")(groups))
    said += [verdict(groups)] * ranking.has_rivals(groups)
    return "\n".join([*said, f"For {told.name}:", *told.stress])


def _best_step(groups: Groups) -> str:
    said = []
    for name, series in _along(groups, "eta_scale"):
        gaps = {group.settings["eta_scale"]: _figure(group, "gap") for group in series}
        best = ranking.ranked(series)[0].settings["eta_scale"]
        said.append(
            f"for {name} at {best:.2g} times it, with {gaps[best]:.2g} against {gaps[1]:.2g}"
        )
    return f"Against the theorem's step, the gap is lowest {'; '.join(said)}."


def _worst_adversary(groups: Groups) -> str:
    said = []
    for name, series in _along(groups, "problem.adversary"):
        worst = max(series, key=lambda group: _figure(group, "gap"))
        adversary = brief(worst.settings["problem.adversary"])
        said.append(f"{_figure(worst, 'gap'):.2g} for {name} ({adversary})")
    return f"Against its worst adversary, the mean regret is {'; '.join(said)}."


def _each(metric: str, lead: str, form: str = ".2g") -> Callable[[Groups], str]:
    def tell(groups: Groups) -> str:
        said = (f"{_figure(group, metric):{form}} for {group.short_label}" for group in groups)
        return f"{lead} {'; '.join(said)}."

    return tell


def _regret_and_ceiling(groups: Groups) -> str:
    said = []
    for group in groups:
        regret = f"{_figure(group, 'regret_running'):,.1f}".replace("-", "−")
        ceiling = _figure(group, "bound_observed") * _figure(group, "steps")
        said.append(f"{regret} for {group.short_label} (at most {ceiling:,.1f})")
    return f"The regret at the end, and what bound_observed allows it: {'; '.join(said)}."


def _work_to_tol(groups: Groups) -> str:
    said = []
    for group in ranking.ranked(groups):
        over = "" if group.reached_tol else "over "
        said.append(f"{over}{_figure(group, 'evaluations'):,.0f} for {group.short_label}")
    return f"The evaluations that reach the certificate: {'; '.join(said)}."


def _classifiers(groups: Groups) -> str:
    accuracies, ratios = ([_figure(g, name) for g in groups] for name in ("accuracy", "ratio"))
    return (
        f"On the fitted rows the accuracy is {min(accuracies):.3f} to {max(accuracies):.3f}, "
        f"and the gap is {min(ratios):.2g} to {max(ratios):.2g} of its bound."
    )


_STUDIES: dict[str, tuple[str, Callable[[Groups], str]]] = {
    "acceleration": ("What do momentum, a line search and restarts save?", _work_to_tol),
    "anytime": (
        "Does the mean regret fall when the steps do not know the horizon?",
        _slopes("steps", "Against T, the mean regret has the log-log slope"),
    ),
    "classifier": ("How near does a real classifier come to its bound?", _classifiers),
    "dimension": (
        "How does the gap grow with the dimension, in each geometry?",
        _slopes("dim", "Against the dimension, the gap has the log-log slope"),
    ),
    "experts": ("Which methods withstand every adversary?", _worst_adversary),
    "games": (
        "Does the last pair of strategies reach the equilibrium?",
        _each("gap_certified_last", "The last pair's duality gap is"),
    ),
    "optimism": (
        "Does the regret stay bounded when the losses change slowly?",
        _regret_and_ceiling,
    ),
    "paths": (
        "How does the mirror map bend the way to the optimum?",
        _each("gap", "From the same start, the paths end with a gap of"),
    ),
    "rates": (
        "Do the gaps fall at the theorems' rates?",
        _slopes("steps", "Against T, the gap has the log-log slope"),
    ),
    "saddles": (
        "Which steps bring the last point to the saddle, and not only the mean?",
        lambda groups: (
            f"{_each('gap_certified', 'The certified gap of the mean is')(groups)} "
            f"{_each('gap_certified_last', 'That of the last point is')(groups)}"
        ),
    ),
    "step_size": ("Is the theorem's step the best one?", _best_step),
    "tight": (
        "Can an adversary attain the bound?",
        _each("ratio", "The gap over the bound is", ".3f"),
    ),
    "tomography": (
        "Which geometry suits a likelihood of counts, and does acceleration help?",
        _each("gap", "The last gap is"),
    ),
    "tracking": (
        "What does it pay to follow a best expert who changes?",
        _each("objective", "The mean loss is", ".3f"),
    ),
    "worst_cases": (
        "How near can a gap come to each bound?",
        _each("ratio", "The gap over the bound is", ".3f"),
    ),
}
