"""A diagnosis in words, with the keys that mend it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mdrun.maths.constraints.base import Signs
from mdrun.maths.constraints.box import Box
from mdrun.maths.constraints.l1_ball import L1Ball
from mdrun.maths.constraints.l2_ball import L2Ball
from mdrun.maths.constraints.signs import is_nonnegative
from mdrun.maths.constraints.simplex import Simplex
from mdrun.maths.constraints.simplices import Simplices, is_capped
from mdrun.maths.constraints.unconstrained import Unconstrained
from mdrun.maths.options import DEFAULT_STEPS, StepSize
from mdrun.maths.plan import Plan
from mdrun.maths.reference.search import NoReference, Reference
from mdrun.maths.solver.diagnosis import Diagnosis, diagnose
from mdrun.maths.solver.result import BareResult
from mdrun.maths.users_code import shipped_parent
from mdrun.runner.choices import defaults
from mdrun.runner.setup import BatchSetup
from mdrun.support.arrays import is_sparse

if TYPE_CHECKING:
    from mdrun.data.dataset import Dataset

_STANDARD_WEIGHT = 3.0  # A large weight for a standardised column, in units of the scores.
# The sets that have a radius, and how many large weights that radius must pay for in full.
_WEIGHTS_IN_RADIUS: dict[type, int] = {L1Ball: 3, L2Ball: 1, Simplex: 1, Simplices: 1}


def on(
    result: BareResult, setup: BatchSetup, step: StepSize, reference: Reference | NoReference | None
) -> str | None:
    """None for a good run, and for one on generated data."""
    plan, dataset = setup.plan, setup.dataset
    if dataset is None or result.violations:
        return None
    found = diagnose(plan, result, reference.point if reference else None)
    if dataset.source.missing == "absent":  # That needs the simplex, and the columns as they are.
        found = Diagnosis(found.is_unconverged, found.barely_moved)
    if found.shift and dataset.recipe.intercept:  # It has one, which the set keeps too small.
        found = replace(found, stretch=found.stretch or 1.0 * plan.problem.constraint.bounded)
    if not (causes := list(_causes(found, plan, dataset, result.metrics))):
        return None
    keys = " ".join(_keys(found, plan, dataset, step, result.metrics))
    lead = "No step size is sure to do better. To compare some, add" if "-m " in keys else "Add"
    remedies = [f"{lead}: {keys}"] if keys else []
    if _would_gain_from_preset(found, plan, dataset):
        remedies = ["For a good model, use preset=fit and leave the set and the method to it."]
        remedies += [f"Or add: {keys}"] if keys else []
    the_set = plan.problem.constraint
    has = {"constraint.sizes": the_set.name == "simplices", "constraint.cap": is_capped(the_set)}
    if keys and found.is_ill_posed and (lost := " and ".join(filter(has.get, has))):
        remedies.insert(0, f"Remove {lost}, which only the simplex has.")
    said = "; ".join(causes)
    return " ".join([f"{said[0].upper()}{said[1:]}.", *remedies])


def _causes(
    found: Diagnosis, plan: Plan, dataset: Dataset, metrics: dict[str, float]
) -> Iterator[str]:
    if found.scales:
        widest, narrowest = (dataset.names[j] for j in found.scales[:2])
        yield (
            f"the columns' scales differ widely ({widest} varies {found.scales[2]:,.0f} times as "
            f"much as {narrowest})"
        )
    if found.shift and not dataset.recipe.intercept:
        yield "the labels need an intercept"
    if found.stretch and _mixes(plan):
        yield "the simplex binds, as it only averages the columns"
    elif found.stretch:
        limit = "radius" if shipped_parent(plan.problem.constraint) in _WEIGHTS_IN_RADIUS else "set"
        yield f"the {limit} binds, so the weights are too small"
    if found.barely_moved:
        yield "the weights barely moved from their start"
    if found.is_unconverged and plan.mode.is_online:
        yield "a constant prediction did better, as the steps do not suit the data"
    elif found.is_unconverged:
        is_known = "gap" in metrics
        yield "the run has not converged" if is_known else "the run is not proven to have converged"


def _mixes(plan: Plan) -> bool:
    """Whether the weights are shares of a fixed total, as on a simplex."""
    return plan.problem.constraint.signs is Signs.SUM_IS_FIXED


def _only_forbids_negatives(plan: Plan) -> bool:
    """Whether the set asks for weights of 0 or more and puts no limit on their size."""
    constraint = plan.problem.constraint
    return not constraint.bounded and is_nonnegative(constraint, plan.problem.dim)


def _would_gain_from_preset(found: Diagnosis, plan: Plan, dataset: Dataset) -> bool:
    """It is an offline fit on the whole space, so it is no remedy for a mixture's weights."""
    if dataset.labels is None or plan.mode.name != "offline":
        return False
    if _mixes(plan) or _only_forbids_negatives(plan):
        return found.is_ill_posed
    return not (dataset.scaling and plan.problem.penalty.free)


def _keys(
    found: Diagnosis, plan: Plan, dataset: Dataset, step: StepSize, metrics: dict[str, float]
) -> Iterator[str]:
    constraint = plan.problem.constraint
    leaves_simplex = found.is_ill_posed and _mixes(plan)
    if leaves_simplex and plan.method.name != "mirror_descent":  # It may need the simplex.
        return
    centres = False
    if (found.scales or leaves_simplex) and not dataset.scaling:
        centres = not (is_sparse(dataset.features) or _only_forbids_negatives(plan))
        yield f"problem.standardize={'true' if centres else 'scale'}"
    if (found.shift or centres) and not dataset.recipe.intercept:
        yield f"problem.intercept={'free' if isinstance(constraint, Unconstrained) else 'true'}"
    if leaves_simplex:
        yield "constraint=l2_ball mirror=euclidean"
    if found.is_ill_posed:
        yield from _room(found, plan, dataset, is_rescaled=bool(found.scales or leaves_simplex))
    yield from _pace(found, plan, step, metrics)


def _room(found: Diagnosis, plan: Plan, dataset: Dataset, is_rescaled: bool) -> Iterator[str]:
    """A set that holds the stretched weights and the intercept."""
    constraint: Any = plan.problem.constraint
    kind = shipped_parent(constraint)
    if kind is not Box and kind not in _WEIGHTS_IN_RADIUS:
        return
    size = constraint.sparse_point_size() if kind is Box else np.sum(constraint.radius)
    wanted = max(2 * size * found.stretch, size) + abs(found.shift)  # With room to turn.
    if is_rescaled and (labels := dataset.labels) is not None:  # The weights change their meaning.
        spread = _STANDARD_WEIGHT if dataset.recipe.classes else labels.std()
        wanted = abs(labels.mean()) + spread * _WEIGHTS_IN_RADIUS.get(kind, 1)
    if wanted <= size and not _mixes(plan):
        return
    unit = 10.0 ** math.floor(math.log10(wanted))
    wanted = math.ceil(wanted / unit) * unit
    if kind is Box:
        if (mirror := defaults("mirror").get(plan.geometry.name)) and not mirror.fits(Box()):
            yield "mirror=euclidean"  # The map in use has no negative weights.
        yield f"constraint.lower={-wanted:g} constraint.upper={wanted:g}"
    else:
        yield f"constraint.radius={wanted:g}"


def _pace(found: Diagnosis, plan: Plan, step: StepSize, metrics: dict[str, float]) -> Iterator[str]:
    """Keys for a faster run. A larger set needs them too, as the theorem's step is cautious."""
    is_plain = plan.method.name == "mirror_descent"
    is_cautious = is_plain and plan.schedule.name == "fixed" and plan.problem.constraint.bounded
    if step.eta != "auto" and plan.method.takes_steps:
        if "eta_auto" in metrics:
            yield "eta=auto"
        elif found.barely_moved:
            yield f"eta={100 * float(step.eta):g}"
    if step.eta_scale != 1:
        yield "eta_scale=1"
    is_smooth = plan.mode.name == "offline" and plan.problem.is_smooth
    if searches := is_plain and is_smooth and not plan.schedule.searches:
        yield "schedule=backtracking"
    elif is_cautious and (found.is_ill_posed or not plan.mode.is_online):
        yield "schedule=adaptive"
    if not plan.mode.is_online:
        steps = max(DEFAULT_STEPS, plan.steps * (1 if searches else 10))
        if found.is_unconverged and steps > plan.steps:
            yield f"steps={steps}"
    elif not found.is_ill_posed and plan.method.takes_steps and step == StepSize():
        yield f"-m eta_scale={'1,10,100,1000' if found.barely_moved else '0.01,0.1,0.3,3,10'}"
