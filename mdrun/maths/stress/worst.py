"""From a run's parts to the worst instance, and to what may be said of it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mdrun.errors import MismatchError, RunError
from mdrun.maths.adapters.mirrors import geometry_of
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.options import Options, StepSize
from mdrun.maths.plan import Plan
from mdrun.maths.schedules.base import Schedule
from mdrun.maths.solver.planning import make_plan, place, with_constants
from mdrun.maths.solver.result import BareResult
from mdrun.maths.solver.solving import base_step
from mdrun.maths.steps.base import Method
from mdrun.maths.stress.family import Assumptions, Family, Instance
from mdrun.maths.stress.losses import LossTables
from mdrun.maths.stress.search import Search, Watch
from mdrun.maths.stress.smooth import HuberSums
from mdrun.maths.stress.tangents import Tangents
from mdrun.maths.stress.trials import Trials
from mdrun.support.arrays import Matrix
from mdrun.support.machine import require_memory

DIM, STEPS, DISTANCE = 2, 100, 0.5  # The defaults.
_MOST_STEPS, _FINAL_SEEDS, _SEEDS_TO_REFUTE = 100_000, 200, 20
_FAMILIES: dict[tuple[str, str], type[Family[Any]]] = {
    ("online", "lipschitz"): LossTables,
    ("offline", "lipschitz"): Tangents,
    ("offline", "smooth"): HuberSums,
}


@dataclass(frozen=True)
class Finding:
    instance: Instance
    options: Options  # Of the ordinary run on it, which is read at every step.
    trials: int
    plays: Matrix  # x_1 … x_{T+1}, or as far as the method came.
    means: dict[str, float]  # Over fresh seeds, if the method draws random numbers.
    has_failed: bool  # The method raised an error on this instance, or left the set.
    is_interrupted: bool

    def amended(self, result: BareResult) -> BareResult:
        """The ordinary run's result, with what the search has to add."""
        metrics = result.metrics_with(self.means | {"trials": float(self.trials)})
        violations = () if self.means else result.violations
        figure = "ratio" if "ratio" in metrics else "gap"
        among = f"in {self.trials:,} trials{' before the interrupt' * self.is_interrupted}"
        if self.means:
            if "ratio_mean" not in self.means:  # Some seeds may claim nothing.
                figure = "gap"
            said = (
                "The method draws random numbers, so it is judged by its mean over "
                f"{_FINAL_SEEDS} fresh seeds, which refutes nothing. The highest mean {figure} "
                f"found is {self.means[f'{figure}_mean']:.4g} ± "
                f"{self.means[f'{figure}_mean_error']:.2g}, {among}."
            )
        elif violations:
            said = f"This instance meets the assumptions, and was found {among}."
        else:
            said = (
                f"The highest {figure} found is {metrics.get(figure, math.nan):.4g}, {among}. "
                "That proves nothing: there may be a worse instance."
            )
        notes = [f"The worst instance: {self.instance.description}.", said]
        usual, dim = self.plays.shape  # A method can be led along a fresh axis at each step.
        if self.instance.choice == "max_affine" and dim < usual and not violations:
            notes.append(
                f"With kinks, the worst case of {usual - 1:,} steps often needs about {usual:,} "
                f"dimensions, and the search had {dim:,}. Try dim={usual}, or fewer steps."
            )
        return replace(
            result, metrics=metrics, violations=violations, notes=(*notes, *result.notes)
        )


def stress_plan(
    constraint: Constraint,
    mirror: MirrorMap,
    schedule: Schedule,
    method: Method,
    options: Options,
    assumptions: Assumptions,
) -> Plan:
    """That of the search. This is quick, and raises whatever does not fit."""
    mode = options.mode or "offline"
    steps = STEPS if options.steps == "auto" else int(options.steps)
    if options.feedback != "full" or (mode, assumptions.functions) not in _FAMILIES:
        raise MismatchError(
            "stress searches mode=online with full feedback, or mode=offline. "
            "stress.functions=smooth is offline only."
        )
    if not constraint.holds_vectors:
        raise MismatchError(f"stress searches sets of vectors, not constraint={constraint.name}.")
    if steps > _MOST_STEPS or options.tol is not None or options.optimum is not None:
        raise MismatchError(f"stress takes at most {_MOST_STEPS:,} steps, and no tol or optimum.")
    if options.instance_seed is not None:
        raise MismatchError("stress searches for the instance. Remove instance_seed.")
    require_memory(20 * steps * options.dim, "The search", "Lower dim or steps.")
    distance = DISTANCE if options.distance is None and not constraint.bounded else options.distance
    options = replace(options, mode=mode, steps=steps, distance=distance, checkpoints=max(2, steps))
    family = place(_FAMILIES[mode, assumptions.functions](assumptions), constraint, options)
    assert isinstance(family, Family)
    plan = make_plan(family, mirror, schedule, method, options)
    if geometry_of(mirror, family.constraint, family.dim, np.eye(family.dim)).has_read_data:
        raise MismatchError(
            f"mirror={mirror.name} would adapt to each instance. Give it mirror.matrix."
        )
    family.prepare(plan)
    return with_constants(plan, None)


def find_worst(plan: Plan, step_size: StepSize, watch: Watch = lambda done, best: None) -> Finding:
    """Ctrl-C ends the search, and keeps the worst instance so far."""
    family, seed = plan.problem, plan.options.seed
    assert isinstance(family, Family)
    trials = Trials(plan, family, base_step(plan, step_size)[0])
    count = max(1, family.assumptions.budget // plan.steps)
    search, has_failed, is_interrupted = Search(family, trials, count, seed, watch), False, False
    with np.errstate(all="ignore"):
        try:
            search.run()
        except RunError:
            has_failed = True
        except KeyboardInterrupt:
            if search.best is None:
                raise
            is_interrupted = True
        spent, means = trials.count, {}
        if search.best is not None and not has_failed:
            with suppress(RunError):
                # It may draw on some instances only, such as to break a tie.
                seeds = _SEEDS_TO_REFUTE if search.best.badness[0] else 2
                if search.is_random or search.varies(search.best.candidate, seeds):
                    means = _means(search, search.best.candidate)
                trials.play(search.best.candidate, seed)
    if fault := family.faults(instance := family.latest()):
        raise RunError(f"The search left its assumptions, which is a fault of mdrun: {fault}.")
    options = replace(plan.options, seed=trials.seed) if has_failed else plan.options
    return Finding(
        instance, options, spent, trials.points.copy(), means, has_failed, is_interrupted
    )


def _means(search: Search, candidate: Any) -> dict[str, float]:
    plays, found = search.with_fresh_seeds(candidate, _FINAL_SEEDS), {}
    figures = {"gap": np.array([each.gaps[-1] for each in plays])}
    bounds = [math.inf if each.bounds is None else each.bounds[-1] for each in plays]
    if all(0 < bound < math.inf for bound in bounds):
        figures["ratio"] = figures["gap"] / np.mean(bounds)
    for name, values in figures.items():
        found[f"{name}_mean"] = float(values.mean())
        found[f"{name}_mean_error"] = float(values.std(ddof=1) / math.sqrt(values.size))
    return found
