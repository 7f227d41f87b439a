"""What 0.3.0 stored still opens, and replays to the figures that it holds.

The folders tests/formats/0.3.0-* were written by that release, and are never written again. The
MLflow store is kept as an SQL dump. The only edit is the folder in which they were made: it is
/elsewhere in the store, and left out of the model's config.yaml, whose checksum follows suit.
"""

import csv
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, figures, read_csv, slow, tracked_runs

import mdrun

SAMPLES = ["lasso", "game", "model", "stress"]


def sample(name):
    return ROOT / f"tests/formats/0.3.0-{name}"


def stored_runs(output):
    files = sorted(output.glob("runs/*/*/result.json"))
    assert files
    return {file.parent: json.loads(file.read_bytes()) for file in files}


def numbers(file):
    return np.array([float(row["value"]) for row in read_csv(file)])


def restore(work, name):
    output = shutil.copytree(sample(name), work.folder / "outputs")
    shutil.copy(sample("model") / "plants.csv", work.folder)
    if (dump := output / "mlflow.sql").exists():
        with closing(sqlite3.connect(output / "mlflow.db")) as store:
            store.executescript(dump.read_text(encoding="utf-8"))
    return output


@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_loads_with_its_figures(name):
    table = mdrun.load(sample(name)).table
    for (_, row), stored in zip(table.iterrows(), stored_runs(sample(name)).values(), strict=True):
        assert row.status == "finished"
        assert {metric: row[metric] for metric in stored["metrics"]} == stored["metrics"]


@slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_replays_to_its_figures_and_solution(work, name):
    for folder, stored in stored_runs(restore(work, name)).items():
        (replayed,) = work.results("--config-path", folder, "output=again")
        expected = figures(stored)
        expected.pop("trials", None)  # A replay does not search.
        found = {metric: replayed["metrics"].get(metric) for metric in expected}
        assert found == pytest.approx(expected, rel=1e-7, abs=1e-9)
        for file in {"solution.csv", "opponent.csv"} & {each.name for each in folder.iterdir()}:
            again = numbers(work.folder / replayed["dir"] / file)
            assert again == pytest.approx(numbers(folder / file), rel=1e-9, abs=1e-12)


@slow
@pytest.mark.parametrize("name", SAMPLES)
def test_a_sample_gets_a_report(work, name):
    restore(work, name)
    page = work.folder / work.run("report").stdout.strip()
    assert "<img" in page.read_text(encoding="utf-8")


@slow
def test_the_model_predicts_what_it_did(work):
    output = restore(work, "model")
    rows = csv.DictReader(work.run("predict", output, "plants.csv").stdout.splitlines())
    for row, stored in zip(rows, read_csv(output / "predictions.csv"), strict=True):
        assert row["class"] == stored["class"]
        for column in ("prediction", "probability"):
            assert float(row[column]) == pytest.approx(float(stored[column]), rel=1e-12)


@slow
def test_the_store_keeps_its_runs_and_takes_a_new_one(work):
    stored = stored_runs(restore(work, "lasso")).values()
    (new,) = work.results("dim=3", "steps=5", "report=false", tracked=True)
    client = work.store()
    runs = {run.info.run_id: run for run in tracked_runs(client)}
    assert Path(client.download_artifacts(new["run_id"], "solution.csv", work.folder)).exists()
    del runs[new["run_id"]]
    by_lasso = {float(run.data.params["problem.lasso"]): run for run in runs.values()}
    assert len(runs) == len(stored)
    for result in stored:
        run = by_lasso[result["params"]["problem.lasso"]]
        assert run.data.metrics["objective"] == pytest.approx(result["metrics"]["objective"])
        assert len(client.get_metric_history(run.info.run_id, "gap")) == 4
