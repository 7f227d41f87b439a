"""What the pictures of a run on data show."""

from datetime import date, timedelta

import numpy as np
import pytest

from mdrun.data.times import rising_days
from mdrun.results.record import Record
from mdrun.results.report.answers import pictures
from mdrun.results.rounds import RoundFiles, RoundsWanted

DATES = [date(2015, 3, 17) + timedelta(7 * week) for week in range(250)]


@pytest.fixture
def drawn(tmp_path):
    texts, rounds = [f"{day:%d/%m/%Y}" for day in DATES], np.arange(1, 251)
    names = [f"c{j}" for j in range(40)]
    sink = RoundFiles(RoundsWanted(250, 250, names, texts, False, False), tmp_path)
    sink.take_rounds(rounds, {"prediction": rounds + 1.0, "label": 1.0 * rounds})
    sink.take_points(rounds, np.full((250, 40), 1 / 40))
    baselines = {"prediction_uniform": rounds + 3.0, "prediction_mean": np.full(250, 125.5)}
    files = sink.files({"days since 1970": rising_days(texts)} | baselines)
    (tmp_path / "timeline.csv").write_bytes(files["timeline.csv"])
    metrics = {"rmse": 1.0, "rmse_uniform": 3.0, "rmse_mean": 72.0}
    record = Record("finished", "run", {}, metrics=metrics, label="load", folder=tmp_path)
    return {picture.name: picture.figure.axes[0] for picture in pictures(record)}


def test_the_forecast_stands_beside_the_better_baseline(drawn):
    axes = drawn["forecast"]
    assert axes.get_ylabel() == "load"
    assert axes.lines[-1].get_label() == "equal weights, RMSE 3"
    assert axes.lines[-1].get_ydata()[0] == 4


def test_the_stack_reaches_1_and_each_year_is_ticked_where_it_starts(drawn):
    axes = drawn["weights_over_time"]
    assert axes.get_ylim() == pytest.approx((0, 1))
    years = range(2016, 2020)
    assert [label.get_text() for label in axes.get_xticklabels()] == list(map(str, years))
    starts = [1 + (date(year, 1, 1) - DATES[0]).days / 7 for year in years]
    assert axes.get_xticks() == pytest.approx(starts)


@pytest.mark.parametrize(
    "texts",
    [["01/02/2020", "01/03/2020"], ["2020Q1", "2021Q2"], ["2021-01-05", "2020-01-05"], ["a", "b"]],
)
def test_dates_in_doubt_or_out_of_order_get_no_calendar(texts):
    assert rising_days(texts) is None


@pytest.mark.parametrize(("is_standardised", "word"), [(True, "standardised"), (False, "raw")])
def test_the_largest_weights_name_the_label_and_the_scaling(is_standardised, word):
    record = Record("finished", "run", {}, largest_weights=[("a", 1.0), ("b", -1.0)], label="price")
    record.is_standardised = is_standardised
    (picture,) = pictures(record)
    expected = f"weight of the {word} column\n(above 0 raises price)"
    assert picture.figure.axes[0].get_xlabel() == expected
