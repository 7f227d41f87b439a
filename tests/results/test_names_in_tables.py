"""A user's names in what a command prints: whole, and never taken for mdrun's own."""

from types import SimpleNamespace

import pytest

from mdrun.cli import outcome
from mdrun.results import grouping, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record

LONG = "the household's income before taxes, in thousands of euros a year"


def table(folder, records, swept=()):
    sweep = Manifest(folder, bool(swept), "", list(swept), "")
    return outcome.table(SimpleNamespace(manifest=sweep, records=records))


def test_a_run_names_its_columns_whole(tmp_path):
    record = Record("finished", "run", {}, largest_weights=[(LONG, 1.0)], best_column=LONG)
    record.metrics = {"steps": 5.0, "rmse": 1.0, "rmse_best_column": 2.0}
    assert table(tmp_path, [record]).count(LONG) == 2


@pytest.mark.parametrize(("key", "is_whole"), [("problem.drop", True), ("problem.data", False)])
def test_a_sweep_names_columns_whole_and_shortens_the_rest(tmp_path, key, is_whole):
    records = [
        Record("finished", "run", {key: name}, metrics={"steps": 5.0, "gap": 1.0})
        for name in (LONG, "age")
    ]
    assert (LONG in table(tmp_path, records, [key])) == is_whole
    assert (LONG in grouping.label({key: LONG})) == is_whole


@pytest.mark.parametrize("is_logged", [False, True])
def test_a_logged_curve_is_no_mean_of_a_search(tmp_path, is_logged):
    records = [
        Record(
            "finished",
            f"eta={eta}",
            {"eta": eta},
            metrics={"steps": 5.0, "gap": eta, "ratio": eta, "bound": 1.0}
            | dict.fromkeys(ranking.MEANS, 1 - eta),
            logged=list(ranking.MEANS) if is_logged else [],
            stress=["The worst."],
        )
        for eta in (0.1, 0.9)
    ]
    groups = ranking.over_seeds(records, ["eta"])
    assert ranking.final_measure(groups) == ("gap" if is_logged else "gap_mean")
    assert ranking.worst_run(groups).name == ("eta=0.9" if is_logged else "eta=0.1")
    assert ("ratio_mean" in ranking.columns(groups)) != is_logged
    assert table(tmp_path, records[:1]).count("gap_mean") == 1
