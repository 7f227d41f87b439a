"""A family: all the problems that meet some assumptions, as a search moves among them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from mdrun.maths.oracles.base import Oracle
from mdrun.maths.plan import Plan
from mdrun.support import checks
from mdrun.support.arrays import Matrix, Vector

Candidate = TypeVar("Candidate")


@dataclass
class Assumptions:
    """The keys under `stress`."""

    functions: str = "lipschitz"
    G: float = 1.0
    L: float = 1.0
    budget: int = 2_000_000  # Steps of the method.

    def __post_init__(self) -> None:
        checks.one_of("stress.functions", self.functions, ("lipschitz", "smooth"))
        self.G, self.L = checks.size("stress.G", self.G), checks.size("stress.L", self.L)
        self.budget = checks.whole("stress.budget", self.budget)


@dataclass(frozen=True)
class Instance:
    """One problem of a family, in the form that is saved as instance.csv."""

    table: Matrix
    columns: list[str]
    description: str  # One line.
    choice: str  # The choice of `problem` that reads the table,
    keys: dict[str, Any]  # and its keys.
    problem: Oracle  # The same, as an object.


class Family(Oracle, ABC, Generic[Candidate]):
    """To the solver it is a problem, whose stages read whichever candidate has been loaded.

    The arrays of those stages are put back before each trial, and then `load` is called.
    A candidate is never changed once it has been made.
    """

    name = "stress"
    adapts = False  # It builds its function while the method plays.

    def __init__(self, assumptions: Assumptions) -> None:
        self.assumptions = assumptions

    @abstractmethod
    def prepare(self, plan: Plan) -> None:
        """Learn the map, the start and the horizon. Raises MismatchError if they do not fit."""

    @abstractmethod
    def kept(self) -> list[Any]:
        """Its arrays that need not be put back."""

    @abstractmethod
    def draw(self, random: np.random.Generator) -> Candidate: ...

    @abstractmethod
    def vary(self, candidate: Candidate, random: np.random.Generator, is_fine: bool) -> Candidate:
        """A neighbour. `is_fine` is set for the last part of the search."""

    @abstractmethod
    def simpler(self, candidate: Candidate) -> Iterator[Candidate]:
        """Those that are plainer to read, the boldest first. No chain of them may be endless."""

    @abstractmethod
    def load(self, candidate: Candidate | None) -> None:
        """None plays the function of the latest trial again, as it stands."""

    @abstractmethod
    def gaps(self, paid: Vector, reported: Matrix) -> Vector:
        """After each step of the latest trial, as an ordinary run would measure them.

        Online, `paid` adds up the losses. Offline, `reported` has the point that counts at each t.
        """

    @abstractmethod
    def latest(self) -> Instance:
        """That of the latest trial, even if the method failed in it."""

    @abstractmethod
    def faults(self, instance: Instance) -> str | None:
        """How it breaks the assumptions. This reads the table alone, and trusts no search."""
