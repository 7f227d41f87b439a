"""A table on its way through the rules: which rows and columns a run uses, and for what."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mdrun.data.source import Source
from mdrun.data.table import Column, Table

ROW_NAMES = "the rows' names"


@dataclass(frozen=True)
class Goal:
    """What the problem needs of the data."""

    label_kind: str | None  # class, real or None.
    is_portfolio: bool = False
    holds_prices: bool = False
    rows_are_examples: bool = True  # Otherwise they define the problem, and no gap may be filled.


@dataclass
class Selection:
    source: Source
    goal: Goal
    table: Table
    label_table: Table  # The same table, without a label file.
    features: list[Column] = field(default_factory=list)
    categorical: list[Column] = field(default_factory=list)  # Of the features.
    label: Column | None = None
    date: Column | None = None
    times: Any = None  # A number for each row that rises with its date, once the rows are sorted.
    is_spread: bool = False  # The table was made from the long format.
    left_out: dict[Column, str] = field(default_factory=dict)  # With the reason.
    incomplete: Any = None  # Which rows were left out for a gap, as a mask of those before.
    filled: dict[str, int] = field(default_factory=dict)  # How many gaps took each column's mean.

    @property
    def tables(self) -> list[Table]:
        return [self.table] if self.label_table is self.table else [self.table, self.label_table]

    def note(self, sentence: str) -> None:
        self.table.notes.append(f"{self.table.name}: {sentence}")

    def leave_out(self, columns: Sequence[Column], reason: str) -> None:
        if columns:
            self.left_out |= dict.fromkeys(columns, reason)
            self.features = [each for each in self.features if each not in self.left_out]
            names = enumeration([each.name for each in columns])
            self.note(f"left out column {names} ({reason}). problem.columns overrides that.")

    def take_rows(self, rows: Any) -> None:
        for table in self.tables:
            table.take_rows(rows)
        self.times = None if self.times is None else self.times[rows]

    def part(self, rows: Any) -> "Selection":
        """A copy that has only these rows."""
        tables = {id(table): table.copy() for table in self.tables}
        twins: dict[Any, Any] = {None: None}
        for table in self.tables:
            twins |= zip(table.columns, tables[id(table)].columns, strict=True)
        part = replace(
            self,
            table=tables[id(self.table)],
            label_table=tables[id(self.label_table)],
            features=[twins[each] for each in self.features],
            categorical=[twins[each] for each in self.categorical],
            label=twins[self.label],
            date=twins[self.date],
            filled={},
            left_out={twins[each]: why for each, why in self.left_out.items() if each in twins},
        )
        part.take_rows(rows)
        return part

    def roles(self) -> list[tuple[str, str]]:
        """Each column's name, and what became of it."""
        roles: dict[Column | None, str] = dict.fromkeys(self.features, "feature")
        roles |= dict.fromkeys(self.categorical, "category, as 0/1 columns")
        roles |= {each: f"left out: {reason}" for each, reason in self.left_out.items()}
        roles[self.label] = "label"
        return [
            (column.name, roles.get(column, "not used"))
            for table in self.tables
            for column in table.columns
        ]


def enumeration(words: Sequence[Any], most: int = 6) -> str:
    """The first few, each of them whole, as the user may have to type it."""
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(map(str, words[:most])) + more
