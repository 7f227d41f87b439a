"""Runs that differ only in their seed, taken together, and which such group did best."""

import math
import statistics
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mdrun.results.comparison import comparison
from mdrun.results.record import Record
from mdrun.results.text import brief, setting, shown

# These keys pose a problem, and the rest say how it is solved.
_POSING = ("problem", "penalty", "constraint", "dim", "steps", "mode", "worst_case")
_ASSUMED = ("stress.functions", "stress.G", "stress.L", "distance")
_CHOSEN = ("problem", "penalty", "constraint", "mirror", "schedule", "method", "mode", "worst_case")
MEANS = ("gap_mean", "ratio_mean")  # By these, stress judges a method that draws random numbers.
_COLUMNS = (
    *("gap", "gap_certified", "bound", "ratio", "gap_tracking", "evaluations"),
    *("accuracy", "accuracy_online", "rmse", "wealth", "wealth_net"),
    *("own_loss", "test_accuracy", "test_own_loss", "test_rmse", "test_objective"),
)


@dataclass(frozen=True, eq=False)
class Group:
    settings: dict[str, Any]  # The swept values that its choices have, but for the seed.
    runs: list[Record]
    labels: Mapping[str, str] = field(default_factory=dict)  # The user's names for the figures.
    namesakes: frozenset[str] = frozenset()  # Names of users' code that several files define.

    @property
    def label(self) -> str:
        return label(self.settings) or ("all seeds" if len(self.runs) > 1 else self.runs[0].name)

    @property
    def short_label(self) -> str:
        return short_label(self.settings, [self]) or self.label

    @cached_property
    def problem(self) -> str:
        """Equal for groups whose gaps measure the same thing, whatever has been swept."""
        posing = only(self.runs[0].params, posing=True, is_saddle=self.is_saddle)
        if self.runs[0].stress:
            posing |= {key: self.runs[0].params.get(key) for key in _ASSUMED}
        return repr(sorted((posing | {"mode": self.runs[0].value_of("mode") == "online"}).items()))

    @property
    def is_saddle(self) -> bool:
        """Then `objective` is f(x, y), of which a lower value is no better."""
        run = self.runs[0]
        made_by = run.params.get("problem._target_") or run.params.get("problem.object")
        return (made_by or run.value_of("problem")) in ("mdrun.Saddle", "Saddle", "saddle")

    @property
    def is_refuted(self) -> bool:
        """A run exceeded a bound. Its figures are shown, and do not compete."""
        return any(run.violations for run in self.runs)

    def values(self, metric: str) -> list[float]:
        """Each run's figure, or none at all if a run lacks it."""
        found = [run.metrics[metric] for run in self.runs if metric in run.metrics]
        return found if len(found) == len(self.runs) else []

    def has_mean(self, name: str) -> bool:
        """Whether every run has this one of `MEANS` from its search."""
        return all(run.has_mean(name) for run in self.runs)

    def mean(self, metric: str) -> float | None:
        values = self.values(metric)
        if metric == "ratio" and values:
            return statistics.fmean(self.values("gap")) / statistics.fmean(self.values("bound"))
        return statistics.fmean(values) if values else None


def label(settings: dict[str, Any]) -> str:
    return " ".join(f"{key}={setting(key, value)}" for key, value in settings.items())


def short_label(settings: dict[str, Any], groups: Sequence[Group]) -> str:
    """For a figure or a sentence: the name of the groups that share these settings."""
    parts, labels = words(settings, groups), groups[0].labels
    return labels.get(", ".join(parts), ", ".join(labels.get(word, word) for word in parts))


def words(settings: dict[str, Any], groups: Sequence[Group]) -> list[str]:
    """A choice's name says its group, and a user's own part goes by its class or function."""
    found = []
    for key, value in settings.items():
        inner = key.rpartition(".")[2]
        if key in _CHOSEN and value == "custom":
            if f"{key}.function" in settings:
                continue
            code, *others = {shown(g.runs[0].params.get(f"{key}.function", value)) for g in groups}
            found.append(value if others or code == "null" else _code_name(code, groups[0]))
        elif inner == "function" and isinstance(value, str):
            found.append(_code_name(value, groups[0]))
        else:
            found.append(brief(value) if key in _CHOSEN else f"{inner}={brief(value)}")
    return found


def _code_name(code: str, group: Group) -> str:
    name = code.rpartition(":")[2]
    return brief(code if name in group.namesakes else name)


def _namesakes(records: Sequence[Record]) -> frozenset[str]:
    named = (item for record in records for item in record.params.items())
    code = {str(value) for key, value in named if key.endswith(".function")}
    counts = Counter(each.rpartition(":")[2] for each in code)
    return frozenset(name for name, count in counts.items() if count > 1)


def over_seeds(
    records: Sequence[Record], swept: Sequence[str], labels: Mapping[str, str] | None = None
) -> list[Group]:
    """The runs that have figures, in grid order."""
    groups: dict[tuple[str, ...], Group] = {}
    namesakes = _namesakes(records)
    for record in records:
        if record.status == "finished" or record.violations:
            params = record.params
            settings = {key: params[key] for key in swept if key in params and key != "seed"}
            key = tuple(f"{name}={shown(value)}" for name, value in settings.items())
            groups.setdefault(key, Group(settings, [], labels or {}, namesakes)).runs.append(record)
    return list(groups.values())


def keys(groups: Sequence[Group]) -> list[str]:
    """The keys that any group has. Each follows the one that it follows in its group."""
    found: list[str] = []
    for own in dict.fromkeys(tuple(group.settings) for group in groups):
        for before, key in zip((None, *own), own, strict=False):
            if key not in found:
                found.insert(0 if before is None else found.index(before) + 1, key)
    return found


def tally(records: Sequence[Record]) -> str:
    counts = Counter("exceeded a bound" if each.violations else each.status for each in records)
    listed = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    return f"Runs: {listed or 'none'}."


def measure(groups: Sequence[Group]) -> str:
    """The most telling figure that every group has."""
    shared = (name for name in ("gap", "gap_certified") if all(g.values(name) for g in groups))
    return next(shared, "objective")


def are_searched(groups: Sequence[Group]) -> bool:
    """Whether all are runs of `mdrun stress`."""
    return bool(groups) and all(run.stress for group in groups for run in group.runs)


def final_measure(groups: Sequence[Group]) -> str:
    """Unlike `measure`, it need not have a curve."""
    are_random = groups and all(group.has_mean("gap_mean") for group in groups)
    return "gap_mean" if are_random else measure(groups)


def worst_run(groups: Sequence[Group]) -> Record:
    """Among searches: a refutation if there is one, and the highest ratio, or else gap."""
    runs = [run for group in groups for run in group.runs]
    name = "ratio" if all("ratio" in run.metrics for run in runs) else "gap"
    if name == "gap" and not any(group.is_refuted for group in groups):
        longest = max(run.metrics["steps"] for run in runs)  # A shorter run's gap is no rival.
        runs = [run for run in runs if run.metrics["steps"] == longest]
    return max(runs, key=lambda run: (bool(run.violations), _judged(run, name)))


def _judged(run: Record, name: str) -> float:
    return run.metrics.get(f"{name}_mean" if run.has_mean(f"{name}_mean") else name, math.nan)


def columns(groups: Sequence[Group]) -> list[str]:
    """The figures that a table of these groups shows."""
    names = [name for name in _COLUMNS if any(group.values(name) for group in groups)]
    names += [
        name for name in MEANS if are_searched(groups) and any(g.has_mean(name) for g in groups)
    ]
    for name, fuller in (("wealth_net", "wealth"), ("evaluations", "steps")):
        if name in names and all(
            group.mean(name) in (None, group.mean(fuller)) for group in groups
        ):
            names.remove(name)
    if "test_objective" in names and {"test_accuracy", "test_rmse"} & set(names):
        names.remove("test_objective")
    return names if (metric := measure(groups)) in names else [metric, *names]


def heading(metric: str, swept: Container[str]) -> str:
    """A swept eta may be auto, and the metric of that name is the step that was used."""
    return f"{metric}_used" if metric in swept else metric


def caution(groups: Sequence[Group]) -> str | None:
    if len(groups) > 1 and any(group.values("test_objective") for group in groups):
        return (
            "The best is chosen without the test figures. If you pick a run by its test figure, "
            "that figure flatters it: judge it on further rows."
        )
    return None


def how_the_best_compares(groups: Sequence[Group]) -> str | None:
    if len(best := winners(groups)) != 1 or are_searched(groups):
        return None
    first = best[0].runs[0]
    means = {name: mean for name in first.metrics if (mean := best[0].mean(name)) is not None}
    is_shared = all(run.best_column == first.best_column for run in best[0].runs)
    return comparison(means, first.best_column if is_shared else None)


def ranked(groups: Sequence[Group]) -> list[Group]:
    """Problem by problem, and on each the lowest first."""
    metric, problems = measure(groups), dict.fromkeys(group.problem for group in groups)
    places = {problem: place for place, problem in enumerate(problems)}
    return sorted(groups, key=lambda group: (places[group.problem], group.mean(metric) or 0.0))


def leading(groups: Sequence[Group], count: int) -> list[Group]:
    """The best on each problem, then the second best, and so on up to the count."""
    seen: Counter[str] = Counter()
    ranks = {}
    for group in (in_order := ranked(groups)):
        ranks[group], seen[group.problem] = seen[group.problem], seen[group.problem] + 1
    chosen = set(sorted(in_order, key=lambda group: ranks[group])[:count])
    return [group for group in in_order if group in chosen]


def winners(groups: Sequence[Group]) -> list[Group]:
    """The best group for each problem that was posed. Gaps on different ones do not compete,
    so there is none if each group has a problem to itself."""
    if len(groups) > 1 and (
        len({group.problem for group in groups}) == len(groups) or _cannot_be_judged(groups)
    ):
        return []
    best: dict[str, Group] = {}
    for group in ranked(groups):
        if not group.is_refuted:
            best.setdefault(group.problem, group)
    chosen = set(best.values())
    return [group for group in groups if group in chosen]


def _cannot_be_judged(groups: Sequence[Group]) -> bool:
    return measure(groups) == "objective" and any(group.is_saddle for group in groups)


def best_figure(groups: Sequence[Group]) -> dict[str, float]:
    """Such as `best_gap`. A sweep that poses several problems has none."""
    if len({group.problem for group in groups}) > 1:
        return {}
    metric = measure(groups)
    return {f"best_{metric}": best.mean(metric) or 0.0 for best in winners(groups)}


def verdict(groups: Sequence[Group]) -> str:
    """What won."""
    if all(group.is_refuted for group in groups):
        return "Every setting exceeded a bound, so none is best."
    has_refuted = winners(groups) and any(group.is_refuted for group in groups)
    return _best(groups) + (
        " Settings that exceeded a bound do not compete." if has_refuted else ""
    )


def _best(groups: Sequence[Group]) -> str:
    metric = measure(groups)
    if len(groups) > 1 and _cannot_be_judged(groups):
        return "None is best, as only a gap judges a saddle problem, and not every run has one."
    if not (found := winners(groups)):
        least, *_, greatest = sorted(group.mean(metric) or 0.0 for group in groups)
        span = f"from {least:.4g} to {greatest:.4g}"
        return f"Each setting poses another problem, so none is best. The {metric} runs {span}."
    best, *others = found
    if others:
        cases = ", ".join(only(dict.fromkeys(keys(found)), True, best.is_saddle))
        wins = Counter(label(only(each.settings, False, each.is_saddle)) for each in found)
        (name, count), *rest = wins.most_common(3)
        runners_up = "".join(f"; {other} in {number}" for other, number in rest)
        share = f"{count} of {wins.total()} cases of {cases or 'the problem'}"
        return (
            f"Each problem has its own best. {name} has the lowest {metric} in {share}{runners_up}."
        )
    mean = f" (the mean of {len(best.runs)} runs)" if len(best.runs) > 1 else ""
    bound = best.mean("bound") if metric != "objective" else None
    against = "" if bound is None else f", against a bound of {bound:.4g}"
    lead = f"Best: {best.label}, with {metric}" if best.settings else f"The final {metric} is"
    return f"{lead} {best.mean(metric):.4g}{mean}{against}."


def only(settings: dict[str, Any], posing: bool, is_saddle: bool = False) -> dict[str, Any]:
    """The settings that pose the problem, or the others. Only a saddle's `opponent` is ours."""
    heads = (*_POSING, "opponent") if is_saddle else _POSING
    return {
        key: value
        for key, value in settings.items()
        if (key.split(".")[0] in heads and key != "opponent.mirror") == posing
    }
