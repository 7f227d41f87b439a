"""What a user chooses about a figure of curves, from the shell or from Python."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from mdrun.errors import InputError

Across = Literal["step", "seconds", "evaluations", "passes"]
Scale = Literal["loglog", "semilogy", "linear"]


@dataclass(frozen=True)
class Controls:
    y: str | None = None  # None is the gap, or the best stand-in for it.
    x: Across = "step"
    scale: Scale | None = None  # None is linear for a regret, and otherwise loglog.
    bounds: bool = True
    labels: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.y, str | None):
            raise InputError(f"y is the name of one curve, such as 'gap', not {self.y!r}.")
        _one_of("x", self.x, get_args(Across))
        if self.scale is not None:
            _one_of("scale", self.scale, get_args(Scale))
        if self.bounds not in (True, False):
            raise InputError(f"bounds is True or False, not {self.bounds!r}.")
        if not isinstance(self.labels, Mapping) or not all(
            isinstance(text, str) for pair in self.labels.items() for text in pair
        ):
            raise InputError(
                "labels maps names in the legend to new ones, as in {'accelerated': 'FISTA'}."
            )

    @property
    def across(self) -> str:
        """The column of the history that `x` stands for."""
        return "elapsed" if self.x == "seconds" else self.x

    def check_curves(self, recorded: Collection[str]) -> None:
        if self.y is not None and self.y not in recorded:
            names = ", ".join(name for name in recorded if name != "step")
            raise InputError(f"There is no curve {self.y!r} in these results. Choose from {names}.")
        if self.across not in recorded:
            raise InputError(f"These results have no {self.x} at the checkpoints. Use step for x.")

    def check_labels(self, names: Collection[str]) -> None:
        for old in self.labels:
            if old not in names:
                known = "; ".join(list(names)[:20])
                raise InputError(f"No series is called {old!r}. Rename one of these: {known}.")


def _one_of(name: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} cannot be {value!r}. Choose from {', '.join(choices)}.")
