"""Dates as numbers that put rows in order."""

import warnings
from typing import Any

import numpy as np
import pyarrow as pa

from mdrun.data import cells
from mdrun.data.parsing import matches

_DAY_AND_MONTH = r"^(?:\w+,? )??(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4}|\d{2})(?:[T ,]+(.*))?$"
_PERIOD = r"(?i)^(\d{4})[-:./ ]?([qmw])(\d{1,2})$"
_QUARTER_FIRST = r"(?i)^(?:q(\d)|(\d)q)[-/ ]?'?(\d{4}|\d\d)$"
_MONTH_AND_YEAR = r"^([A-Za-z]{3})[A-Za-z.]*[-/ ]?'?(\d\d)$"


def readings(texts: list[str]) -> list[Any]:
    """The times, for each order of day and month that fits them all. Empty if none does."""
    import pandas as pd

    series = pd.Series(texts, dtype=object)
    if _fit(series, cells.WITHOUT_YEAR).any():  # pandas would put them in today's year or day.
        return []
    if _fit(series, zone := rf"(?i) ?{cells.ZONE}$").any():
        series = series.str.replace(zone, "", regex=True)
    if _fit(series, "年").any():
        series = series.str.replace("[年月]", "-", regex=True).str.replace("日", "")
    if (fit := _fit(series, _QUARTER_FIRST)).any():
        after, before, year = _parts(series[fit], _QUARTER_FIRST)
        series = series.mask(fit, _whole_years(year) + "Q" + after + before)
    if (fit := _fit(series, _PERIOD)).any():
        year, unit, count = _parts(series[fit], _PERIOD)
        are_alike = fit.all() and unit.str.lower().nunique() == 1
        return [(100 * year.astype(int) + count.astype(int)).to_numpy()] if are_alike else []
    spellings = [series]
    if (fit := _fit(series, _MONTH_AND_YEAR)).any():
        if not fit.all():  # Among days, Mar 24 may be one that lacks its year.
            return []
        month, year = _parts(series, _MONTH_AND_YEAR)
        spellings = ["1 " + month + " " + _whole_years(year)]
    elif (fit := _fit(series, _DAY_AND_MONTH)).any():
        spellings = [series.mask(fit, each) for each in _in_iso_form(series[fit])]
    return [times for each in spellings if (times := _parsed(each)) is not None]


def rising_days(texts: list[str]) -> Any:
    """Days since 1970, if just one reading of the dates is in order. Otherwise None."""
    found = [each for each in readings(texts) if (np.diff(each) >= 0).all() and np.ptp(each)]
    if not found or any(not np.array_equal(found[0], each) for each in found):
        return None
    is_numbered = np.ptp(found[0]) < 1e6  # As quarters and weeks are. Times are in microseconds.
    return None if is_numbered else found[0] / 86400e6


def _in_iso_form(series: Any) -> list[Any]:
    """Dates that end in their year, once for each order of day and month that fits them all."""
    first, mark, second, year, clock = _parts(series, _DAY_AND_MONTH)
    clock, is_dotted = " " + clock, mark == "."  # With dots, the day comes first.
    orders = [(second, first)]
    if not is_dotted.all():
        orders.insert(0, (first.mask(is_dotted, second), second.mask(is_dotted, first)))
    years = _whole_years(year)
    return [
        (years + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + clock).str.strip()
        for month, day in orders
        if month.astype(int).max() <= 12
    ] + _with_the_year_first(first, second, year, clock)


def _with_the_year_first(year: Any, month: Any, day: Any, clock: Any) -> list[Any]:
    """24-01-31 is a possible reading only where it is in order, with more days than years."""
    if not ((year.str.len() == 2) & (day.str.len() == 2)).all() or day.nunique() <= year.nunique():
        return []
    days = _whole_years(year) + "-" + month.str.zfill(2) + "-" + day
    is_in_order = days.is_monotonic_increasing or days.is_monotonic_decreasing
    return [(days + clock).str.strip()] if is_in_order else []


def _fit(series: Any, pattern: str) -> Any:
    return matches(pa.array(series, pa.string()), pattern)


def _parts(series: Any, pattern: str) -> list[Any]:
    return [part for _, part in series.str.extract(pattern).fillna("").astype(object).items()]


def _whole_years(years: Any) -> Any:
    """Two digits: the century turns in the widest gap between the years, if that is wide."""
    known = np.unique(years.astype(int))
    known = known[known < 100]
    gaps = np.diff(known, prepend=known[-1:] - 100)
    first = known[gaps.argmax()] if gaps.size and gaps.argmax() else 100
    return years.map(
        lambda year: year if len(year) == 4 else ("19" if int(year) >= first else "20") + year
    )


def _parsed(texts: Any) -> Any:
    import pandas as pd

    for form in ("ISO8601", "mixed"):
        with warnings.catch_warnings(action="ignore"):
            times = pd.DatetimeIndex(pd.to_datetime(texts, format=form, errors="coerce", utc=True))
        if not times.isna().any():
            return np.asarray(times.as_unit("us").asi8)
    return None
