"""Every decision that the reader takes about a table, in the order in which it takes them.

The formats settle a file's form. A rule then leaves a row or a column out only where chance cannot
explain it, and notes why and which key overrides it. Where two readings are plausible it raises.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mdrun.data import columns, dates, gaps, prices, rows
from mdrun.data.selection import Selection


@dataclass(frozen=True)
class Rule:
    apply: Callable[[Selection], None]
    is_guess: bool = False  # problem.guess=false skips it.
    for_portfolio: bool = False
    picks_columns: bool = False  # problem.columns skips it.

    def fits(self, selection: Selection) -> bool:
        return (
            (selection.source.guess or not self.is_guess)
            and (selection.goal.is_portfolio or not self.for_portfolio)
            and (selection.source.columns is None or not self.picks_columns)
        )


# Rows that are no data.
FOR_ROWS = (
    Rule(gaps.blank_the_users_codes),
    Rule(rows.leave_out_repeated_headers, is_guess=True),
    Rule(rows.leave_out_remarks_below, is_guess=True),
    Rule(rows.leave_out_totals_that_add_up, is_guess=True),
    Rule(rows.refuse_an_unlabelled_total, is_guess=True),
)
FOR_VALUES = (Rule(gaps.refuse_likely_codes, is_guess=True), Rule(gaps.settle_missing_values))
RULES = (
    *FOR_ROWS,
    Rule(rows.pair_with_the_label_file),
    # What each column is for.
    Rule(dates.find_the_dates),
    Rule(prices.spread_the_long_format, is_guess=True, for_portfolio=True),
    Rule(columns.choose_the_label),
    Rule(columns.take_the_users_choice),
    Rule(columns.leave_out_empty_columns_and_dates, is_guess=True, picks_columns=True),
    Rule(columns.leave_out_leading_row_names, is_guess=True, picks_columns=True),
    Rule(prices.take_the_closes, is_guess=True, for_portfolio=True, picks_columns=True),
    Rule(columns.require_a_feature),
    Rule(columns.choose_the_categories),
    # The rows' order, and their values.
    Rule(dates.put_in_order),
    Rule(columns.require_numbers),
    *FOR_VALUES,
    Rule(prices.keep_each_date_once, is_guess=True, for_portfolio=True),
    Rule(prices.refuse_what_are_no_ratios, is_guess=True, for_portfolio=True),
    Rule(prices.make_positive_ratios, for_portfolio=True),
)


def apply_rules(selection: Selection, rules: Sequence[Rule] = RULES) -> None:
    for rule in rules:
        if rule.fits(selection):
            rule.apply(selection)
