"""What a run returns. `mdrun.Result` adds the table and the plot, which need other libraries."""

from dataclasses import dataclass

from mdrun.support.arrays import Indices, Matrix, Vector


class Aside(str):
    """A note that bears on neither `gap` nor `bound`, so a stress search leaves it out."""


@dataclass(frozen=True)
class BareResult:
    metrics: dict[str, float]
    steps: Indices  # The checkpoints, at which each curve has a value.
    curves: dict[str, Vector]  # A logged curve, or a claimed bound, is NaN where it has none.
    solution: Vector
    theorem: str
    notes: tuple[str, ...]
    violations: tuple[str, ...]  # Bounds that must hold and did not.
    opponent: Vector | None = None  # The other player's strategy, if the method plays both.
    elapsed: Vector | None = None  # Seconds at each checkpoint. The curves repeat; these do not.
    path: Matrix | None = None  # With the option `path`: rows of t and x_t.
    logged: tuple[str, ...] = ()  # The curves that come from `run.log` or a measure.
    verdict: str | None = None  # From a proof: the claim is "proven", "false" or "open".

    def metrics_with(self, ours: dict[str, float]) -> dict[str, float]:
        """The one way to add metrics to a result. A name that the method logged stays its own,
        even where its last value was not finite and so is no metric."""
        return self.metrics | {name: ours[name] for name in ours if name not in self.logged}
