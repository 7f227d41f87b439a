"""Spreadsheets, read by calamine."""

import datetime
import io
import itertools
import re
import zipfile
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook

from mdrun.data import limits
from mdrun.data.cells import Kind, kind, spelt
from mdrun.data.layout import SAMPLE_ROWS, find_layout
from mdrun.data.parsing import parse_numbers, text_column
from mdrun.data.source import Dialect
from mdrun.data.table import Column, Table, position
from mdrun.errors import InputError


def read_workbook(name: str, content: bytes, archive: zipfile.ZipFile, dialect: Dialect) -> Table:
    _check_extent(name, archive)
    title, grid, notes = _chosen_sheet(
        name, CalamineWorkbook.from_filelike(io.BytesIO(content)), dialect
    )
    filled = ((number, row) for number, row in enumerate(grid, 1) if any(map(_text, row)))
    sample = [(n, list(map(_text, row))) for n, row in itertools.islice(filled, SAMPLE_ROWS)]
    layout = find_layout(title, sample, dialect)
    columns = [
        _column(layout.name(j), j, cells)
        for j, cells in enumerate(zip(*grid[layout.first_row - 1 :], strict=True))
    ]
    table = Table(
        title, columns, lambda row: row + layout.first_row, notes + layout.notes, is_typed_in=True
    )
    parse_numbers(table, dialect.decimal)
    return table


def _check_extent(name: str, archive: zipfile.ZipFile) -> None:
    """A sheet is laid out in full, so one cell in its far corner could take all the memory."""
    for part in archive.namelist():
        if re.search(r"sheets/[^/]+\.xml$", part, re.IGNORECASE):
            xml = _without_empty_cells(archive.read(part))
            letters = {match[1] for match in re.finditer(rb"""\br=["']([A-Za-z]+)\d""", xml)}
            rows = (int(match[1]) for match in re.finditer(rb"""\br=["'][A-Za-z]*(\d+)""", xml))
            width = max(map(_column_number, letters), default=1)
            limits.check_cells(name, max(rows, default=1), width, limits.MOST_SHEET_CELLS)


def _without_empty_cells(xml: bytes) -> bytes:
    """A format alone takes no room, unless a cell without an address takes its place from it."""
    if re.search(rb"<(?:\w+:)?(?:c|row)\b(?![^>]*\sr=)", xml):
        return xml
    for tag in (b"c", b"row"):
        xml = re.sub(rb"<((?:\w+:)?%s)\s[^>]*+>(?:(?<=/>)|\s*</\1>)" % tag, b"", xml)
    return xml


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _chosen_sheet(name: str, book: Any, dialect: Dialect) -> tuple[str, list[Any], list[str]]:
    names = book.sheet_names
    if dialect.sheet is not None and len(names) > 1:
        names = [names[position("problem.sheet", dialect.sheet, names, name, "sheet")]]
    grids = {each: book.get_sheet_by_name(each).to_python(skip_empty_area=False) for each in names}
    tables = [each for each in names if _holds_a_table(grids[each])] or names[:1]
    if len(tables) > 1:
        raise InputError(
            f"{name} has numbers on the sheets {', '.join(tables)}. Choose one with problem.sheet."
        )
    notes = [f"{name}: read the sheet {tables[0]}. problem.sheet picks another."]
    title = name if len(book.sheet_names) == 1 else f"{name}, sheet {tables[0]}"
    return title, grids[tables[0]], notes if len(names) > 1 else []


def _holds_a_table(grid: list[Any]) -> bool:
    numeric = (row for row in grid if any(kind(_text(cell)) is Kind.NUMBER for cell in row))
    return len(list(itertools.islice(numeric, 3))) == 3


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    return spelt(cell) if isinstance(cell, float) else str(cell).strip()


def _column(name: str | None, j: int, cells: tuple[Any, ...]) -> Column:
    values = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], float)
    column = Column(name or f"x{j}", values, None, name is not None)
    if np.isnan(values).any():
        column.texts = text_column("", pa.array(list(map(_text, cells)), pa.string())).texts
    return column
