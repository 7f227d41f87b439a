"""The one ranking of a sweep's settings, which every table, figure and command follows.

A `Group` is a setting: the runs that differ only in their seed. To get them best first:

    groups = ranking.of_sweep(manifest)     # in grid order, by the sweep's score and best_over
    for group in ranking.ranked(groups):    # contest by contest, and in each the best first
        group.runs, group.score.metric, group.score.is_maximised, group.contest

Only the settings of one `contest` compete. `winners` gives the best of each.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

from mdrun.errors import InputError
from mdrun.results.grouping import (
    VERDICTS,
    WORK,
    Group,
    Score,
    are_proofs,
    are_searched,
    measure,
    shared,
)
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.text import shown
from mdrun.support.checks import suggestion

# Those of them that choose a model for the same loss,
_REGULARISING = re.compile(r"(penalty|constraint)(\..*)?|problem\.(ridge|lasso)")
# those that only say how it is fitted, which preset=fit may vary along with the set,
_FITTING = re.compile(r"steps|mode|problem\.(intercept|standardize|lipschitz|smoothness)")
# and those that say which labels are predicted, whatever the loss.
_ROWS = re.compile(r"online|instance_seed|problem\.(data|sheet|test|label|label_file|positive)")
_OF_ONE_PROBLEM = re.compile(rf"(gap|bound|regret|ratio|objective|{'|'.join(WORK)})(_.*)?")
MEANS = ("gap_mean", "ratio_mean")  # By these, stress judges a method that draws random numbers.
_COLUMNS = (
    *("gap", "gap_certified", "bound", "ratio", "gap_tracking", "evaluations"),
    *("accuracy", "accuracy_online", "rmse", "wealth", "wealth_net"),
    *("own_loss", "test_accuracy", "test_own_loss", "test_rmse", "test_objective"),
)


def _namesakes(records: Sequence[Record]) -> frozenset[str]:
    named = (item for record in records for item in record.params.items())
    code = {str(value) for key, value in named if key.endswith(".function")}
    counts = Counter(each.rpartition(":")[2] for each in code)
    return frozenset(name for name, count in counts.items() if count > 1)


def of_sweep(
    sweep: Manifest,
    records: Sequence[Record] | None = None,
    labels: Mapping[str, str] | None = None,
) -> list[Group]:
    """`over_seeds`, by the score and the best_over that the sweep remembers."""
    records = sweep.records() if records is None else records
    return over_seeds(records, sweep.swept, labels, sweep.score, sweep.best_over or ())


def over_seeds(
    records: Sequence[Record],
    swept: Sequence[str],
    labels: Mapping[str, str] | None = None,
    score: str | None = None,
    best_over: Sequence[str] = (),
) -> list[Group]:
    """The settings that have metrics, in grid order, each with what ranks it."""
    tried = _tried(records, swept)
    groups, namesakes = [group for group in tried if group.runs], _namesakes(records)
    chosen = _default_score(groups) if score is None else Score.named(score)
    for group, contest in zip(groups, _contests(groups, chosen), strict=True):
        group.labels, group.namesakes = labels or {}, namesakes
        group.score, group.contest, group.best_over = chosen, contest, best_over
    for line in _lines(tried, best_over) if best_over else ():
        _tune(line, best_over)
    return groups


def never_finished(
    records: Sequence[Record], swept: Sequence[str], best_over: Sequence[str]
) -> list[Group]:
    """The settings that failed for every seed, and at every value of `best_over`."""
    lines = _lines(_tried(records, swept), best_over)
    return [line[0] for line in lines if not any(group.runs for group in line)]


def _tried(records: Sequence[Record], swept: Sequence[str]) -> list[Group]:
    """Unranked, and with those that failed for every seed, which have no `runs`."""
    groups: dict[str, Group] = {}
    for record in records:
        has_metrics = record.status == "finished" or bool(record.violations)
        # A run that was interrupted has left no params to place it by.
        if has_metrics or (record.status == "failed" and record.params):
            params = record.params
            settings = {key: params[key] for key in swept if key in params and key != "seed"}
            group = groups.setdefault(_identity(settings), Group(settings, []))
            group.runs += [record] if has_metrics else []
            group.failed += not has_metrics
    return list(groups.values())


def _identity(settings: dict[str, Any], without: Container[str] = ()) -> str:
    return repr([(key, shown(value)) for key, value in settings.items() if key not in without])


def _default_score(groups: Sequence[Group]) -> Score:
    models = {(_loss(g), g.posed_by(filter(_REGULARISING.fullmatch, g.posing))) for g in groups}
    if len(models) > len(set(map(_loss, groups))) and any(
        group.values("test_objective") for group in groups
    ):
        return Score("test_objective")
    # Where tol itself is swept, or some setting has none, equal work buys unequal answers.
    tols = {(group.problem, group.runs[0].value_of("tol")) for group in groups}
    has_rivals = len(tols) == len({group.problem for group in groups}) < len(groups)
    if has_rivals and any(group.reached_tol for group in groups):
        return Score(shared(groups, *WORK) or measure(groups))
    return Score(measure(groups))


def _loss(group: Group) -> str:
    """Equal for groups that fit the same loss to the same rows, under any penalty or set."""
    return group.posed_by(
        key for key in group.posing if not (_REGULARISING.fullmatch(key) or _FITTING.fullmatch(key))
    )


def _contests(groups: Sequence[Group], score: Score) -> list[str]:
    """A gap compares runs on one problem, a held-out loss models of one loss, and an accuracy or a
    user's measure any models of the same rows."""

    def contest(group: Group) -> str:
        if _OF_ONE_PROBLEM.fullmatch(score.metric):
            return group.problem
        if score.metric.endswith(("objective", "own_loss")) or not group.runs[0].data:
            return _loss(group)
        return group.posed_by(filter(_ROWS.fullmatch, group.posing))

    found = list(map(contest, groups))
    # To name a score where no two settings are alike is to ask for them to be compared.
    return [""] * len(found) if score.is_named and len(set(found)) == len(found) else found


def _lines(groups: Sequence[Group], best_over: Sequence[str]) -> Iterable[list[Group]]:
    """The groups that differ only in these keys."""
    lines = defaultdict(list)
    for group in groups:
        lines[_identity(group.settings, without=best_over)].append(group)
    return lines.values()


def _tune(line: Sequence[Group], best_over: Sequence[str]) -> None:
    """Mark all but the best as outdone. A value that failed counts as part of the grid."""
    grids: dict[str, set[Any]] = {
        key: {value for g in line if type(value := g.settings.get(key)) in (int, float)}
        for key in best_over
    }
    ends = {key: (min(grid), max(grid)) for key, grid in grids.items() if len(grid) > 1}
    best = _firsts([group for group in line if group.runs])
    for group in line:
        group.is_outdone = group not in best
        group.at_edge = [k for k in ends if group in best and group.settings.get(k) in ends[k]]


def _firsts(groups: Sequence[Group]) -> list[Group]:
    """The group that ranks first in each contest."""
    return [next(rivals) for _, rivals in groupby(ranked(groups), lambda group: group.contest)]


def check_keys(best_over: Sequence[str], swept: Sequence[str]) -> None:
    known = [key for key in swept if key not in ("seed", "instance_seed")]
    for key in best_over:
        if key not in known:
            remedy = f"Choose from {', '.join(known)}." if known else "Sweep one with -m."
            raise InputError(
                f"best_over takes swept keys other than seeds, and {key} is none."
                f"{suggestion(str(key), known)} {remedy}"
            )


def fault(groups: Sequence[Group]) -> str | None:
    """Why the score or the best_over that the user named cannot rank these groups."""
    if not groups:
        return None
    metric, best_over = groups[0].score.metric, groups[0].best_over
    known = dict.fromkeys(name for g in groups for name in g.runs[0].metrics if g.values(name))
    if groups[0].score.is_named and metric not in known:
        return (
            f"No setting has the metric {metric}, so none is best.{suggestion(metric, known)} "
            f"Rank the same runs with mdrun report --score NAME, from {', '.join(known)}."
        )
    if any(len(line) > 1 for line in _lines(tuned(groups), best_over)):
        return (
            f"The values of {', '.join(best_over)} pose different problems, so {metric} cannot "
            "choose among them. Hold rows out with problem.test, or name a score that compares "
            "them, or take best_over of another key."
        )
    return None


def checked(sweep: Manifest, records: Sequence[Record]) -> list[Group]:
    """`of_sweep`, but a score or a best_over that cannot rank these runs is an error."""
    check_keys(sweep.best_over or (), sweep.swept)
    if message := fault(groups := of_sweep(sweep, records)):
        raise InputError(message)
    return groups


def tally(records: Sequence[Record]) -> str:
    counts = Counter("exceeded a bound" if each.violations else each.status for each in records)
    listed = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    return f"Runs: {listed or 'none'}."


def final_measure(groups: Sequence[Group]) -> str:
    """Unlike `measure`, it need not have a curve."""
    are_random = groups and all(group.has_mean("gap_mean") for group in groups)
    return "gap_mean" if are_random else measure(groups)


def worst_run(groups: Sequence[Group]) -> Record:
    """Among searches: a refutation if there is one, and the highest ratio, or else gap.
    Among proofs: the gravest verdict, then the longest horizon, and then the best setting."""
    if are_proofs(groups):
        told = min(
            groups, key=lambda g: (VERDICTS.index(g.verdict), -g.runs[0].metrics["steps"], g.merit)
        )
        return next(run for run in told.runs if run.verdict == told.verdict)
    runs = [run for group in groups for run in group.runs]
    name = "ratio" if all("ratio" in run.metrics for run in runs) else "gap"
    if name == "gap" and not any(group.is_refuted for group in groups):
        longest = max(run.metrics["steps"] for run in runs)  # A shorter run's gap is no rival.
        runs = [run for run in runs if run.metrics["steps"] == longest]
    return max(runs, key=lambda run: (bool(run.violations), _judged(run, name)))


def _judged(run: Record, name: str) -> float:
    return run.metrics.get(f"{name}_mean" if run.has_mean(f"{name}_mean") else name, math.nan)


def columns(groups: Sequence[Group]) -> list[str]:
    """The metrics that a table of these groups shows, the score first."""
    names = [name for name in _COLUMNS if any(group.values(name) for group in groups)]
    names += [
        name for name in MEANS if are_searched(groups) and any(g.has_mean(name) for g in groups)
    ]
    for name, fuller in (("wealth_net", "wealth"), ("evaluations", "steps")):
        if name in names and all(
            group.mean(name) in (None, group.mean(fuller)) for group in groups
        ):
            names.remove(name)
    if len({group.mean("passes") for group in groups}) > 1 and any(
        group.mean("passes") not in (None, group.mean("evaluations")) for group in groups
    ):
        names.append("passes")
    if "test_objective" in names and {"test_accuracy", "test_rmse"} & set(names):
        names.remove("test_objective")
    return list(dict.fromkeys([*(g.score.metric for g in groups[:1]), measure(groups), *names]))


def heading(metric: str, swept: Container[str]) -> str:
    """A swept eta may be auto, and the metric of that name is the step that was used."""
    return f"{metric}_used" if metric in swept else metric


def tuned(groups: Sequence[Group]) -> list[Group]:
    """Each setting of the other keys at its best value of `best_over`. Without that, all."""
    return [group for group in groups if not group.is_outdone]


def ranked(groups: Sequence[Group]) -> list[Group]:
    """Contest by contest, in the grid's order, and in each the best first.

    Below the settings that never failed come those that did for some seeds. Last come those that
    cannot win: they exceeded a bound, lack the score, or did not reach tol.
    """
    places = {contest: i for i, contest in enumerate(dict.fromkeys(g.contest for g in groups))}
    return sorted(groups, key=lambda group: (places[group.contest], group.merit))


def leading(groups: Sequence[Group], count: int) -> list[Group]:
    """Of the tuned groups: the best of each contest, then the second best, up to the count."""
    seen: Counter[str] = Counter()
    ranks = {}
    for group in (in_order := ranked(tuned(groups))):
        ranks[group], seen[group.contest] = seen[group.contest], seen[group.contest] + 1
    chosen = set(sorted(in_order, key=lambda group: ranks[group])[:count])
    return [group for group in in_order if group in chosen]


def has_rivals(groups: Sequence[Group]) -> bool:
    return len({group.contest for group in groups}) < len(groups)


def cannot_be_judged(groups: Sequence[Group]) -> bool:
    """A lower f(x, y) is no better answer to a saddle problem."""
    return any(group.is_saddle and group.score == Score("objective") for group in groups)


def winners(groups: Sequence[Group]) -> list[Group]:
    """The best group of each contest. There is none if each has a contest to itself."""
    if len(groups) > 1 and (not has_rivals(groups) or cannot_be_judged(groups)):
        return []
    return [group for group in _firsts(groups) if group.can_win]


def close_second(best: Group, groups: Sequence[Group]) -> Group | None:
    """The runner-up, if its score's error bar and the winner's meet."""
    rivals = [g for g in tuned(groups) if g.contest == best.contest and g is not best]
    second = min(rivals, key=lambda group: group.merit, default=None)
    if second is None or not second.can_win or second.failed > best.failed:
        return None
    pair, metric = (best, second), best.score.metric
    ours, theirs = (group.mean(metric) or 0.0 for group in pair)
    return second if abs(ours - theirs) <= sum(g.error(metric) or 0.0 for g in pair) else None


def best_figure(groups: Sequence[Group]) -> dict[str, float]:
    """Such as `best_gap`, the lowest mean, whatever the score. Several problems have none."""
    metric = measure(groups)
    means = [g.mean(metric) or 0.0 for g in groups if g.values(metric) and not g.is_refuted]
    is_unjudged = len(groups) > 1 and metric == "objective" and groups[0].is_saddle
    has_one = means and len({group.problem for group in groups}) == 1 and not is_unjudged
    return {f"best_{metric}": min(means)} if has_one else {}
