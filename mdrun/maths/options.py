"""The settings of a run that belong to no part."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mdrun.errors import InputError
from mdrun.support import checks
from mdrun.support.arrays import Indices, Vector, finite_array

DEFAULT_STEPS = 1000
MODES = ("offline", "online", "stochastic")
FEEDBACKS = ("full", "bandit")
STARTS = ("center", "random", "optimum")
# Within these, η² and η times any sane gradient stay inside float64.
_LEAST_STEP, _GREATEST_STEP = 1e-100, 1e100


@dataclass
class StepSize:
    """What may differ between runs that advance together."""

    eta: float | str = "auto"
    eta_scale: float = 1.0

    def __post_init__(self) -> None:
        self.eta_scale = checks.positive("eta_scale", self.eta_scale)
        if isinstance(self.eta, str):
            if self.eta != "auto":
                raise InputError(f"eta must be auto or a number above 0, not {self.eta!r}.")
        else:
            self.eta = checks.positive("eta", self.eta)
            self.resolve(self.eta)

    def resolve(self, recommended: float) -> float:
        step = (recommended if isinstance(self.eta, str) else self.eta) * self.eta_scale
        if step < _LEAST_STEP or step > _GREATEST_STEP:
            raise InputError(
                f"eta × eta_scale is {step:g}. Keep it between {_LEAST_STEP:g} and "
                f"{_GREATEST_STEP:g}, where the bounds' sums cannot overflow."
                + (" The data needs scaling for that." if self.eta == "auto" else "")
            )
        return step


@dataclass
class Options:
    steps: int | str = "auto"
    dim: int = 100
    seed: int = 0
    mode: str | None = None  # None: offline, unless the problem or the feedback implies online.
    batch_size: int = 32
    feedback: str = "full"
    start: str | Sequence[float] | Vector = "center"
    tol: float | None = None
    checkpoints: int = 40
    reference: str = "auto"
    distance: float | None = None  # The user's own bound on D(x*, x_1).
    path: bool = False
    reference_seconds: float = 60.0
    optimum: float | None = None  # The user's own f*.

    def __post_init__(self) -> None:
        if self.steps != "auto":
            self.steps = checks.whole("steps", self.steps, most=10**12)
        self.dim = checks.whole("dim", self.dim)
        self.seed = checks.whole("seed", self.seed, least=0)
        if self.mode is not None:
            checks.one_of("mode", self.mode, MODES)
        self.batch_size = checks.whole("batch_size", self.batch_size)
        checks.one_of("feedback", self.feedback, FEEDBACKS)
        if isinstance(self.start, str):
            checks.one_of("start", self.start, STARTS)
        else:
            self.start = finite_array("start", self.start, axes=1)
        self.reference_seconds = checks.positive("reference_seconds", self.reference_seconds)
        if self.tol is not None:
            self.tol = checks.positive("tol", self.tol)
        self.checkpoints = checks.whole("checkpoints", self.checkpoints, least=2, most=100_000)
        checks.one_of("reference", self.reference, ("auto", "none", "solve"))
        if self.optimum is not None:
            self.optimum = checks.number("optimum", self.optimum)
            if self.reference == "solve":
                raise InputError("optimum states f*, and reference=solve finds it. Give only one.")
        checks.flag("path", self.path)
        if self.distance is not None:
            self.distance = checks.non_negative("distance", self.distance)

    @property
    def starts_at_optimum(self) -> bool:
        return isinstance(self.start, str) and self.start == "optimum"


def checkpoint_steps(steps: int, count: int) -> Indices:
    """Steps from 1 to `steps`, as evenly spaced in log t as whole numbers allow."""
    count = min(count, steps)
    chosen = [1]
    for remaining in range(count - 1, 0, -1):
        even = round(chosen[-1] * (steps / chosen[-1]) ** (1 / remaining))
        chosen.append(steps if remaining == 1 else max(even, chosen[-1] + 1))
    return np.array(chosen, dtype=np.int64)
