"""A setting of a sweep: the runs that differ only in their seed, with its means and its name."""

import math
import re
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mdrun.errors import InputError
from mdrun.results.record import Record
from mdrun.results.text import brief, setting, shown

# These keys pose a problem, and the rest say how it is solved.
_POSING = (
    *("problem", "penalty", "constraint", "dim", "steps", "mode", "worst_case"),
    "instance_seed",
)
_ASSUMED = (
    *("stress.functions", "stress.G", "stress.L", "distance"),
    *("prove.functions", "prove.G", "prove.L", "prove.mu"),
)
VERDICTS = ("false", "open", "proven")  # Of proofs, the gravest first.
WORK = ("passes", "evaluations", "steps", "seconds")
_CHOSEN = ("problem", "penalty", "constraint", "mirror", "schedule", "method", "mode", "worst_case")


@dataclass(frozen=True)
class Score:
    """The metric that ranks the settings."""

    metric: str = "gap"
    is_maximised: bool = False
    is_named: bool = False  # By the user, and so no default.

    @staticmethod
    def named(text: object) -> "Score":
        """From NAME, max:NAME or min:NAME."""
        if not (isinstance(text, str) and (found := re.fullmatch(r"(max:|min:)?(\w+)", text))):
            raise InputError(f"score is one metric's name, or max:NAME, and not {text!r}.")
        is_a_gain = bool({"accuracy", "wealth"} & set(found[2].split("_")))
        return Score(found[2], found[1] == "max:" if found[1] else is_a_gain, is_named=True)


@dataclass(eq=False)
class Group:
    settings: dict[str, Any]  # The swept values that its choices have, but for the seed.
    runs: list[Record]  # Those that have metrics: they finished, or exceeded a bound.
    labels: Mapping[str, str] = field(default_factory=dict)  # The user's names for the figures.
    namesakes: frozenset[str] = frozenset()  # Names of users' code that several files define.
    failed: int = 0  # Its further runs, which left no metrics.
    score: Score = field(default_factory=Score)
    contest: str = ""  # Equal for groups whose scores compete.
    best_over: Sequence[str] = ()
    is_outdone: bool = False  # By a group that differs only in the keys of `best_over`.
    at_edge: Sequence[str] = ()  # Those of the keys whose best value is at the grid's end.

    @property
    def label(self) -> str:
        return label(self.settings) or ("all seeds" if len(self.runs) > 1 else self.runs[0].name)

    @property
    def short_label(self) -> str:
        return short_label(self.settings, [self]) or self.label

    @property
    def count(self) -> str:
        """The runs in its means, as in "3", or "2 of 3" if one failed."""
        return f"{len(self.runs)}" + f" of {len(self.runs) + self.failed}" * bool(self.failed)

    @cached_property
    def posing(self) -> dict[str, Any]:
        """The keys that pose its problem, whatever has been swept."""
        run = self.runs[0]
        posing = only(run.params, posing=True, is_saddle=self.is_saddle)
        posing |= {key: run.params.get(key) for key in _ASSUMED if run.stress}
        # Unless it is swept, instance_seed is the same for all, or follows the seed.
        instance = {"instance_seed": self.settings.get("instance_seed")}
        return posing | instance | {"mode": None, "online": run.value_of("mode") == "online"}

    @cached_property
    def problem(self) -> str:
        """Equal for groups whose gaps measure the same thing."""
        return self.posed_by(self.posing)

    def posed_by(self, keys: Iterable[str]) -> str:
        return repr([(key, self.posing[key]) for key in sorted(keys)])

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

    @property
    def verdict(self) -> str:
        """The gravest of its proofs' verdicts. Other runs have none."""
        return next((each for each in VERDICTS if any(r.verdict == each for r in self.runs)), "")

    @property
    def reached_tol(self) -> bool:
        return all(
            type(tol := run.value_of("tol")) in (int, float)
            and run.metrics.get("gap_certified", math.inf) <= tol
            for run in self.runs
        )

    @property
    def missed_tol(self) -> bool:
        """Then the work that it did says nothing of the work that it needs."""
        has_tol = self.runs[0].value_of("tol") is not None
        return self.score.metric in WORK and has_tol and not self.reached_tol

    @property
    def can_win(self) -> bool:
        return bool(self.values(self.score.metric)) and not (self.is_refuted or self.missed_tol)

    @cached_property
    def merit(self) -> tuple[bool, float, float, float]:
        """The best of a contest has the least. A lower gap decides among equals."""
        value = None if self.missed_tol else self.mean(self.score.metric)
        signed = math.inf if value is None else -value if self.score.is_maximised else value
        failing = self.failed / (self.failed + len(self.runs))
        return not self.can_win, failing, signed, self.mean(measure([self])) or 0.0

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

    def error(self, metric: str) -> float | None:
        """The standard error of the mean over the seeds. One run has none."""
        count = len(values := self.values(metric))
        return statistics.stdev(values) / math.sqrt(count) if count > 1 else None


def label(settings: dict[str, Any]) -> str:
    return " ".join(f"{key}={setting(key, value)}" for key, value in settings.items())


def short_label(settings: dict[str, Any], groups: Sequence[Group]) -> str:
    """For a figure or a sentence: the name of the groups that share these settings."""
    parts, labels = words(settings, groups), groups[0].labels
    return labels.get(", ".join(parts), ", ".join(labels.get(word, word) for word in parts))


def words(settings: dict[str, Any], groups: Sequence[Group]) -> list[str]:
    return list(words_by_key(settings, groups).values())


def words_by_key(
    settings: dict[str, Any], groups: Sequence[Group], width: int = 40
) -> dict[str, str]:
    """A choice's name says its group, and a user's own part goes by its class or function."""
    found = {}
    for key, value in settings.items():
        inner, text = key.rpartition(".")[2], brief(value, width)
        if key in _CHOSEN and value == "custom":
            if f"{key}.function" in settings:
                continue
            code, *others = {shown(g.runs[0].params.get(f"{key}.function", value)) for g in groups}
            found[key] = value if others or code == "null" else _code_name(code, groups[0], width)
        elif inner == "function" and isinstance(value, str):
            found[key] = _code_name(value, groups[0], width)
        else:
            found[key] = text if key in _CHOSEN else f"{inner}={text}"
    return found


def _code_name(code: str, group: Group, width: int) -> str:
    name = code.rpartition(":")[2]
    return brief(code if name in group.namesakes else name, width)


def keys(groups: Sequence[Group]) -> list[str]:
    """The keys that any group has. Each follows the one that it follows in its group."""
    found: list[str] = []
    for own in dict.fromkeys(tuple(group.settings) for group in groups):
        for before, key in zip((None, *own), own, strict=False):
            if key not in found:
                found.insert(0 if before is None else found.index(before) + 1, key)
    return found


def measure(groups: Sequence[Group]) -> str:
    """The most telling figure that every group has. Only a proof may lack it."""
    return (
        "bound_proven"
        if are_proofs(groups)
        else shared(groups, "gap", "gap_certified") or "objective"
    )


def shared(groups: Sequence[Group], *metrics: str) -> str | None:
    """The first of these that every group has."""
    return next((name for name in metrics if all(group.values(name) for group in groups)), None)


def are_searched(groups: Sequence[Group]) -> bool:
    """Whether all are runs of `mdrun stress` or `mdrun prove`."""
    return bool(groups) and all(run.stress for group in groups for run in group.runs)


def are_proofs(groups: Sequence[Group]) -> bool:
    return bool(groups) and all(group.verdict for group in groups)


def only(settings: dict[str, Any], posing: bool, is_saddle: bool = False) -> dict[str, Any]:
    """The settings that pose the problem, or the others. Only a saddle's `opponent` is ours."""
    heads = (*_POSING, "opponent") if is_saddle else _POSING
    return {
        key: value
        for key, value in settings.items()
        if (key.split(".")[0] in heads and key != "opponent.mirror") == posing
    }
