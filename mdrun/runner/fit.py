"""preset=fit: the keys for a good model, which depend on the loss and on the data."""

from collections.abc import Collection
from typing import Any

import numpy as np

from mdrun.errors import InputError, MismatchError
from mdrun.maths.plan import Plan
from mdrun.runner import setup
from mdrun.runner.config.shipped import shipped_choice

_AT_KINKS = (
    "No method converges quickly at the kinks of this loss, so preset=fit takes the reference "
    "solver's optimum (start=optimum)."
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
    problem, fill = config["problem"], _Filler(config, typed)
    if "label" not in problem or problem["data"] is None:
        raise MismatchError(
            "preset=fit needs problem.data, and a loss that fits labels, such as "
            "problem=logistic or problem=squared."
        )
    is_for_counts = problem["_target_"] == "mdrun.Poisson"  # It takes nothing that is negative.
    fill.choose("constraint", "orthant" if is_for_counts else "unconstrained")
    fill.choose("mirror", "euclidean")
    fill.choose("schedule", "backtracking")
    fill.choose("method", "accelerated")
    fill("problem.missing", "mean")
    fill("problem.standardize", "scale" if is_for_counts else True)
    fill("problem.intercept", "free" if config["constraint"]["name"] == "unconstrained" else True)
    plan = _plainest_plan(config, typed)
    if not (is_for_counts or "problem.lasso" in typed or problem["lasso"]):
        fill("problem.ridge", 1 / plan.problem.samples)
    return _choose_method(config, typed, _plainest_plan(config, typed))


def _plainest_plan(config: dict[str, Any], typed: Collection[str]) -> Plan:
    plain = {"schedule": "fixed", "method": "mirror_descent", "mirror": "euclidean"}
    keys = config | {group: shipped_choice(group, name) for group, name in plain.items()}
    if config["problem"]["_target_"] == "mdrun.Poisson":
        keys |= {"schedule": shipped_choice("schedule", "backtracking")}
    try:
        return setup.for_batch(setup.batch_key(keys | {"tol": None})).plan
    except InputError as error:
        is_sparse = "problem.standardize=scale" in str(error) and "problem.standardize" not in typed
        if not is_sparse or config["problem"]["standardize"] == "scale":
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
        is_certified = not plan.mode.why_uncertified(problem)
        fill("steps", _MOST_STEPS if is_certified else _STEPS_WITHOUT_TOL)
        if is_certified:
            fill("tol", (1e-11 if problem.penalty.ridge else 1e-9) * _size_of_loss(plan))
    return []


def _size_of_loss(plan: Plan) -> float:
    """That of predicting the labels' mean, to one digit."""
    rows = plan.problem.as_rows()
    assert rows is not None
    scores, losses = np.full((2, 1, rows.samples), rows.labels.mean())
    rows.loss.stage(scores, rows.labels, losses).run()
    return float(f"{abs(losses.mean()):.0e}") or 1.0
