"""Runs in which one method plays both sides: a saddle problem, or both players of a game.

The loop sees one point z = (x, y) on the product of the two geometries, and one gradient
F = (∂x, −∂y). For the mean z̄ of its points z_s, with the weights a_s,

    max_y f(x̄, y) − min_x f(x, ȳ)  ≤  max_u Σ a_s <F(z_s), z_s − u>
"""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.errors import RunError
from mdrun.maths.adapters.mirrors import geometry_of
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.geometry.base import Geometry
from mdrun.maths.kernels.stage import Kernel, Stage
from mdrun.maths.kernels.vector import dot, scale
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.mirrors.product import ProductMap
from mdrun.maths.needs import NO_PENALTY, UNIT_SIMPLEX, one_of
from mdrun.maths.options import checkpoint_steps
from mdrun.maths.oracles.probe import Probe
from mdrun.maths.oracles.row_stages import scoring
from mdrun.maths.plan import Plan
from mdrun.maths.problems.game import Game
from mdrun.maths.problems.saddle import SaddleFunction
from mdrun.maths.reference import saddle_gap
from mdrun.maths.solver.modes import Offline, capped, rounding
from mdrun.maths.steps.vocabulary import Recorder
from mdrun.support.arrays import Matrix, Vector, is_sparse


class TwoPlayers(Offline):
    has_two_players = True

    def read(self, run: Recorder, t: int) -> dict[str, Vector]:
        pair = super().solutions(run)
        self._reported = pair[:, : self.problem.dim]
        if not np.isfinite(pair + run.x.entries).all():
            raise RunError(f"The run overflowed by step {t}. Lower eta.")
        return self._figures(run, t, pair)

    @abstractmethod
    def _figures(self, run: Recorder, t: int, pair: Matrix) -> dict[str, Vector]:
        """The objective and the gaps of the pair that the run reports."""

    def solutions(self, run: Recorder) -> Matrix:
        return super().solutions(run)[:, : _first(run).dim]

    def opponents(self, run: Recorder) -> Matrix:
        return super().solutions(run)[:, _first(run).dim :]


def _first(run: Recorder) -> Geometry:
    """That of the player x."""
    first: Geometry = run.geometry.mirror.parts[0]
    return first


class OnASaddle(TwoPlayers):
    problem: SaddleFunction

    @classmethod
    def geometry(cls, problem: Any, mirror: MirrorMap) -> Geometry:
        sides = (mirror, problem.opponents_map), problem.constraint.sets, problem.constraint.dims
        return ProductMap(list(map(geometry_of, *sides)))._make_geometry()

    @classmethod
    def why_no_reference(cls, plan: Plan) -> str:
        if plan.options.reference == "solve":
            return "a saddle problem has no one x* to measure a distance from"
        return "the true gap of a saddle problem needs reference=solve"

    @classmethod
    def qualifier(cls, geometry: Geometry) -> str:
        return ", for the duality gap of z = (x, y)"

    def _figures(self, run: Recorder, t: int, pair: Matrix) -> dict[str, Vector]:
        value, field = self.problem.tangent(pair[0])
        saddle_gap.check_convex_concave(self.problem, pair[0], value, field)
        figures, support = {"objective": np.array([value])}, self.problem.constraint.support
        if self.certifies:
            sums, is_last = run.tally.sums, run.plan.output.is_last
            last = field if is_last else self.problem.tangent(run.x.entries[0])[1]
            figures["gap_certified_last"] = capped(run.x.entries @ last + support(-last[None]))
            is_counted = run.plan.output is run.plan.theorem.output and sums.weight.any()
            if is_last or run.reports.count or not is_counted:  # Its own tangent must do.
                certified = pair @ field + support(-field[None])
            else:
                regret = sums.inner + rounding(sums.terms, t) + support(-run.tally.gradient_sum)
                certified = regret / sums.weight
            figures["gap_certified"] = capped(certified)
        if self.options.reference == "solve":
            readings = checkpoint_steps(self.steps, self.options.checkpoints).size
            seconds = self.options.reference_seconds / (2 * readings)
            gap, error = saddle_gap.true_gap(self.problem, pair[0], seconds)
            figures |= {"gap": np.array([gap]), "optimum_error": np.array([error])}
        return figures


class BothSidesOfAGame(TwoPlayers):
    """The plan stays that of the player x, with its `objective`, its `gap` and its constants.

    The opponent takes the same map, from the centre of its simplex.
    """

    key, is_bilinear = "Playing both sides of problem=game", True
    needs = NO_PENALTY, UNIT_SIMPLEX, one_of("mirror", "entropy", "euclidean", "tsallis", "burg")
    problem: Game

    @classmethod
    def looped(cls, plan: Any) -> Plan:
        theirs = geometry_of(plan.geometry.mirror, Simplex(), plan.problem.replies)
        both = ProductMap([plan.geometry, theirs], weights=(1.0, 0.0))._make_geometry()
        start = np.append(plan.start, theirs.constraint.center(theirs.dim))
        looped: Plan = replace(plan, geometry=both, start=start)
        return looped

    def losses(self, probe: Probe) -> list[Stage]:
        """F = (Aᵀy, −Ax). At an x alone, as `run.evaluate` may ask, it is x's own subgradient."""
        rows, dim = self.problem.losses, self.problem.dim
        if probe.point.shape[1] == dim:
            return super().losses(probe)
        columns = rows.T.tocsr() if is_sparse(rows) else np.ascontiguousarray(rows.T)
        (x, y), (loss, gain) = (np.hsplit(each, [dim]) for each in (probe.point, probe.gradient))
        settling = _settle(x[0], loss[0], gain[0], probe.value)
        return [scoring(columns, y, loss), scoring(rows, x, gain), settling]

    def _figures(self, run: Recorder, t: int, pair: Matrix) -> dict[str, Vector]:
        x, y = np.hsplit(np.vstack([pair, run.x.entries]), [self.problem.dim])
        paid = self.problem.values(x)
        gaps = capped(paid - self.problem.secured(y))
        figures = {"objective": paid[:1], "gap_certified": gaps[:1], "gap_certified_last": gaps[1:]}
        return figures | ({"gap": paid[:1] - self.optima} if self.optima.size else {})


@Kernel
def _settle(t: int, x: Vector, loss: Vector, gain: Vector, value: Vector) -> None:
    """Write the value yᵀAx, and turn the opponent's gains into its losses."""
    value[0] = dot(loss, x)
    scale(gain, -1.0)
