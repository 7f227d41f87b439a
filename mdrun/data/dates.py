"""Rules for the rows' dates: which column has them, and the order that they give."""

import itertools
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mdrun.data import cells, times
from mdrun.data.parsing import is_among, matches, text_column
from mdrun.data.remedies import RefusalError
from mdrun.data.selection import ROW_NAMES, Selection
from mdrun.data.table import Column, Table
from mdrun.errors import InputError
from mdrun.support.arrays import Vector

_DATE_NAME = re.compile(r"dates?|datum|fecha|date ?time|time ?stamp|y+ ?m+ ?d*|caldt|trade ?date")
_PERIOD_NAME = re.compile(r"time|year|quarter|month|week|day|period|jahr|monat|tag")
_CALENDAR = ("year", "quarter", "month", "week", "day")
# Years, spreadsheet days, and Unix seconds to nanoseconds, up to about 2100.
_YEARS, _SHEET_DAYS = (1500, 2200), (10_000, 73_000)
_UNIX = tuple((1e8 * unit, 4.1e9 * unit) for unit in (1, 1e3, 1e6, 1e9))
_MOST_SAMPLED = 500
_FILE_ORDER = "problem.order=file takes the rows as they stand."


def find_the_dates(selection: Selection) -> None:
    """A column of dates, or one of numbers whose name and values say that it is one."""
    table = selection.table
    selection.date = _date_column(table, anywhere=selection.goal.is_portfolio)
    if selection.goal.is_portfolio and (selection.source.guess or selection.source.order == "date"):
        _join_the_parts_of_dates(selection)


def put_in_order(selection: Selection) -> None:
    """problem.order. Rows of the same date keep their order."""
    table, column, labels = selection.table, selection.date, selection.label_table
    theirs = None if labels is table else _date_column(labels)
    theirs = None if theirs is selection.label else theirs
    is_asked = selection.source.order == "date"
    if column is None or (column in selection.features and not is_asked):
        if is_asked:
            raise InputError(
                f"problem.order=date needs a column of dates, and {table.name} has none. Write "
                "them as 2024-01-31, or call the first column date."
            )
        for names, reason in selection.left_out.items() if sorts_by_itself(selection) else ():
            if reason == ROW_NAMES and (is_named_as_time(names) or _years_fall(names)):
                raise _unreadable(table, names)
        selection.date = None
        return
    if not (is_asked or sorts_by_itself(selection)):
        if theirs:
            _compare(table, column, labels, theirs)
        if selection.source.order == "auto" and _is_newest_first(column):
            table.notes.append(
                f"{table.name} starts with its latest date, and rows are used in file order. "
                "For an online run, problem.order=date sorts them."
            )
        return
    if not is_asked and column.is_date and not holds_days(column):
        selection.note(f"{column.name} has no years, so the rows are used in file order.")
        return
    selection.times = times_of(table, column)
    order = np.argsort(selection.times, kind="stable")
    if (order != np.arange(order.size)).any():
        selection.note(f"sorted the rows by {column.name}, oldest first. {_FILE_ORDER}")
        table.take_rows(order)
        selection.times = selection.times[order]
        if labels is not table and not theirs:
            labels.take_rows(order)
    if theirs:
        labels.take_rows(np.argsort(times_of(labels, theirs), kind="stable"))
        _compare(table, column, labels, theirs)


def point_out_disorder(selection: Selection) -> None:
    """An online run takes its rows in turn, so dates that go back let it see the future."""
    table, column = selection.table, _date_column(selection.table)
    if column is None or column is selection.label or selection.source.order != "auto":
        return
    if sorts_by_itself(selection) or (column.is_date and not holds_days(column)):
        return
    if column is selection.date and _is_newest_first(column):  # That has its note already.
        return
    rows = np.flatnonzero(~_absent(column))
    falls = [np.flatnonzero(np.diff(each) < 0) for each in _readings(column, rows)]
    if not falls:
        selection.note(
            f"cannot tell whether the dates in {column.name} are in order, so an online run may "
            f"train on the future. Write them all as 2024-01-31. {_FILE_ORDER}"
        )
    elif (fewest := min(falls, key=len)).size:
        above, row = rows[fewest[0] : fewest[0] + 2].tolist()
        table.notes.append(
            f"{table.where(row, column)}: {column.text(row)} follows {column.text(above)}, so an "
            f"online run trains on the future. problem.order=date sorts the rows. {_FILE_ORDER}"
        )


def sorts_by_itself(selection: Selection) -> bool:
    source = selection.source
    return selection.goal.is_portfolio and source.order == "auto" and source.guess


def times_of(table: Table, column: Column) -> Any:
    """A number for each row that rises with its date."""
    refuse_strangers(table, column)
    for row in np.flatnonzero(_absent(column))[:1].tolist():
        raise InputError(f"{table.where(row, column)}: the date is missing. {_FILE_ORDER}")
    if holds_days(column):
        for row in np.flatnonzero(matches(column.texts, cells.WITHOUT_YEAR))[:1].tolist():
            raise InputError(
                f"{table.where(row, column)}: {column.text(row)} is no full date, so it has no "
                f"place among the others. Write its date, or remove the row. {_FILE_ORDER}"
            )
    found = _readings(column, np.arange(table.height))
    if not found:
        raise _unreadable(table, column)
    orders = [np.argsort(each, kind="stable") for each in found]
    if len(found) == 1 or np.array_equal(orders[0], orders[1]):
        return found[0]
    if len(steady := [each for each in found if _never_turns(each)]) == 1:
        return steady[0]
    raise InputError(
        f"{table.name}: the dates in {column.name}, such as {column.text(0)}, may start with the "
        f"day or the month, and their order depends on it. Write them as 2024-01-31. {_FILE_ORDER}"
    )


def _absent(column: Column) -> Any:
    return is_among(column.texts, cells.MISSING) if column.is_date else np.isnan(column.values)


def _years_fall(names: Column) -> bool:
    """In names such as FY2024, which are dates of no known form."""
    found = pc.extract_regex(names.texts, r"(?:^|\D)(?P<year>(?:19|20)\d\d)(?:\D|$)")
    return not found.null_count and bool((np.diff(found.field(0).cast("int64")) < 0).any())


def _unreadable(table: Table, column: Column) -> InputError:
    return InputError(
        f"{table.name}: cannot put the dates in {column.name} in order, such as "
        f"{column.text(0)}. Write them as 2024-01-31. {_FILE_ORDER}"
    )


def refuse_strangers(table: Table, column: Column) -> None:
    """A row without a date among dated ones is likely no data."""
    if column.is_date and table.is_typed_in:
        strange = ~(matches(column.texts, cells.DATE) | is_among(column.texts, cells.MISSING))
        for row in np.flatnonzero(strange)[:1].tolist():
            raise RefusalError(
                f"{table.where(row, column)}: {column.text(row)[:40]!r} is not a date. If the row "
                "is no data, remove it. If it is, leave the column out with problem.drop.",
                {"drop": [table.handle(column)]},
                f"Only you can say whether row {table.row_number(row)} is data. The keys keep it.",
            )


def is_named_as_time(column: Column) -> bool:
    return bool(_DATE_NAME.fullmatch(column.word) or _PERIOD_NAME.fullmatch(column.word))


def is_named_as_date(column: Column) -> bool:
    return _DATE_NAME.fullmatch(column.word) is not None


def holds_days(column: Column) -> bool:
    """Unlike a column of nothing but times such as 1:30, which may be durations."""
    if not column.is_date:
        return False
    lacks_year = matches(column.texts, cells.WITHOUT_YEAR)
    return bool(not lacks_year.any() or matches(column.texts.filter(~lacks_year), cells.DATE).any())


def counts_time(column: Column, is_saved_index: bool = False, of_prices: bool = False) -> bool:
    """Whether a column of numbers is dates, by both its name and its values."""
    values = column.values
    if not column.is_named or is_saved_index:
        # Without a header, only YYYYMMDD is beyond chance, and among prices YYYYMM too.
        is_months = (is_saved_index or of_prices) and _is_packed(column, 6)
        return is_months or _is_packed(column, 8) or (is_saved_index and _lies_in(column, _YEARS))
    is_date = is_named_as_date(column)
    if not is_named_as_time(column):
        return False
    if _is_packed(column, 8) or _is_packed(column, 6) or _lies_in(column, *_UNIX):
        return is_date or of_prices or _never_turns(values)
    if is_date and _lies_in(column, _YEARS, _SHEET_DAYS):
        return True
    if column.word in ("year", "jahr") and _lies_in(column, _YEARS):
        return of_prices or is_monotonic(values)
    if is_date or of_prices:
        return is_monotonic(values) and (of_prices or column.is_whole())
    return values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def is_monotonic(values: Vector) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps > 0) or np.all(steps < 0))


def _never_turns(values: Vector) -> bool:
    steps = np.diff(values)
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _lies_in(column: Column, *ranges: tuple[float, float]) -> bool:
    values = column.values
    return any(
        low <= values[0] <= high and low <= values.min() and values.max() <= high
        for low, high in ranges
    )


def _is_packed(column: Column, digits: int) -> bool:
    """As YYYYMMDD or YYYYMM."""
    unit = 10 ** (digits - 4)
    if not (_lies_in(column, (1800 * unit, 2200 * unit)) and column.is_whole()):
        return False
    month, day = divmod(column.values % unit, 100) if digits == 8 else (column.values % unit, 1)
    return bool(np.all((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)))


def _date_column(table: Table, anywhere: bool = False) -> Column | None:
    written = [each for each in table.columns if each.is_date]
    if days := next(filter(holds_days, written), None):
        return days
    for j, column in enumerate(table.columns[:-1]):
        is_saved = j == 0 and (column.word.startswith("unnamed") or not column.is_named)
        is_in_place = j == 0 or (anywhere and column.is_named) or is_named_as_date(column)
        if is_in_place and counts_time(column, is_saved and table.has_header, anywhere):
            return column
    return written[0] if written else None


def _join_the_parts_of_dates(selection: Selection) -> None:
    """Year, month and day, or a day and a time, in columns of their own."""
    table, date = selection.table, selection.date
    named = {column.word: column for column in table.columns}
    parts = [named[word] for word in _CALENDAR if word in named and named[word].is_whole()]
    clock = named.get("time")
    if date is None or date is clock:
        return
    if len(parts) > 1 and date is parts[0]:
        digits = sum(part.values * 100**place for place, part in enumerate(parts[::-1]))
        joined = Column("-".join(part.name for part in parts), digits)
    elif clock and clock.is_date and date.is_date and not holds_days(clock):
        parts, space = [date, clock], pa.scalar(" ", date.texts.type)
        both = pc.binary_join_element_wise(date.texts, clock.texts.cast(space.type), space)
        joined = text_column(f"{date.name} {clock.name}", both, is_date=True)
    elif clock and clock.is_whole() and clock.values.any() and _is_packed(date, 8):
        parts = [date, clock]
        joined = Column(f"{date.name} {clock.name}", date.values * 1e6 + clock.values)
    else:
        return
    selection.date = joined
    table.columns.append(joined)
    selection.left_out |= dict.fromkeys(parts, "part of the date") | {joined: "dates"}
    selection.note(f"the date is made of {', '.join(part.name for part in parts)}.")


def _is_newest_first(column: Column) -> bool:
    rows = np.unique(np.linspace(0, column.values.size - 1, _MOST_SAMPLED).astype(int))
    in_order = list(filter(_never_turns, _readings(column, rows)))
    return bool(in_order) and all(each[0] > each[-1] for each in in_order)


def _compare(table: Table, ours: Column, label_table: Table, theirs: Column) -> None:
    """Labels are paired with rows by position, whatever their dates."""
    if ours.is_date and theirs.is_date and ours.texts.equals(theirs.texts):
        return
    rows = np.flatnonzero(~(_absent(ours) | _absent(theirs)))
    pairs = list(itertools.product(_readings(ours, rows), _readings(theirs, rows)))
    if not pairs or any(np.array_equal(a, b) for a, b in pairs):
        return
    row = next((i for i in range(table.height) if ours.text(i) != theirs.text(i)), 0)
    mismatch = (
        f"{table.where(row, ours)} is {ours.text(row)}, but {label_table.where(row, theirs)} is "
        f"{theirs.text(row)}."
    )
    if all((np.sign(np.diff(a)) != np.sign(np.diff(b))).any() for a, b in pairs):
        raise InputError(
            f"{mismatch} The files are in different orders. problem.order=date sorts both."
        )
    table.notes.append(f"{mismatch} Rows and labels are paired by position all the same.")


def _readings(column: Column, rows: Any) -> list[Any]:
    if not column.is_date:
        return [column.values[rows]]
    coded = column.texts.take(rows).dictionary_encode()
    found = times.readings(coded.dictionary.to_pylist())
    return [each[coded.indices.to_numpy()] for each in found]
