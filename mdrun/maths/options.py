"""The settings of a run that belong to no part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mdrun.errors import InputError
from mdrun.support import checks
from mdrun.support.arrays import Indices, Vector, finite_array

DEFAULT_STEPS = 1000
MODES = ("offline", "online", "stochastic")
FEEDBACKS = ("full", "bandit")
STARTS = ("center", "random", "optimum")
POINTS = ("auto", "mean", "last")
_MOST_CHECKPOINTS = 100_000
Measure = Callable[[Vector, int], float | Mapping[str, float]]  # Of a point and its step.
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
    checkpoints: int | str | Sequence[int] = 40  # How many, "all", or the steps themselves.
    reference: str = "auto"
    distance: float | None = None  # The user's own bound on D(x*, x_1).
    path: bool = False
    reference_seconds: float = 60.0
    optimum: float | None = None  # The user's own f*.
    measure: Measure | None = None
    point: str = "auto"  # The one that is judged. With "auto" it is the method's own.
    instance_seed: int | None = None  # None: `seed` picks the instance too.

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
        self.checkpoints = _checked_checkpoints(self.checkpoints)
        checks.one_of("point", self.point, POINTS)
        if self.instance_seed is not None:
            self.instance_seed = checks.whole("instance_seed", self.instance_seed, least=0)
        if not (self.measure is None or callable(self.measure)):
            raise InputError(f"measure must be a function of x and t, not {self.measure!r}.")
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

    @property
    def shows_first_step(self) -> bool:
        return not isinstance(self.checkpoints, tuple) or 1 in self.checkpoints


def _checked_checkpoints(given: object) -> int | str | tuple[int, ...]:
    if isinstance(given, str):
        if given != "all":
            raise InputError(f"checkpoints must be a count, a list of steps or all, not {given!r}.")
        return given
    if isinstance(given, Sequence | np.ndarray) and np.ndim(given):
        return tuple(checks.whole("A step in checkpoints", each) for each in given)
    return checks.whole("checkpoints", given, least=2, most=_MOST_CHECKPOINTS)


def checkpoint_steps(steps: int, asked: int | str | Sequence[int]) -> Indices:
    """The steps at which a run is read. Step 1 is always one, as some bounds need η_1.

    A count spaces them as evenly in log t as whole numbers allow.
    """
    if asked == "all" and steps > _MOST_CHECKPOINTS:
        raise InputError(
            f"checkpoints=all takes at most {_MOST_CHECKPOINTS:,} steps. Give a count or a list."
        )
    if not isinstance(asked, int):
        listed = range(1, steps) if isinstance(asked, str) else asked
        return np.unique([1, *(min(t, steps) for t in listed), steps])
    chosen = [1]
    for remaining in range(min(asked, steps) - 1, 0, -1):
        even = round(chosen[-1] * (steps / chosen[-1]) ** (1 / remaining))
        chosen.append(steps if remaining == 1 else max(even, chosen[-1] + 1))
    return np.array(chosen, dtype=np.int64)
