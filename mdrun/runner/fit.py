"""preset=fit: the keys for a good model, which depend on the loss and on the data."""

from collections.abc import Collection
from copy import deepcopy
from typing import Any

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.oracles.rows import RowProblem
from mdrun.maths.oracles.table import EntryError
from mdrun.maths.plan import Plan
from mdrun.maths.problems.custom_loss import CustomLoss
from mdrun.maths.solver.modes import mode_of
from mdrun.runner import setup
from mdrun.runner.config.location import PENALTY
from mdrun.runner.config.shipped import shipped_choice
from mdrun.runner.construction import parts_of
from mdrun.support.arrays import Vector

_AT_KINKS = (
    "No method converges quickly at the kinks of this loss, so preset=fit takes the reference "
    "solver's optimum (start=optimum)."
)
_LOG_LINK = (
    "The identity link cannot take these features, so preset=fit sets problem.link=log: a count's "
    "mean is exp(<a, x>)."
)
_MOST_STEPS, _STEPS_WITHOUT_TOL = 100_000, 2000
_UNSET = (False, None, 0, "error", "auto", "center", "offline")


class _Filler:
    def __init__(self, config: dict[str, Any], typed: Collection[str]) -> None:
        self._config, self._typed = config, typed

    def __call__(self, key: str, value: Any) -> None:
        """Set a key that still has its default."""
        group, _, name = key.rpartition(".")
        node = self._config[group] if group else self._config
        if key not in self._typed and node.get(name) in _UNSET:
            node[name] = value

    def choose(self, group: str, name: str) -> None:
        if not any(key.partition(".")[0] == group for key in self._typed):
            self._config[group] = (shipped_choice(group, name) or {}) | {"name": name}


def complete(config: dict[str, Any], typed: Collection[str]) -> list[str]:
    """Fills the config in, and returns the notes on that."""
    problem = config["problem"]
    if "label" not in problem or problem["data"] is None:
        raise MismatchError(
            "preset=fit needs problem.data, and a loss that fits labels, such as "
            "problem=logistic or problem=squared."
        )
    untouched = deepcopy(config)
    try:
        return _fill_in(config, typed)
    except InputError as error:
        is_refused = _has_identity_link(problem) and isinstance(error.__context__, EntryError)
        if not is_refused or "problem.link" in typed:
            raise
    config.update(untouched, problem=untouched["problem"] | {"link": "log"})
    return [_LOG_LINK, *_fill_in(config, typed)]


def follow_link(config: dict[str, Any], typed: Collection[str]) -> None:
    """The orthant and Burg's map come with problem=poisson, but suit its identity link only."""
    is_typed = "problem" in typed and "problem.link" in typed
    if is_typed and config["problem"]["name"] == "poisson" and config["problem"]["link"] == "log":
        fill = _Filler(config, typed)
        fill.choose("mirror", "euclidean")
        if config["mirror"]["name"] != "burg" and config["constraint"]["name"] == "orthant":
            fill.choose("constraint", "unconstrained")


def _has_identity_link(problem: dict[str, Any]) -> bool:
    """Such a model of counts takes nothing that is negative."""
    return problem["_target_"] == "mdrun.Poisson" and problem.get("link") != "log"


def _fill_in(config: dict[str, Any], typed: Collection[str]) -> list[str]:
    problem, fill = config["problem"], _Filler(config, typed)
    is_positive = _has_identity_link(problem)
    fill.choose("constraint", "orthant" if is_positive else "unconstrained")
    fill.choose("mirror", "euclidean")
    fill.choose("schedule", "backtracking")
    fill.choose("method", "accelerated")
    fill("problem.missing", "mean")
    fill("problem.intercept", "free" if config["constraint"]["name"] == "unconstrained" else True)
    # Centring would take a model without an intercept off the origin.
    fill("problem.standardize", "scale" if is_positive or not problem["intercept"] else True)
    rows = _plainest_plan(config, typed).problem.as_rows()
    assert rows is not None
    deviations = _deviations(rows.labels, problem["intercept"])
    if (
        problem["_target_"] == "mdrun.Huber"
        and problem["delta"] == 1
        and "problem.delta" not in typed
    ):
        problem["delta"] = float(np.median(deviations[deviations > 0]))
        rows = _plainest_plan(config, typed).problem.as_rows() or rows
    # A strength of 0 gets no ridge either, so that a path over it is one family of models.
    has_strength = "problem.lasso" in typed or "strength" in parts_of(config).get(PENALTY, {})
    if not (is_positive or has_strength or rows.penalty.has_kinks):
        spread = float(np.sqrt(np.mean(deviations**2)))
        fill("problem.ridge", _curvature(rows, spread) / rows.samples)
    return _choose_method(config, typed, _plainest_plan(config, typed))


def _deviations(labels: Vector, has_intercept: bool) -> Vector:
    """How far each label is from what a model without features predicts. Some are above 0."""
    candidates = labels - np.median(labels) * bool(has_intercept), labels, np.ones(1)
    return np.abs(next(each for each in candidates if each.any()))


def _curvature(rows: RowProblem, spread: float) -> float:
    """That of the loss over errors of this size, which is the unit that a ridge must have."""

    def over(error: float) -> float:
        scores = np.outer([-error, error], np.ones(rows.samples))
        below, above = rows.loss.at_scores(scores, np.zeros(rows.samples))[1].mean(axis=1)
        return float(np.minimum(-below, above) / error)

    if rows.scorer.has_log_link:
        return float(rows.labels.mean()) or 1.0
    # A user's loss may have any factor, so it counts as 1 for errors of 1.
    found, unit = over(spread), over(1.0) if isinstance(rows, CustomLoss) else 1.0
    is_of_errors = rows.reading.labels == "real" and 0 < found < np.inf and 0 < unit < np.inf
    return float(f"{found / unit:.12g}") if is_of_errors else 1.0


def _plainest_plan(config: dict[str, Any], typed: Collection[str]) -> Plan:
    plain = {"schedule": "fixed", "method": "mirror_descent", "mirror": "euclidean"}
    keys = config | {group: shipped_choice(group, name) for group, name in plain.items()}
    if config["problem"]["_target_"] == "mdrun.Poisson":
        keys |= {"schedule": shipped_choice("schedule", "backtracking")}
    try:
        return setup.for_batch(setup.batch_key(keys | {"tol": None})).plan
    except InputError:  # Large sparse rows cannot be centred. Any other fault comes up again.
        if config["problem"]["standardize"] is not True or "problem.standardize" in typed:
            raise
    config["problem"]["standardize"] = "scale"  # With a free intercept, the model is the same.
    return _plainest_plan(config, typed)


def _choose_method(config: dict[str, Any], typed: Collection[str], plan: Plan) -> list[str]:
    fill, problem = _Filler(config, typed), plan.problem
    can_search = plan.mode.name == "offline" and problem.is_smooth is not False
    if not can_search or config["method"]["name"] not in ("mirror_descent", "accelerated"):
        fill.choose("schedule", "fixed" if "method" in typed else "adaptive")
    # The accelerated point is a mean, and would lose the lasso's zeros.
    if config["schedule"]["name"] != "backtracking" or problem.penalty.has_kinks:
        fill.choose("method", "mirror_descent")
    if "restart" in config["method"]:
        fill("method.restart", True)
    if plan.mode.name != "offline":
        return []
    if not can_search and not {"method", "schedule", "start", "steps", "eta"} & set(typed):
        config.update(start="optimum", steps=1, eta=1e-12)
        return [_AT_KINKS]
    if config["schedule"]["name"] == "backtracking" or config["method"]["name"] == "working_set":
        is_certified = not mode_of(plan).why_uncertified(problem)
        fill("steps", _MOST_STEPS if is_certified else _STEPS_WITHOUT_TOL)
        if is_certified:
            fill("tol", (1e-11 if problem.penalty.curvature else 1e-9) * _size_of_loss(plan))
    return []


def _size_of_loss(plan: Plan) -> float:
    """That of predicting the labels' mean, to one digit."""
    rows = plan.problem.as_rows()
    assert rows is not None
    scores = np.full((1, rows.samples), rows.labels.mean())
    # The log link's loss has an arbitrary level, and changes by about the counts' size.
    losses = scores if rows.scorer.has_log_link else rows.loss.at_scores(scores, rows.labels)[0]
    size = float(f"{abs(losses.mean()):.0e}")
    return size if 0 < size < np.inf else 1.0
