"""Dates as numbers that put rows in order."""

import re
import warnings
from typing import Any

import numpy as np

from mdrun.data import cells

_DAY_AND_MONTH = r"^(?:\w+,? )??(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4}|\d{2})(?:[T ,]+(.*))?$"
_PERIOD = r"(?i)^(\d{4})[-:./ ]?[qmw](\d{1,2})$"
_QUARTER_FIRST = r"(?i)^(?=q|\dq)q?(\d)q?[-/ ]?'?(\d{4}|\d\d)$"
_MONTH_AND_YEAR = r"^([A-Za-z]{3})[A-Za-z.]*[-/ ]?'?(\d\d)$"


def readings(texts: list[str]) -> list[Any]:
    """The times, for each order of day and month that fits them all. Empty if none does."""
    import pandas as pd

    series = pd.Series(texts, dtype=object)
    if re.search(zone := rf"(?i) ?{cells.ZONE}$", texts[0]):
        series = series.str.replace(zone, "", regex=True)
    if "年" in texts[0]:
        series = series.str.replace("[年月]", "-", regex=True).str.replace("日", "")
    if re.match(_QUARTER_FIRST, texts[0]):
        quarter, year = (part for _, part in _parts(series, _QUARTER_FIRST))
        series = _whole_years(year) + "Q" + quarter
    if re.match(_PERIOD, series[0]):
        periods = series.str.extract(_PERIOD).astype(float).to_numpy() @ [100, 1]
        return [] if np.isnan(periods).any() else [periods]
    if re.match(cells.WITHOUT_YEAR, texts[0]):
        return []
    spellings = [series]
    if found := re.match(_DAY_AND_MONTH, texts[0]):
        first, _, second, year, clock = (part for _, part in _parts(series, _DAY_AND_MONTH))
        clock = " " + clock.fillna("")
        year_first = _with_the_year_first(first, second, year, clock)
        year = _whole_years(year)
        orders = [(second, first)] if found[2] == "." else [(first, second), (second, first)]
        spellings = [
            (year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + clock).str.strip()
            for month, day in orders
            if month.astype(float).max() <= 12
        ] + year_first
    elif re.match(_MONTH_AND_YEAR, texts[0]):
        month, year = (part for _, part in _parts(series, _MONTH_AND_YEAR))
        spellings = ["1 " + month + " " + _whole_years(year)]
    return [times for each in spellings if (times := _parsed(each)) is not None]


def _with_the_year_first(year: Any, month: Any, day: Any, clock: Any) -> list[Any]:
    """24-01-31 is a rival reading only where it is in order, with more days than years."""
    if not ((year.str.len() == 2) & (day.str.len() == 2)).all() or day.nunique() <= year.nunique():
        return []
    days = _whole_years(year) + "-" + month.str.zfill(2) + "-" + day
    is_in_order = days.is_monotonic_increasing or days.is_monotonic_decreasing
    return [(days + clock).str.strip()] if is_in_order else []


def _parts(series: Any, pattern: str) -> Any:
    return series.str.extract(pattern).astype(object).items()


def _whole_years(years: Any) -> Any:
    """Two digits: the century turns in the widest gap between the years, if that is wide."""
    known = np.unique(years.dropna().astype(int))
    known = known[known < 100]
    gaps = np.diff(known, prepend=known[-1:] - 100)
    first = known[gaps.argmax()] if gaps.size and gaps.argmax() else 100
    return years.map(
        lambda year: year if len(year) == 4 else ("19" if int(year) >= first else "20") + year,
        na_action="ignore",
    )


def _parsed(texts: Any) -> Any:
    import pandas as pd

    for form in ("ISO8601", "mixed"):
        with warnings.catch_warnings(action="ignore"):
            times = pd.DatetimeIndex(pd.to_datetime(texts, format=form, errors="coerce", utc=True))
        if not times.isna().any():
            return np.asarray(times.as_unit("us").asi8)
    return None
