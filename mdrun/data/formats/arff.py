"""ARFF, as Weka, OpenML and KEEL write it."""

import io
import re

import pyarrow as pa

from mdrun.data import limits
from mdrun.data.parsing import parse_numbers, text_column
from mdrun.data.table import Table
from mdrun.errors import InputError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_CELL = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})|[^,\t]*)\s*?(?:[,\t]|$)")


def is_arff(content: bytes) -> bool:
    return re.match(rb"(?i)(?:\s|%[^\n]*\n)*+@relation\b", content) is not None


def read_arff(name: str, content: bytes) -> Table:
    lines = (line.decode().strip() for line in io.BytesIO(content))
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line[:1] not in "%")
    names, kinds = [], []
    for _, line in numbered:
        if line.lower().startswith("@data"):
            break
        if found := _ATTRIBUTE.match(line):
            names.append(_unquoted(found[1]))
            kinds.append(found[2])
    # What a sparse row omits is 0, or the first of a column's categories.
    zeros = [
        _unquoted(_cells(kind[1:].rstrip("}"))[0]) if kind[:1] == "{" else "0" for kind in kinds
    ]
    data = list(numbered)
    limits.check_cells(name, len(data), len(names), limits.MOST_SHEET_CELLS)
    rows = [_row(name, number, line, zeros) for number, line in data]
    columns = []
    for title, kind, cells in zip(names, kinds, zip(*rows, strict=True), strict=False):
        columns.append(text_column(title, pa.array(cells, pa.string())))
        columns[-1].is_nominal = kind.startswith("{")
    numbers = [number for number, _ in data]
    table = Table(name, columns, lambda row: numbers[row])
    parse_numbers(table, ".")
    return table


def _row(name: str, number: int, line: str, zeros: list[str]) -> list[str]:
    row = _cells(line)
    if line.startswith("{") and line.endswith("}"):
        row = list(zeros)
        for entry in filter(None, _cells(line[1:-1])):
            index, _, value = entry.partition(" ")
            if not index.isdecimal() or int(index) >= len(row):
                raise InputError(f"{name}, row {number}: {entry[:40]!r} is no ARFF entry. Mend it.")
            row[int(index)] = value
    if len(row) < len(zeros) or any(row[len(zeros) :]):
        raise InputError(
            f"{name}, row {number} has {len(row)} values, and its ARFF header has {len(zeros)} "
            "attributes. Mend or remove the row."
        )
    return [_unquoted(cell) for cell in row[: len(zeros)]]


def _cells(line: str) -> list[str]:
    is_plain = "'" not in line and '"' not in line and "," in line
    return [cell.strip() for cell in (line.split(",") if is_plain else _CELL.findall(line))]


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if cell[:1] in ("'", '"') else cell
