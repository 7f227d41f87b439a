"""Online: tables of linear losses, whose rows have a dual norm of at most G.

A deterministic method cannot tell such a table from an adversary that reacts to it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.kernels.stage import Kernel
from mdrun.maths.kernels.vector import dot, set_scaled
from mdrun.maths.oracles.base import Stream
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import Plan
from mdrun.maths.problems.linear import Linear
from mdrun.maths.stress.family import Family, Instance
from mdrun.maths.stress.phases import Phase, in_words, phases_of, table_of
from mdrun.support.arrays import Matrix, Vector

_MOST_PHASES, _MOST_ROWS, _MOST_SIMPLIFIED = 5, 4, 40
_STOCK = 512


@dataclass(frozen=True)
class Script:
    table: Matrix
    phases: list[Phase] | None = None  # None once single rows have been changed.


class LossTables(Family[Script]):
    def instance(self) -> "LossTables":
        if not self.constraint.bounded:
            raise MismatchError(
                "Linear losses have no best point on an unbounded set. Use a bounded one such as "
                "constraint=l2_ball, or mode=offline."
            )
        self.lipschitz = self.assumptions.G
        return self

    def prepare(self, plan: Plan) -> None:
        self._plan, self._norm, self._size = plan, plan.geometry.norm, self.assumptions.G
        self._table = np.zeros((plan.steps, self.dim))
        self._axes = self._size / self._norm.dual(np.eye(self.dim))  # How far each may go alone.
        self._stock: list[Vector] = []

    def loss_range(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def stream(self, probe: Probe, steps: int) -> Stream:
        stage = _charge(self._table, probe.point[0], probe.gradient[0], probe.value)
        return Stream([stage], lambda points: lambda t: points @ self._table[:t].sum(axis=0))

    def kept(self) -> list[Any]:
        return [self._table]

    def load(self, candidate: Script | None) -> None:
        if candidate is not None:
            self._table[:] = candidate.table

    def gaps(self, paid: Vector, reported: Matrix) -> Vector:
        plan, totals = self._plan, self._table.cumsum(axis=0)
        best, distance = self.constraint.minimizer(totals[-1]), plan.options.distance
        if distance is not None and plan.geometry.divergence(best, plan.start) > distance:
            if totals[-1] @ (plan.start - best) > 0:
                return np.full(len(totals), -1e300)  # It does not meet the assumptions.
            best = plan.start
        return np.asarray((paid - totals @ best) / np.arange(1, len(totals) + 1))

    def latest(self) -> Instance:
        table, keys = self._table.copy(), {"lipschitz": self._size}
        names = self.constraint.coordinate_names(self.dim)
        return Instance(
            table, names, in_words(table), "linear", keys, Linear(table, lipschitz=self._size)
        )

    def faults(self, instance: Instance) -> str | None:
        longest = self._norm.dual(instance.table).max()
        return None if longest <= self._size * (1 + 1e-12) else f"a loss has the norm {longest:g}"

    def draw(self, random: np.random.Generator) -> Script:
        steps = len(self._table)
        ends = np.unique([*np.ceil(steps * random.random(random.integers(3))), steps]).astype(int)
        phases = [Phase(rounds, self._pattern(random)) for rounds in np.diff([0, *ends]).tolist()]
        if len(phases) > 1 and random.random() < 0.3:  # A lesson, and then its opposite.
            phases[-1] = Phase(phases[-1].rounds, -phases[0].pattern)
        return _script(phases)

    def vary(self, candidate: Script, random: np.random.Generator, is_fine: bool) -> Script:
        # Single rows pay only if each can be tried many times.
        is_fine &= self.assumptions.budget > 20 * len(self._table) ** 2
        if is_fine and (candidate.phases is None or random.random() < 0.7):
            return Script(self._with_other_rows(candidate.table.copy(), random))
        phases = list(candidate.phases or phases_of(candidate.table))
        for _ in range(1 + (random.random() < 0.3)):
            self._change(phases, random)
        return _script([each for each in phases if each.rounds])

    def simpler(self, candidate: Script) -> Iterator[Script]:
        table, phases = candidate.table, phases_of(candidate.table)
        before = self._clutter(table)
        for other in self._plainer(table, phases):
            is_within = self._norm.dual(other).max() <= self._size * (1 + 1e-13)
            if is_within and self._clutter(other) < before:
                yield Script(other)

    def _plainer(self, table: Matrix, phases: list[Phase]) -> Iterator[Matrix]:
        for places in range(4):
            yield from self._rounded(table, places)
        for i, phase in enumerate(phases[:_MOST_SIMPLIFIED]):
            before, after, rounds, pattern = phases[:i], phases[i + 1 :], *phase
            yield table_of([*before, Phase(sum(p.rounds for p in phases[i:]), 0 * pattern[:1])])
            if before:
                yield table_of(
                    [*before[:-1], Phase(before[-1].rounds + rounds, before[-1].pattern), *after]
                )
            if after:
                yield table_of(
                    [*before, Phase(after[0].rounds + rounds, after[0].pattern), *after[1:]]
                )
            others = [np.delete(pattern, row, axis=0) for row in range(len(pattern))]
            for places in range(3):
                for rounded in self._rounded(pattern, places):
                    rows = np.eye(len(pattern), dtype=bool)[:, :, None]
                    others += [rounded, *np.where(rows, rounded, pattern)]
            for other in filter(len, others):
                yield table_of([*before, Phase(rounds, other), *after])

    def _rounded(self, table: Matrix, places: int) -> Iterator[Matrix]:
        scaled = np.round(table / self._size * 10**places, 6)
        for whole in (np.round(scaled), np.trunc(scaled)):  # Only the second surely stays within G.
            yield whole / 10**places * self._size + 0.0

    def _clutter(self, table: Matrix) -> tuple[int, int, int]:
        phases = phases_of(table)
        entries = np.concatenate([each.pattern.ravel() for each in phases]) / self._size
        digits = sum((np.abs(entries - entries.round(n)) > 1e-12).sum() for n in range(4))
        return len(phases), entries.size, int(digits + np.count_nonzero(entries))

    def _row(self, random: np.random.Generator) -> Vector:
        """Mostly an extreme one. They are made in bulk, as a norm is slow for one at a time."""
        if not self._stock:
            shape = _STOCK, self.dim
            kinds = [
                random.choice([-1.0, 1.0], shape),
                random.choice([-1.0, 0.0, 1.0], shape),
                np.eye(self.dim)[random.integers(self.dim, size=_STOCK)]
                * random.choice([-1, 1], (_STOCK, 1)),
                random.normal(size=shape),
                1 - 2 * np.eye(self.dim)[random.integers(self.dim, size=_STOCK)],
            ]
            rows = np.choose(random.integers(len(kinds), size=(_STOCK, 1)), kinds) * self._axes
            rows *= self._size / np.maximum(self._norm.dual(rows), 1e-300)[:, None]
            shares = np.where(random.random(_STOCK) < 0.7, 1.0, random.random(_STOCK) ** 2)
            self._stock = list(rows * shares[:, None])
        return self._stock.pop()

    def _near(self, row: Vector, random: np.random.Generator) -> Vector:
        row, j, (way, size, shift) = row.copy(), int(random.random() * row.size), random.random(3)
        if way < 0.3:
            return self._row(random)
        if way < 0.4:
            return -row
        if way < 0.6:
            row[j] = self._axes[j] * (int(3 * size) - 1)
        elif way < 0.75:
            row *= 4 ** (2 * shift - 1)
        else:
            row[j] += self._axes[j] * 0.02**size * (2 * shift - 1)
        row = np.clip(row, -self._axes, self._axes)
        return np.asarray(row / max(1.0, self._norm.dual(row[None])[0] / self._size))

    def _pattern(self, random: np.random.Generator) -> Matrix:
        rows = [self._row(random) for _ in range(1 + int(random.random() ** 1.5 * _MOST_ROWS))]
        if (way := random.random()) < 0.25:
            return np.array([rows[0], -rows[0]])
        if way < 0.4:  # A rare large loss, against frequent small ones.
            return np.array([rows[0], *len(rows) * [-rows[0] * random.random() / len(rows)]])
        return np.array(rows)

    def _change(self, phases: list[Phase], random: np.random.Generator) -> None:
        way, which, where, size = random.random(4).tolist()
        rounds, pattern = phases[i := int(which * len(phases))]
        row = int(where * len(pattern))
        if way < 0.25 and len(phases) > 1:
            other = (i + 1 + int(where * (len(phases) - 1))) % len(phases)
            moved = min(rounds, round((rounds + 1) ** size))
            phases[i] = Phase(rounds - moved, pattern)
            phases[other] = Phase(phases[other].rounds + moved, phases[other].pattern)
        elif way < 0.35 and len(phases) < _MOST_PHASES:
            new = Phase(min(rounds, round((rounds + 1) ** size)), self._pattern(random))
            phases[i] = Phase(rounds - new.rounds, pattern)
            phases.insert(i + (where < 0.6), new)
        elif way < 0.43 and len(pattern) < _MOST_ROWS + 2:
            added = self._near(pattern[row], random) if size < 0.6 else pattern[row]
            phases[i] = Phase(rounds, np.vstack([pattern[:row], added, pattern[row:]]))
        elif way < 0.48 and len(pattern) > 1:
            phases[i] = Phase(rounds, np.delete(pattern, row, axis=0))
        else:
            phases[i] = Phase(rounds, pattern := pattern.copy())
            pattern[row] = self._near(pattern[row], random)

    def _with_other_rows(self, table: Matrix, random: np.random.Generator) -> Matrix:
        way, *places = random.random(3).tolist()
        i, j = (int(each * len(table)) for each in places)
        if way < 0.5:
            table[i] = self._near(table[i], random)
        elif way < 0.65:  # Every row like it.
            table[(table == table[i]).all(axis=1)] = self._near(table[i], random)
        elif way < 0.8:
            table[i] = table[j]
        else:  # One or two rows move, and those in between make room.
            span = slice(min(i, j), max(i, j) + 1)
            table[span] = np.roll(table[span], (1 + (way < 0.9)) * (1 if i < j else -1), axis=0)
        return table


def _script(phases: list[Phase]) -> Script:
    return Script(table_of(phases), phases)


@Kernel
def _charge(t: int, table: Matrix, x: Vector, gradient: Vector, value: Vector) -> None:
    set_scaled(gradient, 1.0, table[t - 1])
    value[0] = dot(gradient, x)
