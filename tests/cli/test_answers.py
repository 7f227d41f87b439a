"""Rounds, held-out scores, pictures and predictions, through the real command."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, ROOT, read_csv, slow

NAMES = ["=1+1", "$x^2$", '<b>, "c"']
RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(40, 3)).round(3)


def write(work, name, header, rows):
    with open(work.folder / name, "w", newline="") as file:
        csv.writer(file).writerows([header, *rows])


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


@slow
def test_each_run_of_a_batch_has_its_own_rounds_with_the_files_dates_and_names(work):
    prices = 100 * np.exp(np.cumsum(ROWS / 20, axis=0))
    days = [f"{2000 + i}-01-31" for i in range(40)]
    write(
        work, "p.csv", ["date", *NAMES], [[d, *p] for d, p in zip(days, prices, strict=True)][::-1]
    )
    keys = "problem=portfolio", "problem.data=p.csv", "problem.prices=true", "problem.fee=0.01"
    results = work.results(*keys, "workers=1", "-m", "eta=0.1,5")
    for result in results:
        rounds, weights = (read_csv(f"{result['dir']}/{n}.csv") for n in ("rounds", "weights"))
        assert list(rounds[0]) == ["round", "date", "loss", "wealth", "wealth_net"]
        assert list(weights[0]) == ["round", "'=1+1", *NAMES[1:]]
        assert [row["date"] for row in rounds] == days[1:]
        x = np.array([column(weights, name) for name in list(weights[0])[1:]]).T
        assert x[0] == pytest.approx(1 / 3)
        wealth = np.sum(x * prices[1:] / prices[:-1], axis=1).cumprod()
        assert column(rounds, "wealth") == pytest.approx(wealth)
        assert float(rounds[-1]["wealth_net"]) == pytest.approx(result["metrics"]["wealth_net"])
        last = read_csv(f"{result['dir']}/timeline.csv")[-1]
        for name in ("wealth_market", "wealth_best"):
            assert np.exp(float(last[f"log_{name}"])) == pytest.approx(result["metrics"][name])
    assert results[0]["metrics"]["wealth"] != results[1]["metrics"]["wealth"]
    page = Path(work.run("report").stdout.strip())
    assert {"wealth.pdf", "weights_over_time.png"} <= {each.name for each in page.parent.iterdir()}
    assert "the market" in page.read_text()
    assert "<b>" not in page.read_text()
    assert not list(page.parent.glob(".rounds*"))


@slow
def test_record_says_what_it_leaves_out(work):
    write(work, "f.csv", [*"abc"], ROWS)
    keys = "problem=squared", "problem.data=f.csv", "mode=online", "problem.standardize=true"
    auto, always, never = work.results(*keys, "steps=130000", "-m", "record=auto,true,false")
    assert any("record=true writes" in note for note in auto["notes"])
    assert any("standardize looks ahead" in note for note in auto["notes"])
    for result in (auto, never):
        assert not Path(result["dir"], "rounds.csv").exists()
    assert Path(always["dir"], "weights.csv").read_text().count("\n") == 130_001


def test_a_classifier_is_tested_on_unseen_rows_and_predicts_in_the_users_words(work):
    labels = np.where(ROWS[:, 0] + ROWS[:, 1] > 0, "=sick", "well")
    table = [[*row, label] for row, label in zip(ROWS, labels, strict=True)]
    write(work, "train.csv", [*NAMES, "state"], table[:30])
    write(work, "test.csv", [*NAMES, "state"][::-1], [row[::-1] for row in table[30:]])
    keys = "problem.data=train.csv", "problem.test=test.csv", "problem.standardize=true"
    out = work.run(
        "problem=logistic", *keys, "problem.positive='=sick'", "-m", "eta=0.1,1", *QUICK
    ).stdout
    assert "test_accuracy" in out
    assert "flatters" in out
    best = min(
        read_csv(next(work.folder.glob("outputs/runs/*/summary.csv"))),
        key=lambda r: float(r["gap"]),
    )
    weights = column(
        read_csv(work.folder / "outputs/runs" / best["folder"] / "solution.csv"), "value"
    )
    scores = (ROWS[30:] - ROWS[:30].mean(axis=0)) / ROWS[:30].std(axis=0) @ weights
    signs = np.where(labels[30:] == "=sick", 1, -1)
    assert float(best["test_objective"]) == pytest.approx(np.logaddexp(0, -signs * scores).mean())
    assert float(best["test_accuracy"]) == pytest.approx(np.mean(signs * scores > 0))
    write(work, "new.csv", NAMES, [["", 1, 1], *ROWS[30:]])
    done = work.run("predict", "outputs", "new.csv", "problem.missing=drop")
    gap, *rows = csv.DictReader(done.stdout.splitlines())
    assert gap == {"prediction": "", "class": "", "probability": ""}
    assert column(rows, "prediction") == pytest.approx(scores)
    assert column(rows, "probability") == pytest.approx(1 / (1 + np.exp(-scores)))
    assert [row["class"] for row in rows] == ["'=sick" if s > 0 else "well" for s in scores]
    assert best["folder"] in done.stderr


def test_a_folder_of_the_first_release_says_what_it_lacks(work):
    shutil.copytree(ROOT / "tests/formats/1", work.folder / "outputs")
    (folder,) = work.run_folders()
    assert "had no problem.data" in work.run("predict", folder, "new.csv", expect=2).stderr
    result = folder / "result.json"
    result.write_text(result.read_text().replace('"data": {}', '"data": {"rows": 9}'))
    assert "lacks a readable model.json" in work.run("predict", folder, "new.csv", expect=2).stderr
