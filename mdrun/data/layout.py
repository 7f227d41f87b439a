"""Where a table begins among a file's first rows, and whether it has a header."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mdrun.data.cells import ANY_NUMBER, BOOLEANS, Kind, kind
from mdrun.data.source import Dialect
from mdrun.errors import InputError

SAMPLE_ROWS = 60
_YEAR = r"(?:19|20)\d\d"
_LABEL_NAMES = ("class", "label", "target", "outcome", "category", "type", "group", "species")
_TYPE = re.compile(
    r"[cdst]?|continuous|discrete|string|time|text|numeric|nominal|categorical|real|double|"
    r"(?:u?int|float)\d*|integer|bool(?:ean)?|str|object|<(?:dbl|int|chr|fct|ord|lgl|date|dttm)>"
)
_ROLES = {"", "class", "meta", "ignore", "weight", "c", "m", "i", "w"}
Row = tuple[int, Sequence[str]]  # A row's number in the file, and its cells.


@dataclass
class Layout:
    first_row: int  # The number of the first row of data.
    width: int
    header: list[str] | None = None
    notes: list[str] = field(default_factory=list)

    def name(self, j: int) -> str | None:
        text = " ".join(self.header[j].split()) if self.header and j < len(self.header) else ""
        return text or None


def is_blank(cells: Sequence[str]) -> bool:
    return not any(cell.strip() for cell in cells)


def find_layout(name: str, rows: Sequence[Row], dialect: Dialect) -> Layout:
    """`rows` are the first that are not blank."""
    if not rows:
        raise InputError(f"{name} is empty. Check the path, or export the file again.")
    header, notes = dialect.header, []
    if dialect.guess and header is not False and len(rows) > 3 and (count := _type_rows(rows[1:])):
        notes.append(
            f"{name}: left out row {', '.join(str(row[0]) for row in rows[1 : 1 + count])}, the "
            "columns' types or roles. They have no effect, so use problem.label, problem.drop and "
            "problem.categorical for what they say."
        )
        rows, header = [rows[0], *rows[1 + count :]], True
    sample = _Sample(rows)
    first = sample.first_clean_row()
    heads = sample.header_among(first)
    if header is False or heads is None:
        first = sample.first_row_of_table(first)
        heads = first if header or (header is None and sample.is_header(name, first)) else None
    if heads is not None:
        first = heads + 1
        while dialect.guess and sample.holds_units(first):
            first += 1
    elif header is None:
        notes.append(f"{name} has no header row. problem.header=true takes its first row as one.")
    if first >= len(rows):
        raise InputError(f"{name} has no rows of numbers. Check the file, or export it again.")
    names, used = (None, []) if heads is None else sample.full_names(heads, first)
    if skipped := [str(number) for i, (number, _) in enumerate(rows[:first]) if i not in used]:
        notes.append(f"{name}: left out row {', '.join(skipped)}, above the table's numbers.")
    return Layout(rows[first][0], max(sample.width, len(names or ())), names, notes)


def _type_rows(rows: Sequence[Row]) -> int:
    """How many rows under the header state the columns' types and then their roles: 0, 1 or 2.

    Such a cell is no value of its column. Orange may list those values instead of naming a type.
    """
    types, roles, *body = ([cell.strip().lower() for cell in cells] for _, cells in rows)
    below = [{row[j] for row in body if j < len(row)} - {"", "?"} for j in range(len(types))]
    if not all(
        cell not in values and (_TYPE.fullmatch(cell) or (values and values <= set(cell.split())))
        for cell, values in zip(types, below, strict=True)
    ):
        return 0
    are_roles = all(role in _ROLES - values for role, values in zip(roles, below, strict=False))
    if are_roles and any(len(role) != 1 for role in roles):  # Letters alone may be data.
        return 2
    return any(  # Without roles, only a word above numbers is surely no data.
        cell and set(map(kind, values)) - {Kind.MISSING} == {Kind.NUMBER}
        for cell, values in zip(types, below, strict=True)
    )


class _Sample:
    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.cells = [[cell.strip() for cell in cells] for _, cells in rows]
        self.kinds = [[kind(cell) for cell in cells] for cells in self.cells]
        body = range(len(rows) // 2, len(rows))
        self.width = max(statistics.multimode(len(self.cells[i]) for i in body))
        self.typical = statistics.median_high(self.filled(i) for i in body)
        self.body = [self.cells[i] for i in body]
        counts = Counter((j, each) for i in body for j, each in enumerate(self.kinds[i]))
        self.valued = [
            j
            for j in range(self.width)
            if counts[j, Kind.NUMBER] + counts[j, Kind.DATE] >= max(1, counts[j, Kind.TEXT])
        ]
        for j in self.valued:
            if not counts[j, Kind.DATE]:
                self._take_as_names(j)
        # R's header is a name short, so it has none above numbers in the last column alone.
        is_short = len(self.cells[0]) == self.width - 1 > 1 and set(self.kinds[0]) == {Kind.TEXT}
        if is_short and self.valued == [self.width - 1] and self._starts_with_row_names(0):
            self.cells[0], self.kinds[0] = ["", *self.cells[0]], [Kind.MISSING, *self.kinds[0]]

    def _take_as_names(self, j: int) -> None:
        """Above numbers, Jan2020 is a name, and so is true among other names."""
        has_words = any(j < len(row) and row[j].isalpha() for row in self.body)
        for cells, kinds in zip(self.cells, self.kinds, strict=True):
            if j < len(cells) and kinds[j] is not Kind.MISSING:
                is_word = cells[j].isalpha() and not has_words
                if kinds[j] is Kind.DATE or (is_word and not any(map(ANY_NUMBER.match, cells))):
                    kinds[j] = Kind.TEXT

    def filled(self, i: int) -> int:
        return sum(map(bool, self.cells[i]))

    def count(self, i: int, *kinds: Kind) -> int:
        """Of row i's cells in the columns that hold numbers or dates."""
        return sum(self.kinds[i][j] in kinds for j in self.valued if j < len(self.kinds[i]))

    def is_full(self, i: int) -> bool:
        lacks_first_name = len(self.cells[i]) > 1 and not self.cells[i][0]
        return 2 * (self.filled(i) + lacks_first_name) > self.typical

    def first_clean_row(self) -> int:
        """The first row with nothing but values where the table has values."""
        for i in range(len(self.rows)):
            if self._has_values(i) and self.is_full(i) and not self.count(i, Kind.TEXT):
                return i
        full = (i for i in range(len(self.rows)) if self.is_full(i))
        return len(self.rows) if self.valued else next(full, 0)

    def header_among(self, end: int) -> int | None:
        """The row of names above row `end`: the one with most names, in the last block of text."""
        block: list[int] = []
        for i in range(end):
            if self.is_full(i) and self.count(i, Kind.TEXT) and not self._has_values(i):
                follows = block and self.rows[i][0] == self.rows[block[-1]][0] + 1
                block = [*block, i] if follows else [i]
        fitting = [i for i in block if self.filled(i) <= self.width]  # A title may be longer.
        return max(fitting or block, key=lambda i: len(set(self.cells[i]) - {""}), default=None)

    def _has_values(self, i: int) -> bool:
        return self.count(i, Kind.NUMBER, Kind.DATE) > 0

    def holds_units(self, i: int) -> bool:
        if i >= len(self.rows) or len(self.valued) < 2:
            return False
        is_a_rule = not "".join(self.cells[i]).strip("-")
        return is_a_rule or (self.count(i, Kind.TEXT) > 0 and not self._has_values(i))

    def first_row_of_table(self, clean: int) -> int:
        """Rows above a clean one belong to the table unless they are short and hold text."""
        first = clean
        while first and (self.is_full(first - 1) or not self.count(first - 1, Kind.TEXT)):
            is_title = not self.is_full(first - 1) and not self._has_values(first - 1)
            if is_title and Kind.TEXT in self.kinds[first - 1]:
                break
            first -= 1
        return min(first, len(self.rows) - 1)

    def is_header(self, name: str, i: int) -> bool:
        """For a first row that is not plainly names: 0,1,2 or id,2020,2021 may be either."""
        verdict = self._are_numbers_names(i) if self.valued else self._are_words_names(i)
        if verdict is None:
            raise InputError(
                f"{name}, row {self.rows[i][0]} ({', '.join(self.cells[i][:6])[:80]}) may be names "
                "or data. Set problem.header=true or problem.header=false."
            )
        return verdict

    def _below(self, i: int, j: int) -> list[str]:
        return [row[j].casefold() for row in self.cells[i + 1 :] if j < len(row)]

    def _are_words_names(self, i: int) -> bool | None:
        """A name does not come again in its column."""
        words = [cell.casefold() for cell in self.cells[i] if cell]
        again = sum(
            cell.casefold() in self._below(i, j) for j, cell in enumerate(self.cells[i]) if cell
        )
        if 2 * again >= len(words) or all(word in BOOLEANS for word in words):
            return False
        return None if again else True

    def _are_numbers_names(self, i: int) -> bool | None:
        cells, has_rows = self.cells[i], i + 1 < len(self.cells)
        places = [j for j, each in enumerate(self.kinds[i]) if each is Kind.NUMBER]
        numbers = [cells[j] for j in places]
        under = [cell for j in places for cell in self._below(i, j)]
        are_whole = bool(numbers) and all(map(str.isdecimal, numbers))
        stands_out = are_whole and _is_mostly(r".*[.,]\d*[1-9].*", under)
        counts_up = len(numbers) > 1 and numbers == [str(j) for j in range(len(numbers))]
        texts = self.count(i, Kind.TEXT)
        new_words = [
            cell.casefold()
            for j, cell in enumerate(cells)
            if j not in self.valued
            and self.kinds[i][j] is Kind.TEXT
            and cell.casefold() not in (below := self._below(i, j))
            and 2 * len(set(below)) <= len(below)
        ]
        if has_rows and counts_up and (not cells[0] or (len(numbers) > 2 and stands_out)):
            return True
        has_slip = any(
            re.fullmatch(r"[-\d.,]+\D?[\d.,]*", cells[j])
            for j in self.valued
            if j < len(cells) and self.kinds[i][j] is Kind.TEXT
        )
        if (
            texts > len(numbers)
            or (texts and stands_out and not has_slip)
            or set(new_words) & set(_LABEL_NAMES)
        ):
            return True
        if has_rows and len(numbers) > 1 and all(re.fullmatch(_YEAR, each) for each in numbers):
            steps = {int(b) - int(a) for a, b in itertools.pairwise(numbers)}
            is_regular = len(steps) == 1 and abs(min(steps)) in (1, 2, 5, 10)
            if _is_mostly(r"[12][,.' ]?\d{3}(?:[.,]\d*)?", under):  # Values of the same size.
                return None if texts or (is_regular and (stands_out or len(numbers) > 2)) else False
            return True if is_regular or stands_out else None
        is_doubtful = (counts_up and len(numbers) > 2) or (stands_out and (counts_up or new_words))
        return None if texts or (has_rows and is_doubtful) else False

    def full_names(self, i: int, first: int) -> tuple[list[str], list[int]]:
        """The names in row i, joined with a row next to it where they repeat, and the rows used."""
        names = self.names(i)
        is_merged = i + 1 < first and "" in names[1:] and _repeats(self.cells[i + 1])
        for other in (i + 1, i - 1) if is_merged or _repeats(names) else ():
            if 0 <= other < first and len(self.cells[other]) == len(names):
                used = sorted((i, other))
                # A sheet writes a name once, above the first of the columns that it spans.
                upper: Iterable[str] = itertools.accumulate(
                    self.cells[used[0]], lambda left, cell: cell or left
                )
                pairs = zip(upper, self.cells[used[1]], strict=True)
                joined = [" ".join(pair).strip() for pair in pairs]
                if len(set(joined)) == len(joined):
                    if used[1] + 1 < first and self.filled(first - 1) == 1:  # The index's name.
                        joined[0], used = self.cells[first - 1][0], [*used, first - 1]
                    return joined, used
        return names, [i]

    def names(self, i: int) -> list[str]:
        names = list(self.cells[i])
        while len(names) > self.width and not names[-1]:
            names.pop()
        last_is_used = any(len(row) == self.width and row[-1] for row in self.body)
        if len(names) == self.width - 1 and last_is_used and self._starts_with_row_names(i):
            return ["", *names]  # R writes no name above its row names.
        return names

    def _starts_with_row_names(self, i: int) -> bool:
        """They are distinct, and R names a repeat of row 2 as 2.1."""
        firsts = self._below(i, 0)
        fractions = [each for each in firsts if re.fullmatch(r"-[\d.,]+|\d*[.,]\d+", each)]
        are_repeats = all(each.partition(".")[0] in firsts for each in fractions)
        return len(set(firsts)) == len(firsts) and are_repeats


def _repeats(names: list[str]) -> bool:
    filled = list(filter(None, names))
    return len(set(filled)) < len(filled)


def _is_mostly(pattern: str, cells: list[str]) -> bool:
    return 2 * sum(bool(re.fullmatch(pattern, cell)) for cell in cells) > len(cells)
