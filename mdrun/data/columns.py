"""Rules for what each column is: the label, a feature, a category, or a name for the row."""

import re

import numpy as np

from mdrun.data import cells, dates, faults
from mdrun.data.parsing import is_among, matches
from mdrun.data.remedies import OPEN_LABEL, LabelError, NothingLeftError, RefusalError
from mdrun.data.selection import ROW_NAMES, Selection
from mdrun.data.source import listed
from mdrun.data.table import Column, Table
from mdrun.errors import InputError

_SAVED_INDEX = re.compile(r"unnamed:? \d+|level_\d+|\.\.\.1")  # By pandas, and by R's readr.
_ID = re.compile(r"id|identifier|row ?id|row ?names?|rownames")
_COUNTER = re.compile(r"index|idx|row|row ?(?:no|number)|no|nr|#|obs|s ?no|serial no")
_ENDS_IN_ID = re.compile(r".*(?:[ _.][iI]|[a-z]I)[dD]")
_OPEN_ENDED = r"(?i)^[0-9]* ?(?:\+|(?:or )?more)$"
_MEASURED = r"^[-+<>~]?[0-9]*[.,][0-9]+ ?[^0-9-]*$"
_ALWAYS_FEW, _MOST_CATEGORIES = 10, 100


def choose_the_label(selection: Selection) -> None:
    """The last column, unless problem.label names one. It is never passed over for its name."""
    table, source = selection.label_table, selection.source
    if selection.goal.label_kind is None or source.label is OPEN_LABEL:
        return
    if source.label is not None:
        selection.label = table.find("problem.label", source.label)
        return
    if not table.columns:
        raise InputError(f"{table.name} holds no labels. Give them with problem.label_file.")
    is_own_file = table is not selection.table
    dropped = [] if is_own_file or table.sparse is not None else _dropped(selection)
    offered = [each for each in table.columns if each not in dropped]
    while source.guess and len(offered) > 1 and dates.holds_days(offered[-1]):
        offered.pop()
    others = [each for each in offered[:-1] if not (each.is_date or _names_rows(table, each))]
    if not offered or (is_own_file and others):
        names = ", ".join(column.name for column in table.columns[:8])
        raise LabelError(
            f"{table.name} has the columns {names}. Say which is the label with problem.label. "
            "If it is one column with decimal commas, set problem.decimal=comma."
        )
    selection.label = last = offered[-1]
    if last.is_empty:
        raise LabelError(
            f"{table.name}: the last column, {last.name}, would be the label but is empty. "
            "Name the label with problem.label. If it holds formulas, open the workbook and save "
            "it again, which stores their values."
        )


def take_the_users_choice(selection: Selection) -> None:
    """problem.columns and problem.drop. No rule leaves out a column that was asked for."""
    table, label = selection.table, selection.label
    if table.sparse is not None:
        return
    chosen = [each for each in table.columns if each is not label]
    if selection.source.columns is not None:
        wanted = [table.find("problem.columns", each) for each in listed(selection.source.columns)]
        if label is not None and label in wanted:
            raise InputError(
                f"problem.columns includes {label.name}, which is the label. "
                "Remove it there, or set problem.label."
            )
        selection.left_out |= dict.fromkeys(set(chosen) - set(wanted), "not in problem.columns")
        chosen = list(dict.fromkeys(wanted))
    selection.left_out |= dict.fromkeys(_dropped(selection), "in problem.drop")
    selection.features = [each for each in chosen if each not in selection.left_out]


def leave_out_empty_columns_and_dates(selection: Selection) -> None:
    """Neither holds a number, so there is no other way to read them."""
    selection.leave_out([each for each in selection.features if each.is_empty], "empty")
    for column in (dated := [each for each in selection.features if each.is_date]):
        dates.refuse_strangers(selection.table, column)
    selection.leave_out(dated, "dates")


def leave_out_leading_row_names(selection: Selection) -> None:
    """Where place, name and values all agree, and never the last column or the only feature."""
    table = selection.table
    for column in table.columns[:-1]:
        if column in selection.left_out:
            if column.is_date or column.is_empty or column.unread or _names_rows(table, column):
                continue
            return
        if column is selection.label:
            return
        reason = "dates" if column is selection.date else _names_rows(table, column)
        is_surely_no_feature = column.is_index or _is_nameless(table, column)
        if reason is None or (len(selection.features) == 1 and not is_surely_no_feature):
            _doubt(selection, column)
            return
        selection.leave_out([column], reason)


def require_a_feature(selection: Selection) -> None:
    table = selection.table
    if table.sparse is None and not selection.features:
        raise NothingLeftError(
            f"{table.name} has no column left to use as a feature. {' '.join(table.notes)} Choose "
            "some with problem.columns, or if the columns were not told apart, problem.delimiter."
        )


def choose_the_categories(selection: Selection) -> None:
    """Columns of a few words. A word among numbers is a slip, and stays an error."""
    wanted, table = selection.source.categorical, selection.table
    if wanted == "auto":
        if not selection.goal.is_portfolio:
            selection.categorical = list(filter(_holds_a_few_words, selection.features))
    elif wanted != "none":
        for column in (table.find("problem.categorical", each) for each in listed(wanted)):
            if column not in selection.features:
                raise InputError(
                    f"problem.categorical names {column.name}, which is no feature of "
                    f"{table.name}. Remove it there, or add it to problem.columns."
                )
            selection.categorical.append(column)
        if selection.categorical and not selection.goal.is_portfolio:
            # Only those that cannot be read as numbers, so a list still decides all the others.
            selection.categorical += [
                each
                for each in selection.features
                if each not in selection.categorical
                and _holds_a_few_words(each)
                and faults.no_numbers(each).any()
            ]


def require_numbers(selection: Selection) -> None:
    """In each feature that is no category. A wide table may have hundreds that fail."""
    table, refusals = selection.table, []
    categorical = set(selection.categorical)
    for column in (each for each in selection.features if each not in categorical):
        remedy = "problem.drop leaves a column out."
        if not (selection.goal.is_portfolio or column.is_date):
            remedy = f"{remedy[:-1]}, and problem.categorical codes it as 0/1 columns."
        try:
            faults.missing_numbers(table, column, remedy, may_be_dropped=True)
        except RefusalError as refusal:
            refusals.append(refusal)
        except InputError:
            if not refusals:  # Otherwise it is met again, once those are out of the way.
                raise
    if refusals:
        refusals[0].others = refusals[1:]
        raise refusals[0]


def _dropped(selection: Selection) -> list[Column]:
    return [selection.table.find("problem.drop", each) for each in listed(selection.source.drop)]


def _is_nameless(table: Table, column: Column) -> bool:
    """Under a header that names the others, or with the name that a program gives such a column."""
    if column.is_named:
        return _SAVED_INDEX.fullmatch(column.name.lower()) is not None
    return any(each.is_named for each in table.columns[:-1]) or (
        len(table.columns) == 2 and table.has_header
    )


def _names_rows(table: Table, column: Column) -> str | None:
    """Why a column that comes first is no feature, if it is none."""
    values, word = column.values, column.word
    is_saved = _is_nameless(table, column)
    is_id = column.is_named and _ID.fullmatch(word) is not None
    if column.is_index:
        return "a saved index"
    if column.texts is not None and np.isnan(values).any() and not column.is_date:
        if is_saved or is_id:
            return ROW_NAMES
        is_distinct = len(column.texts.unique()) == values.size > 2
        starts_with_digits = matches(column.texts, "^[-+<>~]?[.,]?[0-9]").mean() > 0.3
        if is_distinct and (not starts_with_digits or _ENDS_IN_ID.fullmatch(column.name)):
            return ROW_NAMES
    elif dates.counts_time(column, is_saved):
        return "dates"
    elif is_saved:
        # R names a repeated row 2.1. An index of pandas may be shuffled, joined or of floats.
        if np.isin(np.floor(values), values).all() or dates.is_monotonic(values):
            return "a row index"
    elif (is_id and column.is_whole()) or (_COUNTER.fullmatch(word) and _counts_rows(column)):
        return "a row index"
    return None


def _counts_rows(column: Column) -> bool:
    if not column.is_whole():
        return False
    values = np.sort(column.values)
    has_few_gaps = values[0] in (0, 1) and values[-1] < 2 * values.size
    steps = np.diff(values)
    return bool(np.all(steps == 1) or (has_few_gaps and np.all(steps > 0)))


def _doubt(selection: Selection, column: Column) -> None:
    """The first feature stays. Point it out if it might only number the rows."""
    table, values = selection.table, column.values
    remedy = f"problem.drop={table.columns.index(column)} leaves it out"
    is_count = values.size > 3 and values[0] in (0, 1) and values[-1] == values[0] + values.size - 1
    is_count = is_count and bool(np.all(np.diff(values) == 1))
    is_unnamed = not column.is_named and _is_nameless(table, column)
    if is_unnamed or (is_count and selection.goal.is_portfolio):
        raise RefusalError(
            f"{table.name}: the first column, {column.name}, may be data or may label the rows. "
            f"{remedy}, and problem.guess=false keeps it.",
            {"drop": [table.columns.index(column)]},
            f"Only you can say whether {column.name} is data. The keys take it that it is not.",
        )
    if len(selection.features) > 1 and (is_count or _ENDS_IN_ID.fullmatch(column.name)):
        selection.note(f"{column.name} is a feature. If it only numbers the rows, {remedy}.")


def _holds_a_few_words(column: Column) -> bool:
    if column.texts is None or column.is_date:
        return False
    is_number = ~np.isnan(column.values)
    if is_number.all() and not column.is_nominal:
        return False
    distinct = column.texts.unique()
    if column.is_nominal:
        gaps = column.gap_codes(cells.MISSING)
        has_words = not (is_number | is_among(column.texts, gaps)).all()
        return bool(has_words or (~is_among(distinct, gaps)).sum() > 2)
    distinct = distinct.filter(~is_among(distinct, cells.MISSING))
    count = column.values.size
    if len(distinct) >= count or len(distinct) > max(_ALWAYS_FEW, min(_MOST_CATEGORIES, count / 2)):
        return False
    is_numeral = matches(distinct, cells.ANY_NUMBER.pattern)
    words = distinct.filter(~is_numeral & ~is_among(distinct, list(cells.BOOLEANS)))
    if not len(words) or matches(words, _MEASURED).all() or is_among(words, ["inf", "-inf"]).any():
        return False
    if not is_numeral.any():
        return True
    are_whole = matches(distinct.filter(is_numeral), "^[0-9]+$").all()
    are_mostly_words = len(words) > is_numeral.sum() and 2 * is_number.sum() < count
    return bool(are_whole and (are_mostly_words or matches(words, _OPEN_ENDED).all()))
