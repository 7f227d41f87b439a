"""Why a run on data gave a poor answer, if it did.

The set and the intercept are judged by a trial: the best weights are stretched, and their scores
are shifted. If that lowers the loss by much, the problem as posed has held the model back.
"""

from dataclasses import dataclass

import numpy as np

from mdrun.errors import MdrunError
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.plan import Plan
from mdrun.maths.solver.result import BareResult
from mdrun.support.arrays import Matrix, Vector, column_second_moments, is_sparse

_MOST_ROWS = 2000  # The trial takes a sample, so that it costs little at any size.
_STRETCHES = (0.0, 0.5, 1.0, 1.5, 2.0, 4.0, 8.0, 16.0, 64.0, 256.0)
_MARGINS = (-4.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 4.0)
_MUCH = 0.05  # Of the loss of the best constant, or of all that a run could gain.
_NEAR = 0.02  # A gap, as a share of the optimum.
_NEGLIGIBLE = 0.01  # An error, as a share of that constant's error.
_BARELY = 0.1  # Of the way from the start to the best weights.
_WIDE_SPREAD = 50


@dataclass(frozen=True)
class Diagnosis:
    """Each field is false, or 0, unless it is a cause."""

    is_unconverged: bool = False  # Online: a constant did better, and fixed weights better still.
    barely_moved: bool = False
    stretch: float = 0.0  # The set binds, and weights this many times as large do better.
    shift: float = 0.0  # Adding this to every score does better.
    scales: tuple[int, int, float] | None = None  # The widest column, the narrowest, their ratio.

    @property
    def is_ill_posed(self) -> bool:
        """Whether the problem should change, and not only the method."""
        return bool(self.stretch or self.shift or self.scales)


@dataclass(frozen=True)
class _Trial:
    constant: float  # The loss of the best constant score.
    given: float  # Of the weights as they are.
    stretched: float
    shifted: float  # Stretched too.
    stretch: float  # For `shifted`.
    shift: float


def diagnose(plan: Plan, result: BareResult, best: Vector | None) -> Diagnosis:
    """`best` is the reference minimiser, if there is one."""
    target, metrics = plan.target(), result.metrics
    rows = target if isinstance(target, RowProblem) and target.reading.labels else None
    try:
        with np.errstate(all="ignore"):
            trial = _tried(rows, result.solution, best) if rows else None
            gap = metrics.get("gap", metrics.get("gap_certified", 0.0))
            is_far = gap > _tolerable(plan, metrics.get("objective", 0.0) - gap, trial)
    except MdrunError:  # A user's loss need not accept scores that no run reaches.
        return Diagnosis()
    if plan.options.tol is not None and metrics.get("gap_certified", np.inf) <= plan.options.tol:
        is_far = False
    barely_moved = is_far and best is not None and _barely_moved(plan.start, result.solution, best)
    is_unconverged = is_far and not plan.mode.is_online
    if is_far and trial and plan.mode.is_online:  # Some regret is normal, but not this much.
        is_unconverged = metrics["objective"] > trial.constant > trial.given / (1 - _MUCH)
    if rows is None or trial is None or _mixes_forecasts(rows, metrics):
        return Diagnosis(is_unconverged, barely_moved)
    much = _MUCH * trial.constant
    reached = min(trial.given, metrics["objective"]) if plan.mode.is_online else trial.given
    # Without the minimiser, an unfinished run says nothing of what the set allows.
    is_held = reached - trial.shifted > much and (best is not None or not is_far)
    needs_shift = is_held and trial.stretched - trial.shifted > much / 2
    is_bounded = rows.constraint.bounded
    binds = is_held and is_bounded and (trial.stretch > 1 or not needs_shift)
    has_learnt_little = is_bounded and reached > trial.constant - 2 * much
    is_slow = is_far and (not plan.mode.is_online or gap > 2 * much)
    return Diagnosis(
        is_unconverged,
        barely_moved,
        max(trial.stretch, 2.0) if binds else 0.0,
        trial.shift if needs_shift else 0.0,
        _uneven_scales(rows) if is_slow or is_held or has_learnt_little else None,
    )


def _tolerable(plan: Plan, optimum: float, trial: _Trial | None) -> float:
    if trial is not None and isinstance(rows := plan.problem, RowProblem):
        return _NEAR * abs(optimum) + _NEGLIGIBLE ** max(rows.loss.degree, 1) * trial.constant
    target = plan.target()
    first = target.remembered(
        ("objective", plan.start.tobytes()), lambda: float(target.objective(plan.start[None])[0])
    )
    return float(_MUCH * abs(first - optimum) + 1e-9 * abs(optimum))


def _barely_moved(start: Vector, solution: Vector, best: Vector) -> bool:
    return bool(np.abs(solution - start).sum() < _BARELY * np.abs(best - start).sum())


def _mixes_forecasts(rows: RowProblem, metrics: dict[str, float]) -> bool:
    """The simplex suits columns that each forecast the label, so it is no fault there."""
    column, mean = metrics.get("rmse_best_column", np.inf), metrics.get("rmse_mean", 0.0)
    return isinstance(rows.constraint, Simplex) and column < mean


def _tried(rows: RowProblem, solution: Vector, best: Vector | None) -> _Trial | None:
    if best is None:
        return _trial(rows, solution)
    return rows.remembered("trial", lambda: _trial(rows, best))


def _trial(rows: RowProblem, weights: Vector) -> _Trial | None:
    """None for a loss that has no natural size: one that a constant takes to 0 or below."""
    features, labels = rows.features, rows.labels
    if rows.samples > _MOST_ROWS:
        chosen = np.sort(np.random.default_rng(0).choice(rows.samples, _MOST_ROWS, replace=False))
        features, labels = features[chosen], labels[chosen]
    scores = np.asarray(features @ weights)
    stretched = np.outer(_STRETCHES, scores)
    shifts = np.column_stack([np.zeros(len(stretched)), _shifts(rows, stretched, labels)])
    tried = (stretched[:, None] + shifts[:, :, None]).reshape(-1, labels.size)
    each, _ = rows.loss.evaluate(tried, labels)
    penalties = np.array([rows.penalty.values(by * weights[None]) for by in _STRETCHES])
    losses = each.mean(axis=1).reshape(shifts.shape) + penalties
    losses[np.isnan(losses)] = np.inf
    if not 0 < (constant := losses[0].min()) < np.inf:
        return None
    # The least stretch that gains nearly all, as a separable sample gains a little for ever.
    k = int(np.argmax(losses.min(axis=1) <= losses.min() + _MUCH * constant / 5))
    given, shift = losses[_STRETCHES.index(1.0), 0], shifts[k, losses[k].argmin()]
    return _Trial(constant, given, losses[:, 0].min(), losses[k].min(), _STRETCHES[k], float(shift))


def _shifts(rows: RowProblem, scores: Matrix, labels: Vector) -> Matrix:
    """For each row of scores, some shifts of which one is near the best."""
    if rows.reading.labels == "class":
        return np.asarray(_MARGINS - scores.mean(axis=1, keepdims=True))
    errors = labels - scores
    return np.column_stack([errors.mean(axis=1), *np.quantile(errors, [0.1, 0.5, 0.9], axis=1)])


def _uneven_scales(rows: RowProblem) -> tuple[int, int, float] | None:
    def measure() -> tuple[int, int, float] | None:
        features = rows.features[:: -(-rows.samples // _MOST_ROWS)]
        if is_sparse(features):  # The size of a column's entries, however rare they are.
            filled = np.asarray((features != 0).mean(axis=0)).ravel()
            sizes = np.sqrt(column_second_moments(features) / np.maximum(filled, 1e-300))
        else:
            sizes = np.where(np.ptp(features, axis=0) > 0, features.std(axis=0), 0.0)
        widest, narrowest = int(sizes.argmax()), int(np.where(sizes > 0, sizes, np.inf).argmin())
        is_wide = sizes[widest] > _WIDE_SPREAD * sizes[narrowest]
        return (widest, narrowest, float(sizes[widest] / sizes[narrowest])) if is_wide else None

    return rows.remembered("uneven scales", measure)
