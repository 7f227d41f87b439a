"""Further tables in a text file. Rows above the chosen one are blanked, to keep its numbers."""

import itertools
import re
from collections.abc import Iterator, Sequence

from mdrun.data.cells import Kind, kind
from mdrun.data.source import Dialect
from mdrun.data.table import position
from mdrun.errors import InputError

_GAP = re.compile(rb"\n(?:[ \t,;|]*\n)+")
_MOST_TITLE_LINES = 8


def is_prose(row: Sequence[str]) -> bool:
    kinds = [kind(cell) for cell in row if cell.strip()]
    return kinds[0] is Kind.TEXT and 3 * kinds.count(Kind.TEXT) >= 2 * len(kinds)


def chosen_table(
    name: str, content: bytes, delimiter: str, dialect: Dialect
) -> tuple[bytes, list[str]]:
    """The first table, or the one at the position problem.sheet, and a note on it."""
    later = list(_later_tables(content, delimiter))
    if not later:
        return content, []
    starts = [0, *(start for start, _ in later), len(content)]
    row = content.count(b"\n", 0, starts[1]) + 1
    about = f"{name} has a second table from row {row}, and {len(later) + 1} in all."
    has_title = later[0][1]
    if dialect.sheet is None and not (has_title and dialect.guess):
        raise InputError(
            f"{about} Choose one with problem.sheet, where 0 is the first. If they are one table, "
            "remove the lines between its parts."
        )
    places = [str(j) for j in range(len(later) + 1)]
    j = position("problem.sheet", dialect.sheet or 0, places, name, "table")
    above = b"\n" * content.count(b"\n", 0, starts[j])
    note = f"{about} Read table {j}, counting from 0. problem.sheet picks another."
    return above + content[starts[j] : starts[j + 1]], [note]


def _later_tables(content: bytes, delimiter: str) -> Iterator[tuple[int, bool]]:
    """Where data, a blank line, names and data follow each other, and whether there is a title."""
    for gap in _GAP.finditer(content):
        below = (_kinds(line, delimiter) for line in _lines(content, gap.end()))
        head = list(itertools.islice(itertools.takewhile(_is_no_data, below), _MOST_TITLE_LINES))
        if not 0 < len(head) < _MOST_TITLE_LINES or len(head[-1]) < 2 or Kind.TEXT not in head[-1]:
            continue
        has_data = next(itertools.islice(_lines(content, gap.end()), len(head), None), None)
        above = content[max(0, gap.start() - 2**16) : gap.start()].rsplit(b"\n", 2)[-2:]
        if has_data and not any(_is_no_data(_kinds(line, delimiter)) for line in above):
            yield gap.end(), len(head) > 1


def _lines(content: bytes, start: int) -> Iterator[bytes]:
    lines = re.compile(rb"[^\n]+").finditer(content, start)
    return (line[0] for line in lines if line[0].strip(b" \t,;|"))


def _kinds(line: bytes, delimiter: str) -> list[Kind]:
    cells = line.decode(errors="replace").split(None if delimiter == " " else delimiter)
    return [kind(cell.strip(' "')) for cell in cells[:50]]


def _is_no_data(kinds: list[Kind]) -> bool:
    values = kinds.count(Kind.NUMBER) + kinds.count(Kind.DATE)
    return values < 2 or 2 * values < kinds.count(Kind.TEXT)
