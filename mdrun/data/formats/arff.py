"""ARFF, as Weka, OpenML and KEEL write it."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

import pyarrow as pa

from mdrun.data import cells, limits
from mdrun.data.parsing import matches, parse_numbers, text_column
from mdrun.data.table import Column, Table, unread_column
from mdrun.errors import InputError

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"(?i)@attribute\s+({_QUOTED}|[^\s{{]+)\s*(.*)")
_CELL = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})|[^,\t]*)\s*?(?:[,\t]|$)")
# A percent sign that ends a number, as in 5%, belongs to it.
_COMMENT = re.compile(rf"(?<![^\s,{{])({_QUOTED})|(?!(?<=\d)%\s*(?:[,}}%]|$))%.*")
_WEIGHT = re.compile(r"(?:,|(?<=\S)\s|(?<=\}))\s*\{\s*([-+.\deE]+)\s*\}$")
_NOMINAL = re.compile(rf"\{{((?:{_QUOTED}|[^}}])*+)")
_DATE_FIELDS = {
    **{"yyyy": "%Y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "dd": "%d", "d": "%d"},
    **{"HH": "%H", "H": "%H", "hh": "%I", "h": "%I", "a": "%p", "mm": "%M", "ss": "%S"},
    **{"SSS": "%f", "Z": "%z", "X": "%z", "XXX": "%z", "EEE": "%a", "EEEE": "%A"},
}


def is_arff(content: bytes) -> bool:
    return re.match(rb"(?i)(?:\s|%[^\n]*\n)*+@relation\b", content) is not None


def read_arff(name: str, content: bytes) -> Table:
    lines = _lines(content)
    attributes = list(_attributes(lines))
    zeros = [_zero(kind) for _, kind in attributes]
    data = list(lines)
    limits.check_cells(name, len(data), len(zeros), limits.MOST_SHEET_CELLS)
    rows, weights = [], set()
    for number, line in data:
        weight = _WEIGHT.search(line) if line.endswith("}") else None
        weights.add(float(weight[1]) if weight else 1.0)
        rows.append(_row(name, number, line[: weight.start()].strip() if weight else line, zeros))
    by_column = zip(attributes, zip(*rows, strict=True), strict=False)
    numbers = [number for number, _ in data]
    table = Table(name, [_column(*each, texts) for each, texts in by_column], numbers.__getitem__)
    if len(weights) > 1:  # Equal weights change no mean.
        table.columns.append(unread_column("row_weight", len(rows), "ARFF's weights for the rows"))
        table.notes.append(f"{name}: its rows have weights, which are not used.")
    parse_numbers(table, ".")
    return table


def _lines(content: bytes) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(bytes.decode, io.BytesIO(content)), 1):
        if text := (_COMMENT.sub(r"\1", line) if "%" in line else line).strip():
            yield number, text


def _attributes(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[str, str]]:
    """Names and types, without those inside a relational attribute."""
    depth = 0
    for _, line in lines:
        if line.lower().startswith("@data"):
            return
        if found := _ATTRIBUTE.match(line):
            if depth == 0:
                yield _unquoted(found[1]), found[2]
            depth += found[2].lower().startswith("relational")
        elif depth and line.lower().startswith("@end"):
            depth -= 1


def _declared(kind: str) -> list[str]:
    """The values of a nominal attribute."""
    return list(map(_unquoted, _cells(found[1]))) if (found := _NOMINAL.match(kind)) else []


def _zero(kind: str) -> str:
    """What a sparse row omits."""
    return next(iter(_declared(kind)), "0")


def _column(title: str, kind: str, texts: Sequence[str]) -> Column:
    if kind.lower().startswith("date"):
        return _dates(title, _unquoted(kind[4:]), texts)
    if not re.match(r"(?i)\{|numeric|real|integer|string", kind):
        return unread_column(title, len(texts), f"values of the type {kind[:40]!r}")
    is_string = kind.lower().startswith("string")
    return text_column(
        title,
        pa.array(texts, pa.string()),
        is_nominal=kind.startswith("{"),
        no_gaps=cells.MISSING if is_string else tuple(map(str.lower, _declared(kind))),
    )


def _dates(title: str, pattern: str, texts: Sequence[str]) -> Column:
    """By the declared pattern, or else if they are written as any file's dates may be."""
    with suppress(KeyError, ValueError, re.error):
        form = re.sub(
            r"'([^']*)'|([A-Za-z])\2*", lambda part: part[1] or _DATE_FIELDS[part[0]], pattern
        )
        if "%Y" in form:
            iso = {each: datetime.strptime(each, form).isoformat() for each in set(texts) - {""}}
            texts = [iso.get(each, "").removesuffix("T00:00:00") for each in texts]
    column = text_column(title, pa.array(texts, pa.string()), is_date=True)
    if not matches(column.texts, f"{cells.DATE}|^$").all():
        return unread_column(title, len(texts), f"dates declared as {pattern[:40]!r}")
    return column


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
    return ["" if cell.strip() == "?" else _unquoted(cell) for cell in row[: len(zeros)]]


def _cells(line: str) -> list[str]:
    is_plain = "'" not in line and '"' not in line and "," in line
    return [cell.strip() for cell in (line.split(",") if is_plain else _CELL.findall(line))]


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return re.sub(r"\\(.)", r"\1", cell[1:-1]) if cell[:1] in ("'", '"') else cell
