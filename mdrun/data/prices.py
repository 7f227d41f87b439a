"""Rules for a portfolio's file: one column for each asset, and one row for each date."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from mdrun.data import dates, faults
from mdrun.data.parsing import matches
from mdrun.data.selection import Selection, enumeration
from mdrun.data.source import listed
from mdrun.data.table import Column, Table
from mdrun.errors import InputError

# The first three are prices to take, the best first.
_FIELDS = {
    "adjusted close": (
        r"adj(?:usted)? ?(?:clos(?:e|ing)(?: price)?|price)|close ?adj(?:usted)?|adjusted"
    ),
    "close": r"close(?:/last| price)?|closing price|schluss(?:kurs)?|zamkniecie|cierre|clôture",
    "price": r"last(?: price)?|price|(?:mth|dly)?prc|último|dernier|zuletzt",
    "open": r"(?:adj ?)?open(?: price)?|eröffnung|erster|otwarcie|apertura|ouverture",
    "high": r"(?:adj ?)?high(?: price)?|hoch|najwyzszy|máximo|plus haut",
    "low": r"(?:adj ?)?low(?: price)?|tief|najnizszy|mínimo|plus bas",
    "volume": r"(?:adj ?|total )?vol(?:ume|umen)?|wolumen|turnover|trades|shares traded",
    "other": r"dividends?|stock splits|capital gains|open ?int(?:erest)?|change ?%?|market ?cap",
}
# Around a field's name: "4. close", PX_LAST, Close* and Close (USD).
_TRIMMINGS = re.compile(r"(?i)^\d\. |^px_|\*+$| ?\((?:usd|eur|gbp|chf|jpy|inr|[$€£])\)$")
_WORD_BREAK = re.compile(r"[\s_.,'()<>]+|(?<=[a-z])(?=[A-Z][a-z])")
_CLOSES = list(_FIELDS)[:3]
_ASSET = re.compile(r"ticker|symbol|tic|code|permno|gvkey|isin|cusip|(?:asset |stock )?id|asset")
_ASSET_IN_WORDS = re.compile(r"name|stock|company|security|instrument|fund|coin|variable")
_RETURN = re.compile(r"(?:mth|dly)?ret|returns?")


def spread_the_long_format(selection: Selection) -> None:
    """Rows of date, asset and price become a column for each asset."""
    table, date, source = selection.table, selection.date, selection.source
    if date is None or (asset := _asset_column(selection, date)) is None:
        return
    # problem.columns and problem.drop may name the file's columns, or assets.
    in_file, of_assets = {}, {}
    names = {column.name.casefold() for column in table.columns}
    for key in ("columns", "drop"):
        wanted = listed(getattr(source, key))
        own = [each for each in wanted if str(each).casefold() in names or _is_place(each, table)]
        in_file[key] = [table.find(f"problem.{key}", each) for each in own]
        of_assets[key] = [str(each) for each in wanted if each not in own] or None
    others = {date, asset, *in_file["drop"], *selection.left_out}
    offered = [each for each in in_file["columns"] or table.columns if each not in others]
    value = _value_column(selection, asset, offered)
    faults.refuse_missing(
        table, asset, faults.missing_categories(table, asset, ("",)), "Fill it in."
    )
    faults.missing_numbers(table, value, "problem.columns picks the column of prices.")
    selection.note(
        f"made a column of {value.name} for each {asset.name}, and a row for each {date.name}. "
        "problem.columns picks another value."
    )
    selection.table = selection.label_table = _spread(table, date, asset, value)
    selection.date = selection.table.columns[0]
    selection.source = replace(source, columns=of_assets["columns"], drop=of_assets["drop"])
    selection.is_spread = True


def take_the_closes(selection: Selection) -> None:
    """Of an asset's open, high, low, close and volume: the adjusted close, or else the close."""
    selection.leave_out([each for each in selection.features if each is selection.date], "dates")
    if selection.is_spread:
        return
    assets: dict[str, dict[Column, str]] = defaultdict(dict)
    field_is_last = _fields_come_last(selection.features)
    for column in selection.features:
        if found := _asset_and_field(column, field_is_last):
            assets[found[0]][column] = found[1]
    quoted = {
        asset: fields
        for asset, fields in assets.items()
        if len(kinds := set(fields.values())) > 1 and kinds & set(_CLOSES)
    }
    taken, spare = [], []
    for fields in quoted.values():
        best = next(kind for kind in _CLOSES if kind in fields.values())
        taken += [column for column, kind in fields.items() if kind == best]
        spare += [column for column, kind in fields.items() if kind != best]
    rest = [each for each in selection.features if each not in {*taken, *spare}]
    if list(quoted) == [""] and {"open", "high", "low"} <= set(quoted[""].values()):
        spare += rest  # One asset's export, whatever else the exchange adds.
    else:
        _refuse_what_is_no_asset(selection, rest, is_one_export="" in quoted)
    if not taken:
        return
    names = enumeration([column.name for column in taken])
    if not selection.goal.holds_prices:
        raise InputError(
            f"{selection.table.name} holds prices, in {names}. Set problem.prices=true, without "
            "problem.returns, or choose other columns with problem.columns."
        )
    selection.note(f"took {names}: the adjusted close where there is one, or else the close.")
    selection.leave_out(spare, "no closing price")
    for asset, fields in quoted.items():
        for column in (each for each in fields if asset and each in taken):
            column.name = asset


def keep_each_date_once(selection: Selection) -> None:
    """Downloads overlap. Rows of one date must agree."""
    table, date = selection.table, selection.date
    if selection.times is None or date is None:
        return
    repeats = np.flatnonzero(np.diff(selection.times) == 0) + 1
    for column in selection.features:
        for row in repeats[_differ(column.values[repeats], column.values[repeats - 1])][:1]:
            raise _conflict(table, date, column, int(row) - 1, int(row))
    if repeats.size:
        selection.note(
            f"left out {repeats.size:,} rows that repeat a date and its values, first "
            f"{date.text(int(repeats[0]))}. problem.order=file keeps them."
        )
        selection.take_rows(np.setdiff1d(np.arange(table.height), repeats))


def refuse_what_are_no_ratios(selection: Selection) -> None:
    """Price ratios lie around 1. Returns and prices, read as such, give an absurd wealth."""
    name, columns, returns = selection.table.name, selection.features, selection.source.returns
    columns = [each for each in columns if not np.isnan(each.values).all()]
    if returns == "fraction" and columns and all(_is_far_above_zero(each) for each in columns):
        raise InputError(
            f"{name} is read as returns, which lie around 0, but every value is a gain, typically "
            "of over 60%. For prices set problem.prices=true instead, and otherwise "
            "problem.returns=ratio or percent. problem.guess=false takes them as fractions."
        )
    if returns or not columns:
        return
    if selection.goal.holds_prices:
        if all((_percentages(each) | np.isnan(each.values)).all() for each in columns):
            raise InputError(
                f"{name} holds percentages, which are no prices. For returns, set "
                "problem.returns=percent in place of problem.prices."
            )
        return
    medians = [float(np.nanmedian(column.values)) for column in columns]
    typical, suspect = float(np.median(medians)), columns[int(np.argmax(medians))]
    best = float(np.mean(np.nanmax([column.values for column in columns], axis=0)))
    has_percentages = any(_percentages(column).any() for column in columns)
    if best < 0.6 or (has_percentages and typical < 0.5) or max(medians) > 3 or _drift(columns):
        raise InputError(
            f"{name} is read as price ratios, which lie around 1, but the values of {suspect.name} "
            f"lie around {max(medians):.3g}. For prices set problem.prices=true, and for returns "
            "problem.returns=fraction or percent. problem.returns=ratio takes them as they stand."
        )


def _is_far_above_zero(column: Column) -> bool:
    values = column.values[~np.isnan(column.values)]
    return bool(values.size > 3 and values.min() > 0 and np.median(values) > 0.6)


def _drift(columns: list[Column]) -> bool:
    """As exchange rates do: all stay on their side of 1, in steps far smaller than the distance."""
    known = [column.values[~np.isnan(column.values)] for column in columns]
    known = [values for values in known if values.size >= 10]
    if not known or min(values.min() for values in known) <= 0:
        return False
    logs = [np.log(values) for values in known]
    distance = np.array([max(each.min(), -each.max()) for each in logs])
    steps = np.array([np.median(np.abs(np.diff(each))) for each in logs])
    return bool(steps.any() and np.all(distance > np.maximum(0.02, 5 * steps)))


def make_positive_ratios(selection: Selection) -> None:
    """problem.returns. Then every price or ratio must be above 0."""
    table, returns, date = selection.table, selection.source.returns, selection.date
    if returns and (selection.goal.holds_prices or table.sparse is not None):
        raise InputError("problem.returns goes with neither problem.prices=true nor sparse data.")
    returns = returns != "ratio" and returns
    for column in selection.features:
        ratios = column.values
        if returns:  # A cell with a percent sign is a fraction already.
            is_fraction = returns == "fraction" or _percentages(column)
            ratios = 1 + np.where(is_fraction, ratios, ratios / 100)
        for row in np.flatnonzero(ratios <= 0)[:1].tolist():
            day = f" ({date.text(row)})" if date else ""
            fault = f"{table.where(row, column)}{day}: {column.text(row)}"
            raise InputError(f"{fault} {_why_not(selection, ratios[row])}")
        if returns:
            column.values, column.texts = ratios, None
    if returns:
        selection.note(f"turned returns into price ratios (problem.returns={returns}).")


def _why_not(selection: Selection, ratio: float) -> str:
    remedy = (
        "Mend the cell, or leave the asset out with problem.drop. If it stands for a missing "
        "value, give it to problem.na and set problem.missing=drop."
    )
    if selection.source.returns in (False, "ratio"):
        hint = "If the file holds returns, set problem.returns=fraction or percent."
        return f"cannot be a price or a price ratio, which is above 0. {remedy} {hint}"
    if ratio < 0 and selection.source.returns == "fraction":
        remedy = f"If the returns are in percent, set problem.returns=percent. {remedy}"
    return f"is a loss of everything or more, and a price ratio must be above 0. {remedy}"


def _percentages(column: Column) -> Any:
    return np.False_ if column.texts is None else matches(column.texts, "%")


def _is_place(wanted: Any, table: Table) -> bool:
    return type(wanted) is int and abs(wanted) < len(table.columns)


def _fields_come_last(columns: list[Column]) -> bool:
    """LOW and OPEN are tickers too. The fields are at the end of the names that has most kinds."""
    first, last = (
        {found[1] for column in columns if (found := _split(column, is_last))}
        for is_last in (False, True)
    )
    return len(last) > len(first)


def _asset_and_field(column: Column, field_is_last: bool = False) -> tuple[str, str] | None:
    """From Close, OAK.Close, Close OAK or ('Close', 'OAK')."""
    return _split(column, field_is_last) or _split(column, not field_is_last)


def _split(column: Column, field_is_last: bool) -> tuple[str, str] | None:
    words = [word for word in _WORD_BREAK.split(_TRIMMINGS.sub("", column.name)) if word]
    for size in range(min(len(words), 3), 0, -1):
        field, asset = (
            (words[-size:], words[:-size]) if field_is_last else (words[:size], words[size:])
        )
        for kind, pattern in _FIELDS.items():
            if re.fullmatch(pattern, " ".join(field), re.IGNORECASE):
                written = re.search(".*".join(map(re.escape, asset)), column.name)
                return written[0] if written else "", kind
    return None


def _refuse_what_is_no_asset(
    selection: Selection, columns: list[Column], is_one_export: bool
) -> None:
    named = {column.word: column.values for column in columns}
    has_no_close = {"open", "high", "low"} <= set(named)
    # O, H, L and C are tickers too, so the values must agree.
    are_initials = set("ohlc") <= set(named) and not any(
        ((named[each] > named["h"]) | (named[each] < named["l"])).any() for each in "oc"
    )
    for column in columns:
        if dates.is_named_as_date(column):
            raise InputError(
                f"{selection.table.name}: {column.name} holds no dates of a known form, such as "
                f"{column.text(0)}. Write them as 2024-01-31. If the rows are oldest first, "
                "problem.drop leaves the column out."
            )
        if (
            is_one_export
            or (dates.is_named_as_time(column) and column.is_whole())
            or (has_no_close and column.word == "high")
            or (are_initials and column.word == "h")
            or re.search(r"\bvolume\b", column.word)
        ):
            raise InputError(
                f"{selection.table.name}: {column.name} would count as an asset, and does not look "
                "like one. Leave it out with problem.drop, or name the assets in problem.columns."
            )


def _asset_column(selection: Selection, date: Column) -> Column | None:
    """One that is named so, or else one of words where dates repeat."""
    columns = [
        each
        for each in selection.table.columns
        if each is not date and not (each.is_date or each.is_empty)
    ]
    words = [each for each in columns if each.texts is not None and np.isnan(each.values).all()]
    dates_repeat = len(date.categories()[0]) < date.values.size
    coded = words + [each for each in columns if dates_repeat and each.is_whole()]
    offered = [
        *(each for each in coded if _ASSET.fullmatch(each.word)),
        *(each for each in words if _ASSET_IN_WORDS.fullmatch(each.word)),
        *(each for each in words if dates_repeat and _varies_within(each, date)),
    ]
    return next((each for each in offered if len(each.categories()[0]) < each.values.size), None)


def _varies_within(column: Column, date: Column) -> bool:
    days, day = date.categories()
    return bool(np.unique(column.categories()[1] * len(days) + day).size > len(days))


def _value_column(selection: Selection, asset: Column, offered: list[Column]) -> Column:
    numeric = [each for each in offered if np.isfinite(each.values).any()]
    numeric = [each for each in numeric if each.is_named and not each.is_index] or numeric
    if len(numeric) == 1:
        return numeric[0]
    if selection.source.returns in ("fraction", "percent"):
        found = [each for each in numeric if _RETURN.fullmatch(each.word)]
    else:
        found = [
            each for kind in _CLOSES for each in numeric if _asset_and_field(each) == ("", kind)
        ]
    if not found:
        raise InputError(
            f"{selection.table.name} has a row for each date and {asset.name}. Say with "
            f"problem.columns which one of {enumeration([each.name for each in offered])} to use."
        )
    return found[0]


def _spread(table: Table, date: Column, asset: Column, value: Column) -> Table:
    names, owner = asset.categories()
    _, day = date.categories()
    firsts = np.sort(np.unique(day, return_index=True)[1])
    place = np.argsort(day[firsts])[day]  # Dates stay in the order in which they first occur.
    source_rows = np.full((len(names), firsts.size), -1)
    source_rows[owner[::-1], place[::-1]] = np.arange(table.height)[::-1]
    kept = source_rows[owner, place]
    for row in np.flatnonzero(_differ(value.values, value.values[kept]))[:1].tolist():
        raise _conflict(table, date, value, int(kept[row]), row)
    days = replace(date, is_index=True)
    days.take(firsts)
    columns = [days]
    for j in np.argsort(np.unique(owner, return_index=True)[1]):
        column = replace(value, name=names[j], is_named=True)
        column.take(np.maximum(source_rows[j], 0))
        column.blank(source_rows[j] < 0)
        columns.append(column)
    return replace(table, columns=columns, row_number=lambda row: date.text(int(firsts[row])))


def _differ(ours: Any, theirs: Any) -> Any:
    return ~np.isclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True)


def _conflict(table: Table, date: Column, column: Column, first: int, second: int) -> InputError:
    return InputError(
        f"{table.name} has {date.text(first)} in rows {table.row_number(first)} and "
        f"{table.row_number(second)}, with {column.text(first)} and {column.text(second)} for "
        f"{column.name}. Remove one. If the rows are several assets, call their column ticker. "
        "If they are several periods, set problem.order=file."
    )
