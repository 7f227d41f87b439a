"""Offline and smooth: sums of a few Huber losses, scaled to L in the map's norm.

A candidate is the table of `HuberSum`: x* first, and then a row for each loss. If x* lies on
the boundary, a last row may be a linear term, the tilt, which falls towards the outside of the set.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mdrun.errors import MismatchError
from mdrun.maths.constraints.unconstrained import is_whole_space
from mdrun.maths.kernels.loop import Loop
from mdrun.maths.kernels.stage import Stage
from mdrun.maths.norms import LpNorm, Norm
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import Plan
from mdrun.maths.problems.huber_sum import (
    HuberSum,
    curvature_of,
    has_valid_limits,
    huber_sum,
    is_held_back,
    is_linear,
)
from mdrun.maths.stress.family import Family, Instance
from mdrun.maths.stress.minimisers import Minimisers
from mdrun.support.arrays import Matrix, Vector

_MOST_ROWS, _MOST_SHOWN, _STOCK = 6, 4, 128
_STEEPEST = 10.0  # A tilt, in units of L times the reach of x*.
_UNCLIPPED = 1e100  # A file holds finite numbers.


class HuberSums(Family[Matrix]):
    floor, is_smooth = 0.0, True

    def smoothness(self, norm: Norm) -> float:
        return self.assumptions.L

    def prepare(self, plan: Plan) -> None:
        if plan.geometry.is_barrier or not plan.geometry.has_alpha:
            raise MismatchError(
                f"stress.functions=smooth measures L in a norm, and mirror={plan.geometry.name} on "
                f"constraint={self.constraint.name} needs an L relative to the map. "
                "Use mirror=euclidean."
            )
        self._norm, self._start, self._minimisers = plan.geometry.norm, plan.start, Minimisers(plan)
        self._has_edge = not is_whole_space(self.constraint)
        self._is_euclidean = self._norm == LpNorm(2)
        self._decades = 1 + 2 * math.log10(plan.steps)  # Worst slopes fall like 1/T or 1/T².
        self._stock: list[Vector] = []
        self._table = np.zeros((2 + _MOST_ROWS, self.dim + 2))
        self._reading = Probe.at(np.zeros((plan.steps, self.dim)))
        self._read = Loop(self.evaluation_stages(self._reading))

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        return [huber_sum(self._table, probe.point, probe.gradient, probe.value)]

    def evaluate(self, x: Vector) -> tuple[float, Vector]:
        return HuberSum(self._table).evaluate(x)

    def kept(self) -> list[Any]:
        return [self._table]

    def load(self, candidate: Matrix | None) -> None:
        if candidate is not None:
            self._loaded, count = candidate, len(candidate)
            self._table[:count], self._table[count:] = candidate, 0.0

    def gaps(self, paid: Vector, reported: Matrix) -> Vector:
        self._reading.point[:] = reported
        self._read.once()
        return self._reading.value.copy()

    def latest(self) -> Instance:
        table, size = self._loaded + 0.0, self.assumptions.L
        for row in table[1:]:  # The same losses, with fewer minus signs.
            if row[-2] <= 0 and row[np.abs(row[:-2]).argmax()] < 0:
                row[:] = 0.0 - np.array([*row[:-2], row[-1], row[-2]])
        names = [*self.constraint.coordinate_names(self.dim), "low", "high"]
        problem = HuberSum(table, smoothness=size)
        return Instance(table, names, _in_words(table), "huber_sum", {"smoothness": size}, problem)

    def faults(self, instance: Instance) -> str | None:
        table = instance.table
        if not (has_valid_limits(table) and is_held_back(table, self.constraint)):
            return "a loss is not least at x*"
        if not (size := curvature_of(table, self._norm)) <= self.assumptions.L * (1 + 1e-12):
            return f"its L may be {size:g}"
        return self._minimisers.fault(table[0, :-2])

    def draw(self, random: np.random.Generator) -> Matrix:
        table = np.zeros((2 + int(3 * random.random() ** 2), self.dim + 2))
        table[0, :-2] = self._minimiser(random)
        for i in range(1, len(table)):
            self._renew(table, i, random)
        table = self._scaled(table)
        return self._tilted(table, random) if self._has_edge and random.random() < 0.5 else table

    def vary(self, candidate: Matrix, random: np.random.Generator, is_fine: bool) -> Matrix:
        table, tilt = _parts(candidate)
        if self._has_edge and random.random() < 0.05:
            return self._tilted(table, random)
        if tilt.size and random.random() < 0.2:
            tilt[0, :-2] *= math.exp(random.normal() * 0.003 ** random.random())
        else:
            table = self._varied(table, random, is_fine)
        return self._joined(table, tilt)

    def _tilted(self, table: Matrix, random: np.random.Generator) -> Matrix:
        """With x* pushed outwards, and a random tilt if the boundary stops it."""
        best, normal = self._minimisers.pushed(table[0, :-2], random)
        steepness = self.assumptions.L * 10 ** (-self._decades / 2 * random.random())
        table = np.vstack([[*best, 0, 0], table[1:]])
        return self._joined(table, np.array([[*(-steepness * normal), 1, 1]]))

    def _joined(self, table: Matrix, tilt: Matrix) -> Matrix:
        """The table with the tilt, if x* is then still the minimiser. A tilt is kept moderate,
        lest its rounding errors pass for a gap."""
        size = np.linalg.norm(tilt[:, :-2]) / (self.assumptions.L * self._minimisers.reach or 1.0)
        both = np.concatenate([table, tilt])
        return both if 0 < size <= _STEEPEST and is_held_back(both, self.constraint) else table

    def _varied(self, candidate: Matrix, random: np.random.Generator, is_fine: bool) -> Matrix:
        """One random change, which `way` picks: a loss's limit on its slope, x*, one entry of a
        row, a row's scale, all entries at once, a row less, a row more, or a row drawn anew."""
        way, which, where, size, shift = random.random(5).tolist()
        table, i, dim = candidate.copy(), 1 + int(which * (len(candidate) - 1)), self.dim
        change = (2 * shift - 1) * (0.3 * 0.003**size if is_fine else 2 * 0.01**size)
        if way < 0.35:
            side = dim + (where < 0.5)
            level = abs(table[i, side]) * math.exp(change)
            if way < 0.08 or level > _UNCLIPPED / 100:
                level = self._level(table, i, random)
            table[i, side] = level if side > dim else -level
            return table
        if way < 0.4:
            table[0, :-2] = (
                self._minimiser(random)
                if where < 0.4
                else self._minimisers.near(table[0, :-2], abs(change), random)
            )
            return table
        if way < 0.6:
            table[i, int(where * dim)] += change * math.hypot(*table[i, :dim].tolist())
        elif way < 0.7:
            table[i] *= math.exp(change)
        elif way < 0.9:  # All at once, as the rows hold each other in place through L.
            table[1:] *= np.exp(random.normal(0.0, abs(change) / 2, table[1:].shape))
        elif way < 0.93 and len(table) > 2:
            table = np.delete(table, i, axis=0)
        elif way < 0.97 and len(table) <= _MOST_ROWS:
            table = np.concatenate([table, table[:1]])
            self._renew(table, -1, random)
            table[-1] *= 0.05**size
        else:
            self._renew(table, i, random)
        return self._scaled(table)

    def simpler(self, candidate: Matrix) -> Iterator[Matrix]:
        table, tilt = _parts(candidate)
        if tilt.size and len(table) > 1:
            yield from (table, candidate[[0, -1]])
        before = _clutter(table)
        for other in self._plainer(table) if len(table) > 1 else ():
            if other[1:, :-2].any(axis=1).all() and _clutter(other := self._scaled(other)) < before:
                is_moved = (other[0] != candidate[0]).any()
                if not (is_moved and self._minimisers.fault(other[0, :-2])):
                    yield self._joined(other, tilt)

    def _plainer(self, table: Matrix) -> Iterator[Matrix]:
        """Tables with fewer losses, or with rounder numbers."""
        move, axis = table[0, :-2] - self._start, np.eye(1, self.dim)[0]
        best = self._start + np.linalg.norm(move) * axis
        for row in table[1:]:  # Alone, and turned with x* onto the first axis.
            levels = np.sort(math.copysign(1.0, row[:-2] @ move) * row[-2:])
            yield np.array([[*best, 0, 0], [*np.linalg.norm(row[:-2]) * axis, *levels]])
        if len(table) > 2:
            yield from (table[[0, i]] for i in range(1, len(table)))
            yield from (np.delete(table, i, axis=0) for i in range(1, len(table)))
        entries = np.ndindex(len(table), min(self.dim, _MOST_SHOWN))
        parts: list[Any] = [np.s_[0, :-2], np.s_[1:, :-2], *entries]
        for places in range(3):
            for part in parts:
                other, unit = table.copy(), 1.0 if part[0] == 0 else math.sqrt(self.assumptions.L)
                other[part] = np.round(table[part] / unit, places) * unit
                yield other
        for i, side in np.ndindex(len(table) - 1, 2):
            level = table[1 + i, side - 2]
            for plain in (_UNCLIPPED, *(float(f"{level:.{digits}g}") for digits in (1, 2, 3))):
                other = table.copy()
                other[1 + i, side - 2] = math.copysign(plain, side - 0.5)
                yield other

    def _renew(self, table: Matrix, i: int, random: np.random.Generator) -> None:
        """Draw loss i anew: along an axis, towards x*, or in a random direction."""
        way, where = random.random(2).tolist()
        row = table[0, :-2] - self._start
        if way < 0.25:
            row = np.eye(1, self.dim, int(where * self.dim))[0]
        elif way < 0.4:
            row = np.sign(row)
        if way > 0.6 or not row.any():
            row = random.normal(size=self.dim)
        table[i, :-2] = row * math.sqrt(self.assumptions.L / (row @ row))
        table[i, -2:] = -self._level(table, i, random), self._level(table, i, random)

    def _level(self, table: Matrix, i: int, random: np.random.Generator) -> float:
        """A random limit on the size of loss i's slope, or none."""
        if (share := random.random()) < 0.25:
            return _UNCLIPPED
        row, move = table[i, :-2], table[0, :-2] - self._start
        reach = math.sqrt((row @ row) * (move @ move))  # The most that the first score could be.
        return reach * 2 * 10 ** (-self._decades * ((share - 0.25) / 0.75) ** 1.5)

    def _minimiser(self, random: np.random.Generator) -> Vector:
        """A random x*. Those are slow to draw, so a stock of them is used again."""
        if len(self._stock) < _STOCK:
            self._stock.append(self._minimisers.draw(random))
        return self._stock[int(random.random() * len(self._stock))]

    def _scaled(self, table: Matrix) -> Matrix:
        """Scale the rows in place, so that their sum is exactly L-smooth. The limits on the slopes
        follow, so that each loss turns linear where it did."""
        rows = table[1:, :-2]
        if self._is_euclidean:  # The same figure, several times as fast.
            from scipy.linalg.lapack import dsyev  # Slow to import, but quick to call.

            size = dsyev(rows @ rows.T, compute_v=False)[0][-1]
        else:
            size = curvature_of(table, self._norm)
        if abs(size / self.assumptions.L - 1) > 1e-14:
            table[1:] *= math.sqrt(self.assumptions.L / size)
        levels = table[1:, -2:]
        np.copysign(_UNCLIPPED, levels, out=levels, where=np.abs(levels) > 1e-20 * _UNCLIPPED)
        return table


def _parts(candidate: Matrix) -> tuple[Matrix, Matrix]:
    """Copies of x* with the Huber losses, and of the tilt, which has one row or none."""
    is_tilt = is_linear(candidate)
    return candidate[~is_tilt], candidate[is_tilt]


def _clutter(table: Matrix) -> tuple[int, int]:
    """How hard a table is to read: its rows, and then its digits."""
    entries = [each for each in table.ravel().tolist() if 0 < abs(each) < _UNCLIPPED]
    digits = (len(f"{abs(each):.14e}".partition("e")[0].rstrip("0")) for each in entries)
    return len(table), sum(digits)


def _in_words(table: Matrix) -> str:
    def point(row: Vector) -> str:
        entries = [f"{each:.3g}" for each in row[:-2][:_MOST_SHOWN]]
        return f"({', '.join(entries + ['…'] * (row.size - 2 > _MOST_SHOWN))})"

    def loss(row: Vector) -> str:
        low, high = row[-2:]
        limits = [f"at least {low:.3g}"] * int(low > -_UNCLIPPED)
        limits += [f"at most {high:.3g}"] * int(high < _UNCLIPPED)
        if not limits:
            return f"a parabola along {point(row)}"
        return f"a Huber loss along {point(row)} whose slope is {' and '.join(limits)}"

    table, tilt = _parts(table)
    terms = [*map(loss, table[1:])] if len(table) < 4 else [f"{len(table) - 1} Huber losses"]
    terms += [f"a linear term with the gradient {point(row)}" for row in tilt]
    return f"{', plus '.join(terms)}, least at {point(table[0])}".replace("-", "−")
