"""Offline, with kinks: a resisting oracle, which builds a maximum of affine pieces.

f(x) = max(0, max_i <a_i, x − x*> − y_i). The search picks x*, the slopes a_i and the call of the
oracle at which each piece is due. Until then a piece hides: its depth y_i grows just enough to keep
it under f at every point that is asked for. So no answer is ever taken back.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import dot, fill, set_scaled
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.plan import Plan
from mdrun.maths.problems.max_affine import MaxAffine
from mdrun.maths.stress.family import Family, Instance
from mdrun.maths.stress.minimisers import Minimisers
from mdrun.maths.stress.phases import row_in_words
from mdrun.support.arrays import Indices, Matrix, Vector

_MOST_PIECES, _MOST_TOLD = 128, 4
# A piece hides by this share of the values, so that rounding cannot decide a tie in the replay.
_MARGIN = 1e-10


@dataclass(frozen=True)
class Pieces:
    center: Vector  # x*
    slopes: Matrix
    due: Indices  # How many calls each hides from.
    stride: Matrix | None = None  # The change of slopes that led here, which may pay again.


class Tangents(Family[Pieces]):
    adapts, is_smooth, floor = True, False, 0.0

    def instance(self) -> "Tangents":
        self.lipschitz = self.assumptions.G
        return self

    def prepare(self, plan: Plan) -> None:
        self._plan, self._norm, self._size = plan, plan.geometry.norm, self.assumptions.G
        self._minimisers = Minimisers(plan)
        self._axes = self._size / self._norm.dual(np.eye(self.dim))  # How far each may go alone.
        most = self._most = min(_MOST_PIECES, 4 * self.dim + 16)
        self._center, self._slopes = np.zeros(self.dim), np.zeros((most, self.dim))
        self._depths, self._due = np.zeros(most), np.zeros(most, dtype=np.int64)
        self._counts = np.zeros(2, dtype=np.int64)  # Of the pieces, and of the calls so far.
        self._margins = _MARGIN * np.random.default_rng(0).uniform(1, 2, most)  # No two alike.
        self._unit = self._size * self._minimisers.reach  # The size of f's values.
        # A method may ask for a slope while its loop is being built.
        self.load(Pieces(plan.start - 1, self._within(self._axes[None]), self._due[:1]))

    def evaluation_stages(self, probe: Probe) -> list[Stage]:
        pieces = self._center, self._slopes, self._depths, self._due, self._counts, self._margins
        scratch = np.zeros(self.dim), np.zeros(self._most)
        asked = probe.point[0], probe.gradient[0], probe.value
        return [_resist(*pieces, self._unit, *scratch, *asked)]

    def kept(self) -> list[Any]:
        return [self._center, self._slopes, self._depths, self._due, self._counts, self._margins]

    def load(self, candidate: Pieces | None) -> None:
        self._counts[1] = 0
        if candidate is None:
            self._due[:] = 0
            return
        count = self._counts[0] = len(candidate.due)
        self._center[:], self._slopes[:count] = candidate.center, candidate.slopes
        self._due[:count], self._depths[:] = candidate.due, self._unit * self._margins

    def gaps(self, paid: Vector, reported: Matrix) -> Vector:
        count = self._counts[0]
        heights = self._slopes[:count] @ (reported - self._center).T - self._depths[:count, None]
        return np.asarray(heights.max(axis=0, initial=0.0))

    def latest(self) -> Instance:
        count, center = self._counts[0], self._center + 0.0
        slopes, depths = self._slopes[:count] + 0.0, self._depths[:count].copy()
        return Instance(
            np.column_stack([slopes, depths]),
            [*self.constraint.coordinate_names(self.dim), "depth"],
            _in_words(slopes, center),
            "max_affine",
            {"center": center.tolist(), "lipschitz": self._size},
            MaxAffine(slopes, depths, center=center, lipschitz=self._size),
        )

    def faults(self, instance: Instance) -> str | None:
        longest = self._norm.dual(instance.table[:, :-1]).max()
        if not longest <= self._size * (1 + 1e-12):
            return f"a slope has the norm {longest:g}"
        if not instance.table[:, -1].min() >= 0:
            return "f is above 0 at x*"
        return self._minimisers.fault(np.array(instance.keys["center"]))

    @property
    def _calls(self) -> int:
        """That the method makes, as far as the latest trial shows."""
        return int(self._counts[1]) or self._plan.steps

    def draw(self, random: np.random.Generator) -> Pieces:
        center, calls, way = self._minimisers.draw(random), self._calls, random.random(3)
        most = min(self._most, calls + 1)
        count = most if way[0] < 0.4 else min(most, self.dim) if way[0] < 0.6 else 0
        count = count or round(most ** random.random())
        due = np.arange(count) + (calls + 1 - count) * (way[1] < 0.5)  # The first or the last.
        if 0.25 < way[1] < 0.75:
            due = np.round(calls * np.linspace(0, 1, count) ** 0.3 ** random.random()).astype(int)
        due[0] = 0
        away = self._plan.start - center
        if way[2] < 0.5:
            rows = _staircase(away, count, random)
        else:
            rows = random.normal(size=(count, self.dim)) / math.sqrt(self.dim)
            rows += 2 * random.random() * away / (np.linalg.norm(away) or 1.0)
        rows = np.sign(rows) if random.random() < 0.2 else rows
        return Pieces(center, self._steepest(rows * self._axes), due)

    def vary(self, candidate: Pieces, random: np.random.Generator, is_fine: bool) -> Pieces:
        way, size = random.random(2).tolist()
        size = (1e-3 if is_fine else 0.02) ** size
        if way < 0.06:
            return replace(candidate, center=self._minimisers.near(candidate.center, size, random))
        if way < (0.1 if is_fine else 0.2):
            return self._rearranged(candidate, random)
        slopes = candidate.slopes
        if way < 0.35 and candidate.stride is not None:
            moved = slopes + candidate.stride * (0.5 + 1.5 * random.random())
        else:
            moved = self._nudged(candidate, size, random)
        # Most worst cases are as steep as they may be, but not all.
        moved = self._steepest(moved, slopes) if random.random() < 0.6 else self._within(moved)
        return Pieces(candidate.center, moved, candidate.due, moved - slopes)

    def _nudged(self, candidate: Pieces, size: float, random: np.random.Generator) -> Matrix:
        slopes, (way, which, other, axis, span) = candidate.slopes.copy(), random.random(5).tolist()
        i, j = int(which * len(slopes)), int(axis * self.dim)
        rows = slice(i, i + 1) if span < 0.55 else slice(i, None) if span < 0.85 else slice(None)
        shift = size * random.normal()
        if way < 0.3:
            slopes[rows, j] += shift * self._axes[j]
        elif way < 0.55:  # A method moves along the slopes that it has seen.
            slopes[rows] += shift * slopes[int(other * len(slopes))]
        elif way < 0.7:
            k = int(other * len(slopes))
            slopes[rows] += shift * (slopes[k] - slopes[k - 1])
        elif way < 0.8:
            slopes[rows, j] *= 1 + shift
        elif way < 0.85:
            slopes[rows, j] = self._axes[j] * (int(3 * other) - 1)
        else:
            noise = random.normal(size=slopes[rows].shape)
            slopes[rows] += size / math.sqrt(noise.size) * noise * self._axes
        return slopes

    def _rearranged(self, candidate: Pieces, random: np.random.Generator) -> Pieces:
        """With a piece more or less, or one that is due at another time."""
        slopes, due, calls = candidate.slopes, candidate.due.copy(), self._calls
        way, which, when, size = random.random(4).tolist()
        i, shift = int(which * len(due)), round(calls**size) * (1 if when < 0.5 else -1)
        if way < 0.15 and len(due) > 1:
            return _without(candidate, i)
        if way < 0.55 and len(due) < self._most:
            new = slopes[i] + 2 * random.random() * random.normal(size=self.dim) * self._axes
            slopes = np.vstack([slopes, self._steepest((-slopes[i] if way < 0.25 else new)[None])])
            due = np.append(due, min(calls, int(1.2 * when * (calls + 1))))
        else:
            due[i : i + 1 if way < 0.85 else None] += shift
        order = np.argsort(due, kind="stable")
        return Pieces(
            candidate.center, slopes[order], due[order].clip(0, max(calls, *candidate.due))
        )

    def _within(self, rows: Matrix) -> Matrix:
        rows = np.minimum(np.maximum(rows, -self._axes), self._axes)
        return np.asarray(rows / np.maximum(1.0, self._norm.dual(rows) / self._size)[:, None])

    def _steepest(self, rows: Matrix, before: Matrix | None = None) -> Matrix:
        """Scaled to the norm G, but for those that are as `before`."""
        lengths = self._norm.dual(rows) / self._size
        is_scaled = (lengths > 1e-100) & (before is None or (rows != before).any(axis=1))
        return np.asarray(rows / np.where(is_scaled, lengths, 1.0)[:, None])

    def simpler(self, candidate: Pieces) -> Iterator[Pieces]:
        count = span = len(candidate.due)
        while span := span // 2:
            for first in range(0, count, span):
                yield _without(candidate, slice(first, first + span))
        center, slopes = candidate.center, candidate.slopes / self._size
        for places in range(3):
            for rounded in _plainer(center, places):
                if not self._minimisers.fault(rounded):
                    yield replace(candidate, center=rounded)
            for rows in (slice(None), *range(count if count > 1 else 0)):
                for rounded in _plainer(slopes[rows], places):
                    (other := candidate.slopes.copy())[rows] = rounded * self._size
                    if self._norm.dual(other).max() <= self._size * (1 + 1e-13):
                        yield replace(candidate, slopes=other)


def _staircase(away: Vector, count: int, random: np.random.Generator) -> Matrix:
    """Each piece pushes the method along a fresh axis, for which the later ones make it pay.

    Nemirovski's lower bound has this form, and so do the worst cases of a last iterate.
    """
    toward, push, pay, growth = random.random(4)
    axes = np.argsort(np.abs(away), kind="stable")[: max(1, away.size - 1)]
    steps = np.arange(count)
    signs = np.where(away[axes] * random.choice([-1, 1]) < 0, -1.0, 1.0)
    fresh = (np.eye(away.size)[axes] * signs[:, None])[steps % axes.size]
    fresh[-1] *= count <= axes.size  # The last needs none.
    paid = fresh * (pay * (count - steps) ** (-1.5 * growth) * (pay > 0.2))[:, None]
    ahead = toward * away / (np.linalg.norm(away) or 1.0)
    return np.asarray(ahead + (0.3 + push) * fresh - (paid.cumsum(axis=0) - paid))


def _without(candidate: Pieces, rows: int | slice) -> Pieces:
    slopes = np.delete(candidate.slopes, rows, axis=0)
    return Pieces(candidate.center, slopes, np.delete(candidate.due, rows))


def _plainer(numbers: Any, places: int) -> Iterator[Any]:
    """Rounded to the nearest, and towards 0, unless they are round already."""
    scaled = np.round(numbers * 10**places, 9)
    if np.any(scaled != np.round(scaled)):
        yield from (whole / 10**places + 0.0 for whole in (np.round(scaled), np.trunc(scaled)))


def _in_words(slopes: Matrix, center: Vector) -> str:
    count, dim = slopes.shape
    pieces = "the largest of 0 and "
    pieces += f"{count} affine pieces" if count > 1 else "one affine piece"
    if dim > _MOST_TOLD:
        return f"{pieces} in {dim:,} dimensions, as in its table"
    listed = f" with the slope{'s' * (count > 1)} {', '.join(map(row_in_words, slopes))}"
    return f"{pieces}{listed * (count <= _MOST_TOLD)}, which is least at {row_in_words(center)}"


@Kernel
def _resist(
    t: int,
    center: Vector,
    slopes: Matrix,
    depths: Vector,
    due: Indices,
    counts: Indices,
    margins: Vector,
    unit: float,
    offset: Vector,
    scores: Vector,
    x: Vector,
    gradient: Vector,
    value: Vector,
) -> None:
    for j in range(x.size):
        offset[j] = x[j] - center[j]
    top, highest, call = -1, 0.0, counts[1]
    for i in range(counts[0]):
        scores[i] = dot(slopes[i], offset)
        if due[i] <= call and not scores[i] - depths[i] <= highest:
            top, highest = i, scores[i] - depths[i]
    for i in range(counts[0]):
        needed = scores[i] - highest + margins[i] * (unit + abs(scores[i]))
        if due[i] > call and depths[i] < needed < math.inf:
            depths[i] = needed
    value[0], counts[1] = highest, call + 1
    if top < 0:
        fill(gradient, 0.0)
    else:
        set_scaled(gradient, 1.0, slopes[top])
