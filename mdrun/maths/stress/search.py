"""A local search among a family's candidates, which treats the method as a black box."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mdrun.maths.stress.family import Family
from mdrun.maths.stress.trials import Curves, Trials

# The shares of the budget at which each part ends.
_DRAWING, _BREEDING, _REFINING, _EARLY = 0.1, 0.55, 0.85, 0.95
_POOL, _SEEDS_A_TRIAL = 6, 4
_AS_BAD = 0.995  # A simpler instance may lose this much.
_REFUTES = 1 + 1e-9

Watch = Callable[[float, float], None]  # Hears the share that is done, and the best figure so far.


@dataclass(frozen=True, eq=False)
class Scored:
    candidate: Any
    last: float  # The ratio at T, or without a bound the gap.
    peak: float  # The highest ratio at any t.

    @property
    def badness(self) -> tuple[bool, float]:
        """A bound that breaks at any t counts for more than one that holds."""
        return (
            self.peak > _REFUTES,
            self.last if self.last > _REFUTES or self.peak <= _REFUTES else self.peak,
        )


class Search:
    def __init__(
        self, family: Family[Any], trials: Trials, count: int, seed: int, watch: Watch
    ) -> None:
        """`count` is how many trials it may spend."""
        self._family, self._trials, self._count, self._watch = family, trials, count, watch
        self._random, self._seed = np.random.default_rng([seed, 7]), seed
        self.is_random = False
        self.best: Scored | None = None

    def run(self) -> None:
        family, random = self._family, self._random
        pool = [self._score(family.draw(random))]
        self.is_random = self.is_random or self.varies(pool[0].candidate)
        while self._before(_DRAWING):
            pool = sorted([*pool, self._score(family.draw(random))], key=lambda s: -s.last)[:_POOL]
        began = self._trials.count
        while self._before(_BREEDING):
            # The lines take turns, and the weakest are given up one by one.
            done = (self._trials.count - began) / ((_BREEDING - _DRAWING) * self._count)
            if len(pool) > max(1, math.ceil(_POOL * (1.1 - done))):
                pool.remove(min(pool, key=lambda s: s.last))
            pool = [self._climbed(each, "last", is_fine=False) for each in pool]
        plain = fine = max(pool, key=lambda s: s.last)
        while self._before(_REFINING):
            fine = self._climbed(fine, "last", is_fine=True)
        early = max((*pool, fine), key=lambda s: s.peak)
        while self._before(_EARLY) and self._trials.has_bound and fine.last <= _REFUTES:
            early = self._climbed(early, "peak", is_fine=random.random() < 0.3)
        while self._before(_EARLY):
            fine = self._climbed(fine, "last", is_fine=True)
        assert self.best is not None
        worst = max(fine, early, key=lambda s: s.badness) if self.is_random else self.best
        self.best = self._simplified(plain if _is_as_bad(plain, worst) else worst, worst)

    def with_fresh_seeds(self, candidate: Any, seeds: int) -> list[Curves]:
        """Plays it with seeds that no trial has had."""
        if self._family.adapts:
            self._trials.play(candidate, self._seed)
        fresh = self._random.integers(2**32, 2**53, size=seeds).tolist()
        return [self._trials.play(None if self._family.adapts else candidate, s) for s in fresh]

    def varies(self, candidate: Any, seeds: int = 2) -> bool:
        """Whether its plays differ, as when the method draws from a generator of its own."""
        first, *others = self.with_fresh_seeds(candidate, seeds)
        return any(not np.array_equal(first.gaps, other.gaps) for other in others)

    def _before(self, share: float) -> bool:
        return self._trials.count < share * self._count

    def _climbed(self, now: Scored, by: str, is_fine: bool) -> Scored:
        if self.is_random and self._random.random() < 0.2:  # A lucky draw must not stand for ever.
            now = self._score(now.candidate)
        new = self._score(self._family.vary(now.candidate, self._random, is_fine))
        return new if getattr(new, by) >= getattr(now, by) else now

    def _simplified(self, now: Scored, worst: Scored) -> Scored:
        while True:
            for candidate in self._family.simpler(now.candidate):
                if not self._before(1.0):
                    return now
                if _is_as_bad(new := self._score(candidate), worst):
                    now = new
                    break
            else:
                return now

    def _score(self, candidate: Any) -> Scored:
        if self.is_random:
            plays = self.with_fresh_seeds(candidate, _SEEDS_A_TRIAL)
            known = [each.bounds for each in plays if each.bounds is not None]
            bounds = np.mean(known, axis=0) if known else None
            curves = Curves(np.mean([each.gaps for each in plays], axis=0), bounds)
        else:
            curves = self._trials.play(candidate, self._seed)
            self.is_random = self._trials.has_drawn
        scored = Scored(candidate, *_figures(curves))
        if self.best is None or scored.badness > self.best.badness:
            self.best = scored
        self._watch(min(1.0, self._trials.count / self._count), self.best.badness[1])
        return scored


def _figures(curves: Curves) -> tuple[float, float]:
    gaps, bounds = curves.gaps, curves.bounds
    if bounds is None:
        return float(gaps[-1]), -math.inf
    ratios = gaps / bounds
    if not bounds.min() > 0:  # Where a claim is 0 or less, its ratio says nothing.
        broken = np.where(gaps > bounds + 1e-12, 2 + gaps - np.maximum(bounds, -1.0), 0.0)
        ratios = np.where(bounds > 0, ratios, broken)
    return float(ratios[-1] if bounds[-1] < math.inf else gaps[-1] * 1e-300), float(ratios.max())


def _is_as_bad(new: Scored, worst: Scored) -> bool:
    (refutes, figure), (has_refuted, highest) = new.badness, worst.badness
    return refutes >= has_refuted and figure >= highest - (1 - _AS_BAD) * abs(highest)
