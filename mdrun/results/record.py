"""What is known of one run, without its arrays."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

Status = Literal["finished", "failed", "skipped"]
CURVES = (
    "gap",
    "gap_certified",
    "gap_certified_last",
    "bound_observed",
    "bound",
    "gap_tracking",
    "bound_tracking",
    "regret_running",
)


@dataclass
class Record:
    status: Status
    name: str
    params: dict[str, Any]
    message: str | None = None
    metrics: dict[str, float] = field(default_factory=dict)
    logged: list[str] = field(default_factory=list)  # The curves of a user's own method.
    theorem: str = ""
    notes: list[str] = field(default_factory=list)
    advice: str | None = None  # Why the answer is poor, and what to do.
    violations: list[str] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)  # The digest and the shape.
    largest_weights: list[tuple[str, float]] = field(default_factory=list)
    best_column: str | None = None  # The name of the one that a baseline speaks of.
    classes: list[str] = field(default_factory=list)  # Those that are +1 and −1.
    label: str | None = None  # The name of the column that is predicted.
    is_standardised: bool = False
    stress: list[str] = field(default_factory=list)  # The notes of a search or a proof.
    verdict: str | None = None  # A proof's: proven, false or open.
    is_interrupted: bool = False  # That search was cut short.
    version: str = ""
    uid: str = ""  # Ties the folder to its MLflow run, so that an upload can be repeated.
    started: int = 0  # Milliseconds since 1970.
    ended: int = 0
    checksums: dict[str, str] = field(default_factory=dict)  # Each file's size and CRC-32.
    modules: dict[str, str] = field(default_factory=dict)  # The same of the user's, by path.
    folder: Path | None = None
    run_id: str | None = None

    @property
    def is_complete(self) -> bool:
        """Resuming need not run it again."""
        return self.status == "finished" and not self.is_interrupted

    @property
    def ending(self) -> str:
        """How a message on a failed run begins."""
        return "Bound exceeded" if self.violations else "Failed"

    def has_mean(self, name: str) -> bool:
        """Whether a search found this mean over random draws. A user may log the same name."""
        return bool(self.stress) and name in self.metrics and name not in self.logged

    def value_of(self, key: str) -> Any:
        """A key's own value, even where `params` shows a label for it."""
        return self.params.get(f"{key}.value", self.params.get(key))

    def as_json(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "message": self.message,
            "run_id": self.run_id,
            "dir": None if self.folder is None else str(self.folder),
            "params": self.params,
            "metrics": self.metrics,
            "notes": [*self.notes, *filter(None, [self.advice])],
        } | ({"verdict": self.verdict} if self.verdict else {})

    def description(self) -> str:
        return " ".join(filter(None, [self.message, self.theorem, *self.notes, self.advice]))
