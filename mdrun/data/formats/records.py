"""JSON: records, one record a line, rows, columns, and the layouts that pandas writes."""

import json
import re
from typing import Any

import pyarrow as pa

from mdrun.data.parsing import parsed_table, text_column
from mdrun.data.source import Dialect
from mdrun.data.table import Column, Table, unread_column
from mdrun.errors import InputError


def is_json(content: bytes) -> bool:
    """Not a header such as [mm],[kg]."""
    return re.match(rb'\s*(?:\{\s*"|\[\s*[{\[]|\[\s*[-\d.eE+]+\s*,)', content[:1000]) is not None


def read_json(name: str, content: bytes, dialect: Dialect) -> Table:
    columns = _columns(name, _parsed(name, content.decode()))
    if len({column.values.size for column in columns}) != 1:
        raise _no_table(name)
    return parsed_table(name, columns, dialect.decimal)


def _parsed(name: str, text: str) -> Any:
    decoder, values, end = json.JSONDecoder(), [], 0
    start = re.compile(r"\S")
    try:
        while found := start.search(text, end):
            value, end = decoder.raw_decode(text, found.start())
            values.append(value)
    except json.JSONDecodeError as error:
        raise InputError(f"{name} is not valid JSON: {error}. Mend it, or save as CSV.") from None
    return values if len(values) > 1 else values[0]


def _columns(name: str, value: Any) -> list[Column]:
    if _are_all(value, dict):
        keys = dict.fromkeys(key for record in value for key in record)
        return [_column(key, [record.get(key) for record in value]) for key in keys]
    if _are_all(value, list):
        has_header = _are_all(value[0], str) and not _are_all(value[-1], str)
        return _from_rows(name, value[0] if has_header else None, value[has_header:])
    if isinstance(value, list):
        return [_column(None, value)]
    if _are_all(value.get("data"), list) and "columns" in value:
        index = [_column(None, value["index"])] if "index" in value else []
        return index + _from_rows(name, value["columns"], value["data"])
    parts = list(value.values())
    if len(tables := [part for part in parts if _are_all(part, dict)]) == 1:
        _refuse_columns_beside(name, value, tables[0])
        return _columns(name, tables[0])
    if _are_all(parts, dict):
        inner = list(dict.fromkeys(key for part in parts for key in part))
        if _are_row_names(list(value)) and not _are_row_names(inner):
            return [_column(None, list(value)), *_columns(name, parts)]
        by_name = [_column(key, [part.get(row) for row in inner]) for key, part in value.items()]
        return [_column(None, inner), *by_name]
    if _are_all(parts, list) and not any(_are_all(part, list) for part in parts):
        return [_column(key, part) for key, part in value.items()]
    raise _no_table(name)


def _refuse_columns_beside(name: str, parts: dict[str, Any], records: list[Any]) -> None:
    for key, part in parts.items():
        is_column = isinstance(part, list) and len(part) == len(records)
        if is_column and part is not records and part != list(records[0]):
            raise InputError(
                f"{name} has a list {key} beside its records, with a value for each. Move the "
                "values into the records, or remove the list."
            )


def _from_rows(name: str, names: list[Any] | None, rows: list[Any]) -> list[Column]:
    if len({len(row) for row in [*rows, names or rows[0]]}) > 1:
        raise _no_table(name)
    columns = enumerate(zip(*rows, strict=True))
    return [_column(None if names is None else str(names[j]), cells) for j, cells in columns]


def _column(name: str | None, cells: Any) -> Column:
    if not {list, dict}.isdisjoint(map(type, cells)):
        return unread_column(name or "x", len(cells), "lists or objects", bool(name))
    texts = ["" if cell is None else cell if type(cell) is str else repr(cell) for cell in cells]
    return text_column(name or "x", pa.array(texts, pa.string()), bool(name))


def _are_all(values: Any, kind: type) -> bool:
    return isinstance(values, list) and bool(values) and all(type(each) is kind for each in values)


def _are_row_names(keys: list[str]) -> bool:
    return all(key[:1].isdigit() for key in keys)


def _no_table(name: str) -> InputError:
    return InputError(
        f"{name} is JSON, but no table. Save it as a list of flat records, or as CSV."
    )
