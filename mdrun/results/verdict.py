"""The ranking in sentences: which setting won, and how far to trust that."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mdrun.results import grouping, ranking
from mdrun.results.comparison import comparison
from mdrun.results.grouping import Group


def verdict(groups: Sequence[Group]) -> str:
    """What won."""
    if all(group.is_refuted for group in groups):
        return "Every setting exceeded a bound, so none is best."
    has_refuted = ranking.winners(groups) and any(group.is_refuted for group in groups)
    aside = " Settings that exceeded a bound do not compete." if has_refuted else ""
    return ranking.fault(groups) or _best(groups) + aside


def _best(groups: Sequence[Group]) -> str:
    metric = groups[0].score.metric
    extreme = "highest" if groups[0].score.is_maximised else "lowest"
    if len(groups) > 1 and ranking.cannot_be_judged(groups):
        return "None is best, as only a gap judges a saddle problem, and not every run has one."
    if not (found := ranking.winners(groups)):
        values = [value for group in groups if (value := group.mean(metric)) is not None]
        if ranking.has_rivals(groups) or len(groups) == 1 or not values:
            return f"None is best, as each lacks {metric}, exceeded a bound or missed tol."
        span = f"from {min(values):.4g} to {max(values):.4g}"
        return f"Each setting poses another problem, so none is best. The {metric} runs {span}."
    best, *others = found
    if others:
        cases = _cases(groups)
        wins = Counter(_without(g, [*cases, *g.best_over]) or _without(g, cases) for g in found)
        (name, count), *rest = wins.most_common(3)
        runners_up = "".join(f"; {other} in {number}" for other, number in rest)
        share = f"{count} of {wins.total()} cases of {', '.join(cases) or 'the problem'}"
        lead = "Each problem has its own best."
        return f"{lead} {name} has the {extreme} {metric} in {share}{runners_up}."
    error = best.error(metric)
    mean = "" if error is None else f" ± {error:.2g} (the mean of {len(best.runs)} runs)"
    bound = best.mean("bound") if metric in ("gap", "gap_certified", "bound_proven") else None
    against = "" if bound is None else f", against a bound of {bound:.4g}"
    lead = f"Best: {best.label}, with {metric}" if best.settings else f"The final {metric} is"
    return f"{lead} {best.mean(metric):.4g}{mean}{against}."


def _cases(groups: Sequence[Group]) -> list[str]:
    """The swept keys that pose a problem, and have one value in each contest."""
    keys = grouping.only(dict.fromkeys(grouping.keys(groups)), True, groups[0].is_saddle)
    contests = {group.contest for group in groups}
    return [
        key
        for key in keys
        if len({(g.contest, repr(g.settings.get(key))) for g in groups}) == len(contests)
    ]


def _without(group: Group, keys: Sequence[str]) -> str:
    return grouping.label({key: value for key, value in group.settings.items() if key not in keys})


def cautions(groups: Sequence[Group]) -> Iterator[str]:
    """What a reader should know before quoting the winner."""
    if not groups or grouping.are_searched(groups):
        return
    score, shown, best = groups[0].score, ranking.tuned(groups), ranking.winners(groups)
    if len(best) == 1:
        first = best[0].runs[0]
        means = {name: mean for name in first.metrics if (mean := best[0].mean(name)) is not None}
        is_shared = all(run.best_column == first.best_column for run in best[0].runs)
        yield from filter(None, [comparison(means, first.best_column if is_shared else None)])
    ties = [f"{g.label} and {b.label}" for g in best if (b := ranking.close_second(g, groups))]
    edges = [g.label for g in shown if g.at_edge]
    failing = [f"{g.label} ({g.count} finished)" for g in groups if g.failed]
    short = [group.label for group in shown if group.missed_tol]
    is_held_out = len(groups) > 1 and any(group.values("test_objective") for group in groups)
    is_picked = bool(best) and score.metric.startswith("test_")
    said = {
        f"Too close to call, being level or within their standard errors: {_some(ties)}.": ties,
        f"These are at the grid's end, and may do better beyond it: {_some(edges)}.": edges,
        f"These failed for some seeds, and rank below those that never did: {_some(failing)}.": (
            failing
        ),
        f"These did not reach tol, and rank last: {_some(short)}.": short,
        f"The held-out rows chose the winner, so its {score.metric} is optimistic. Judge it on "
        "further rows.": is_held_out and is_picked,
        "The best is chosen without the test figures. If you pick a run by its test figure, "
        "that figure flatters it: judge it on further rows.": is_held_out and not is_picked,
    }
    yield from (text for text, applies in said.items() if applies)


def _some(names: Sequence[str], most: int = 4) -> str:
    return "; ".join(names[:most]) + f"; and {len(names) - most} more" * (len(names) > most)
