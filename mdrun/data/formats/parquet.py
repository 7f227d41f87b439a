"""Parquet. The file's description settles which columns are read at all."""

import json
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from mdrun.data import cells, dates, limits
from mdrun.data.formats import binary
from mdrun.data.parsing import parsed_table
from mdrun.data.source import Dialect
from mdrun.data.table import Column, Table, position, unread_column
from mdrun.errors import InputError

_PERIOD = "pandas.period"
_ALWAYS_READ_BYTES, _LONGEST_NAME = 2**25, 1000  # Longer text names no class, category or row.


def read_parquet(name: str, content: bytes, dialect: Dialect) -> Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(content))
    facts, schema = file.metadata, file.schema_arrow
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    places = sorted(range(len(schema)), key=lambda j: schema.names[j] not in index)
    fields = [schema.field(j) for j in places]
    chunks = _chunks(file)
    columns = [unread_column(each.name.strip(), facts.num_rows, _kind(each)) for each in fields]
    unused = _unused(name, columns, dialect)
    wanted = [
        j
        for j, (field, column) in enumerate(zip(fields, columns, strict=True))
        if _is_readable(field) and (j not in unused or _may_be_dates(field, column, chunks))
    ]
    limits.check_cells(name, facts.num_rows, len(columns))
    names = [fields[j].name for j in wanted]
    size = sum(chunk.total_uncompressed_size for each in names for chunk in chunks.get(each, []))
    limits.check_unpacked(name, size, len(content))
    texts = [fields[j].name for j in wanted if binary.is_text(fields[j].type)]
    reader = ParquetFile(pa.BufferReader(content), metadata=facts, read_dictionary=texts).reader
    for j in wanted:
        columns[j] = _column(fields[j], reader.read_column(places[j]), len(content))
    for j, (field, column) in enumerate(zip(fields, columns, strict=True)):
        column.is_index = field.name in index
        if j in unused and column.unread:
            column.unread = "values named in problem.drop"
    return parsed_table(name, columns, dialect.decimal)


def _chunks(file: Any) -> dict[str, list[Any]]:
    """The description of each column's pieces."""
    facts = file.metadata
    groups = [facts.row_group(i) for i in range(facts.num_row_groups)]
    return {
        file.schema.column(j).path: [group.column(j) for group in groups]
        for j in range(facts.num_columns)
    }


def _unused(name: str, columns: list[Column], dialect: Dialect) -> set[int]:
    names, found = [column.name for column in columns], set()
    for each in dialect.unused:
        with suppress(InputError):  # The rules report a name that is wrong.
            found.add(position("problem.drop", each, names, name))
    return found


def _extension(field: Any) -> tuple[str, bytes]:
    """Its name and settings. Arrow knows those of pandas only once pandas has used them."""
    if isinstance(field.type, pa.BaseExtensionType):
        name = field.type.extension_name
        return name, field.type.__arrow_ext_serialize__() if name == _PERIOD else b""
    about = field.metadata or {}
    name = about.get(b"ARROW:extension:name", b"").decode()
    return name, about.get(b"ARROW:extension:metadata", b"")


def _kind(field: Any) -> str:
    return f"values of the type {(_extension(field)[0] or str(field.type))[:60]}"


def _is_readable(field: Any) -> bool:
    if extension := _extension(field)[0]:
        return extension == _PERIOD
    kind = field.type
    return binary.is_plain(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _may_be_dates(field: Any, column: Column, chunks: dict[str, list[Any]]) -> bool:
    """Dates put the rows in order even when they are dropped."""
    if binary.is_date(field.type) or _extension(field)[0] or dates.is_named_as_time(column):
        return True
    known = (chunk.statistics for chunk in chunks.get(field.name, []))
    ends = (end for each in known if each and each.has_min_max for end in (each.min, each.max))
    return any(cells.kind(str(end)) is cells.Kind.DATE for end in ends)


def _column(field: Any, values: Any, file_bytes: int) -> Column:
    if settings := _extension(field)[1]:
        values = _starts_of_periods(values, json.loads(settings)["freq"])
    if pa.types.is_dictionary(values.type):
        # Stored once, a long text takes its room again in every row.
        if binary.is_text(values.type.value_type):
            sizes = (pc.binary_length(each.dictionary).take(each.indices) for each in values.chunks)
            size = sum(pc.sum(each).as_py() or 0 for each in sizes)
            is_long = size > max(_ALWAYS_READ_BYTES, _LONGEST_NAME * len(values))
            if is_long or size > limits.most_unpacked(file_bytes):
                holds = f"text that unpacks to {size / 2**20:,.0f} MiB"
                return unread_column(field.name.strip(), len(values), holds)
        values = values.cast(values.type.value_type)
    return binary.typed_column(field.name, values)


def _starts_of_periods(values: Any, frequency: str) -> Any:
    import pandas as pd

    ordinals = values.cast(pa.int64()).fill_null(pd.NaT.value).to_numpy()
    return pa.array(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency).start_time)
