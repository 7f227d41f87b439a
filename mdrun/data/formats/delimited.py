"""CSV and its kin. Arrow reads them; the csv module finds the layout and tidies odd rows."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.csv

from mdrun.data import cells
from mdrun.data.formats import aligned, sections
from mdrun.data.formats.comments import Comments, may_hold_comments, without_comments
from mdrun.data.layout import SAMPLE_ROWS, Layout, Row, find_layout, is_blank
from mdrun.data.parsing import parse_numbers, text_column
from mdrun.data.source import Dialect
from mdrun.data.table import Column, Table
from mdrun.errors import InputError

_DELIMITERS = "\t;|, "
_ONE_COLUMN = "\x1f"  # A delimiter that no file has.
# With row names.
_R_VECTOR = re.compile(rb'"[^"\n]+"\n"[^"\n]+"[ \t,;](?:[^ \t,;\n]+|"[^"\n]*")\n')
_SAMPLE_BYTES = 2**20


@dataclass(frozen=True)
class _Text:
    name: str
    content: bytes
    delimiter: str

    def rows(self, strict: bool = True) -> Iterator[Row]:
        """Each row that is not blank or a remark, with the number of its first line."""
        lines: Any = io.TextIOWrapper(io.BytesIO(self.content), encoding="utf-8", newline="\n")
        if self.delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        else:  # Spaces after a closing quote are harmless, and a strict reader would stop at them.
            ends = re.compile(rf'(?<=")[ ]+(?={re.escape(self.delimiter)}|$)')
            lines = (ends.sub("", line) for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=strict)
        number = 1
        try:
            for row in reader:
                if not is_blank(row) and not _is_remark(row, number):
                    yield number, row
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.name}, row {number}: {error}. Check that its quotes come in pairs."
            ) from None

    def sample(self, strict: bool = True) -> list[Row]:
        found, size = [], 0
        for row in itertools.islice(self.rows(strict), SAMPLE_ROWS):
            found.append(row)
            if (size := size + sum(map(len, row[1]))) > _SAMPLE_BYTES and len(found) > 7:
                break
        return found


def _is_remark(row: list[str], number: int) -> bool:
    if number == 1 and re.fullmatch(r"sep=.?", "".join(row).strip(), re.IGNORECASE):
        return True
    return len(row) == 1 and row[0].startswith("```")


def read_delimited(name: str, content: bytes, dialect: Dialect) -> Table:
    csv.field_size_limit(2**27)
    content, comments = without_comments(content)
    text = _Text(name, content, dialect.delimiter or _delimiter(name, content, dialect.decimal))
    if _may_be_aligned(text, dialect) and (tabbed := aligned.with_tabs(content)):
        text, content = _Text(name, tabbed, "\t"), tabbed
    # A large file whose columns read as numbers to its end holds no second table.
    if len(content) > _SAMPLE_BYTES:
        with suppress(InputError):
            return _table(text, comments, dialect, is_strict=True)
    content, notes = sections.chosen_table(name, content, text.delimiter, dialect)
    table = _table(replace(text, content=content), comments, dialect, is_strict=False)
    table.notes += notes
    return table


def _may_be_aligned(text: _Text, dialect: Dialect) -> bool:
    """By its first lines, to spare a large file. A comma that the header lacks is no delimiter."""
    head = b"".join(io.BytesIO(text.content).readlines(2**16)).lstrip(b"\n")
    is_delimited = dialect.delimiter or text.delimiter.encode() in head.partition(b"\n")[0]
    return (text.delimiter == " " or not is_delimited) and bool(aligned.with_tabs(head))


def _table(text: _Text, comments: Comments, dialect: Dialect, is_strict: bool) -> Table:
    form = _form(text, comments, dialect)
    arrow, is_tidied = _read(text, form, is_strict)
    columns = [each.to_numpy() if each.type == pa.float64() else each for each in arrow.columns]
    return form.table(columns, lambda: text.content, is_tidied)


@dataclass(frozen=True)
class TextForm:
    """What a file's first rows tell of it."""

    name: str
    delimiter: str
    decimal: str | None
    layout: Layout
    plain: set[int]  # The columns that are read as numbers at once.
    start: int  # Where the first row of data begins.

    def read(self, rows: bytes) -> Any:
        """None unless these are whole rows that need no tidying, and no comments."""
        has_quotes = b'"' in rows
        if self.delimiter == " " or (has_quotes and _is_odd(rows)) or may_hold_comments(rows):
            return None
        return _by_arrow(
            pa.py_buffer(rows), self.delimiter, self.layout.width, [self.plain], has_quotes
        )

    def table(
        self, read: list[Any], content: Callable[[], bytes], is_tidied: bool = False
    ) -> Table:
        def row_number(row: int) -> int:
            return _row_number(_Text(self.name, content(), self.delimiter), layout, row, is_tidied)

        layout, columns = self.layout, []
        for j, values in enumerate(read):
            title, is_named = layout.name(j) or f"x{j}", layout.name(j) is not None
            if isinstance(values, pa.ChunkedArray):
                columns.append(text_column(title, values, is_named))
            else:
                columns.append(Column(title, values, None, is_named))
        table = Table(self.name, columns, row_number, layout.notes, is_typed_in=True)
        has_points = any(column.texts is None for column in columns) and self.delimiter != ","
        parse_numbers(table, "." if has_points else self.decimal, self.delimiter)
        return table


def plain_form(name: str, head: bytes, dialect: Dialect) -> TextForm | None:
    """Of a large file that begins so. None if it has comments, or no column of plain numbers."""
    if may_hold_comments(head):
        return None
    csv.field_size_limit(2**27)
    text = _Text(name, head, dialect.delimiter or _delimiter(name, head, dialect.decimal))
    form = _form(text, Comments({}, []), dialect)
    return form if form.plain else None


def _form(text: _Text, comments: Comments, dialect: Dialect) -> TextForm:
    sample = text.sample()
    if sample and _R_VECTOR.match(text.content) and len(sample[0][1]) == 1:
        sample[0] = sample[0][0], ["", *sample[0][1]]
    layout, start = _layout(text, sample, comments, dialect), 0
    body = [row for number, row in sample if number >= layout.first_row]
    plain = _plain_columns(body, text.delimiter, dialect.decimal)
    plain = {j for j in plain if (layout.name(j) or f"x{j}").casefold() not in dialect.verbatim}
    for _ in range(layout.first_row - 1):
        start = text.content.index(b"\n", start) + 1
    return TextForm(text.name, text.delimiter, dialect.decimal, layout, plain, start)


def _is_odd(content: bytes, start: int = 0) -> bool:
    """Whether its quotes need tidying."""
    return content.count(b'"', start) % 2 == 1 or b' "' in content


def _layout(text: _Text, sample: list[Row], comments: Comments, dialect: Dialect) -> Layout:
    """NumPy writes the header as the last comment above the numbers."""
    unused, layout = list(comments.lines), None
    above = [number for number in comments.lines if sample and number < sample[0][0]]
    if above and dialect.header is not False:
        line = _Text(text.name, comments.lines[above[-1]].encode(), text.delimiter)
        names = [cell for _, row in line.rows(strict=False) for cell in row]
        are_names = dialect.header or not any(
            cells.ANY_NUMBER.match(n.strip()) or n.endswith(":") for n in names
        )
        if are_names and len(names) == statistics.mode(len(row) for _, row in sample):
            with suppress(InputError):
                layout = find_layout(text.name, sample, replace(dialect, header=None))
        if layout and layout.header is None and layout.first_row == sample[0][0]:
            layout = Layout(layout.first_row, layout.width, names)
            unused.remove(above[-1])
        else:
            layout = None
    layout = layout or find_layout(text.name, sample, dialect)
    for what, numbers in (("row", unused), ("the end of row", comments.trailing)):
        if numbers:
            listed = ", ".join(map(str, numbers[:6])) + ", …" * (len(numbers) > 6)
            layout.notes.append(f"{text.name}: left out {what} {listed}, a comment.")
    return layout


def _delimiter(name: str, content: bytes, decimal: str | None) -> str:
    if stated := re.match(rb'"?sep=([\x01-\x7f])"?[ ,;\t]*\n', content, re.IGNORECASE):
        return stated[1].decode()
    head = content[:_SAMPLE_BYTES]
    scores: dict[str, float] = {}
    even: dict[str, int] = {}  # How many rows have the usual number of cells.
    for delimiter in _DELIMITERS:
        if delimiter.encode() not in head or (delimiter == decimal and b'"' not in head):
            continue
        rows = [row for _, row in _Text(name, content, delimiter).sample(strict=False)]
        body = rows[len(rows) // 2 :]
        if body and max(statistics.multimode(map(len, body))) > 1:
            even[delimiter] = list(map(len, rows)).count(max(statistics.multimode(map(len, body))))
            kinds = [cells.kind(cell) for row in body for cell in row[:200]]
            share = 1 - kinds.count(cells.Kind.TEXT) / len(kinds)
            is_one_column = delimiter == "," and _are_decimal_commas(rows)
            if delimiter == " ":
                is_even = len(set(map(len, body))) == 1 and (len(body[0]) > 2 or b'" "' in head)
                if not scores and (share >= 0.5 or (is_even and (share or b'" "' in head))):
                    scores[delimiter] = share
            elif not is_one_column and not (delimiter == "\t" and _are_spaced_numbers(body)):
                scores[delimiter] = share
    if any(even[each] > even.get(",", 0) for each in scores.keys() & set("\t;|")):
        scores.pop(",", None)  # Its commas are decimal marks, as the header has none.
    return max(scores, key=lambda delimiter: scores[delimiter], default=_ONE_COLUMN)


def _are_spaced_numbers(rows: list[Sequence[str]]) -> bool:
    """Between tabs, cells such as 18.0   8: the file is aligned with both."""
    return all(any(map(cells.are_spaced_numbers, row)) for row in rows)


def _are_decimal_commas(rows: list[Sequence[str]]) -> bool:
    """One name above rows such as 12,5."""
    numbers = (cells.kind(",".join(row)) is cells.Kind.NUMBER for row in rows[1:])
    return len(rows[0]) == 1 and len(rows) > 1 and all(numbers)


def _plain_columns(body: list[Any], delimiter: str, decimal: str | None) -> set[int]:
    """The columns that Arrow can try to read as numbers, once the decimal mark is a point."""
    sampled = [cell.strip() for row in body for cell in row]
    has_commas = any("," in cell and cells.kind(cell) is cells.Kind.NUMBER for cell in sampled)
    shows_point = any(
        "." in cell and cells.PLAIN.match(cell) and not re.match(cells.NUMBER[","], cell)
        for cell in sampled
    )
    seems_point = not has_commas and (shows_point or delimiter == ",")
    if not (decimal == "." if decimal else seems_point):
        return set()
    width = max(map(len, body))
    return {
        j
        for j in range(width)
        if all(j < len(row) and cells.PLAIN.match(row[j].strip()) for row in body)
        and not cells.are_codes(row[j].strip() for row in body)
    }


def _read(text: _Text, form: TextForm, is_strict: bool) -> tuple[Any, bool]:
    """The rows of data, and whether they had to be tidied first. Strict is numbers or nothing."""
    layout, start = form.layout, form.start
    attempts = [form.plain] * bool(form.plain) + [set()] * (not is_strict)
    has_quotes = text.content.find(b'"', start) >= 0
    is_odd = has_quotes and _is_odd(text.content, start)
    if text.delimiter != " " and not is_odd and b"```" not in text.content[-20:]:
        body = pa.py_buffer(text.content)[start:]
        read = _by_arrow(body, text.delimiter, layout.width, attempts, has_quotes)
        if read is not None:
            return read, False
    if not is_strict:
        read = _by_arrow(pa.py_buffer(_tidied(text, layout)), ",", layout.width, attempts, True)
        if read is not None:
            return read, True
    raise InputError(f"{text.name} cannot be read as a table. Set problem.delimiter.")


def _by_arrow(
    body: Any, delimiter: str, width: int, attempts: list[set[int]], has_quotes: bool
) -> Any:
    names = [str(j) for j in range(width)]
    size = max(2**20, 2000 * width)
    reading = pyarrow.csv.ReadOptions(
        column_names=names, block_size=size, use_threads=len(body) > 2**23
    )
    parsing = pyarrow.csv.ParseOptions(
        delimiter=delimiter, quote_char=has_quotes and '"', newlines_in_values=has_quotes
    )
    for numeric in attempts:
        types = {name: pa.float64() if int(name) in numeric else pa.string() for name in names}
        converting = pyarrow.csv.ConvertOptions(column_types=types, null_values=[""])
        with suppress(pa.ArrowInvalid):
            return pyarrow.csv.read_csv(pa.BufferReader(body), reading, parsing, converting)
    return None


def _data_rows(text: _Text, layout: Layout) -> Iterator[Row]:
    return (row for row in text.rows() if row[0] >= layout.first_row)


def _tidied(text: _Text, layout: Layout) -> bytes:
    out = io.BytesIO()
    stream = io.TextIOWrapper(out, encoding="utf-8", newline="")
    writer, width = csv.writer(stream, lineterminator="\n"), layout.width
    needed = max((j + 1 for j in range(width) if layout.name(j)), default=width)
    fault = None  # A line of prose is a remark if no data follows it.
    for number, row in _data_rows(text, layout):
        if text.delimiter == "\t" and len(row) > width == sum(map(bool, row)):
            row = list(filter(None, row))  # Aligned with several tabs.
        if len(row) < needed or not is_blank(row[width:]):
            fault = fault or _wrong_length(text, layout, number, row)
            if not sections.is_prose(row):
                raise fault
            row = [text.delimiter.join(row)]
        elif fault and not sections.is_prose(row):
            raise fault
        writer.writerow([*row[:width], *[""] * (width - len(row))])
    stream.flush()
    return out.getvalue()


def _wrong_length(text: _Text, layout: Layout, number: int, row: Sequence[str]) -> InputError:
    j = min(len(row), layout.width - 1)
    fault = "ends before" if len(row) < layout.width else "goes on after"
    hint = " If a second table starts there, put a blank line above." * sections.is_prose(row)
    return InputError(
        f"{text.name}, row {number} has {len(row)} fields, not {layout.width}: it {fault} column "
        f"{layout.name(j) or f'x{j}'}. Mend or remove the row, or set problem.delimiter.{hint}"
    )


def _row_number(text: _Text, layout: Layout, row: int, is_tidied: bool) -> int:
    """Worked out only for a message. Arrow skips empty lines, and tidying all blank rows."""
    if is_tidied:
        numbers: Iterator[int] = (number for number, _ in _data_rows(text, layout))
    else:
        lines = io.TextIOWrapper(io.BytesIO(text.content), encoding="utf-8", newline="\n")
        reader = csv.reader(lines, delimiter=text.delimiter)
        numbers = (
            reader.line_num for each in reader if each and reader.line_num >= layout.first_row
        )
    return next(itertools.islice(numbers, row, None), row + layout.first_row)
