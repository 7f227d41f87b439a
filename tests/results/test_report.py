"""The figures follow what was swept, whatever the figures in it."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from support import read_csv

from mdrun.results import findings, folders, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.report import style
from mdrun.results.report.page import pictures, write_report
from mdrun.results.report.summary import write_summaries, write_summary
from mdrun.results.text import csv_bytes, redacted


def made_up(folder, gap, with_bound=True, **grid):
    records, steps = [], np.array([1, 10, 100])
    for i, values in enumerate(itertools.product(*grid.values())):
        params = dict(zip(grid, values, strict=True))
        curves = {"gap": gap(params) * 10 / np.sqrt(steps)}
        curves |= {"bound": 2 * abs(curves["gap"]) + 1e-9} if with_bound else {}
        metrics = {name: curve[-1] for name, curve in curves.items()}
        metrics |= {"objective": 1.0, "steps": 100, "eta": params.get("eta", 1.0), "eta_auto": 0.5}
        records.append(Record("finished", str(params), params, metrics=metrics))
        history = csv_bytes(["step", *curves], zip(steps, *curves.values(), strict=True))
        folders.save_run(folder / str(i), records[-1], {"history.csv": history})
    return Manifest(folder, True, "mdrun", list(grid), ""), records


def drawn(sweep, records):
    with style.drawing():
        found = pictures(ranking.over_seeds(records, sweep.swept))
        return {each.name: each for each in filter(None, found)}


def legend(picture):
    return [text.get_text() for text in picture.figure.legends[0].get_texts()]


def test_a_slope_has_a_minus_sign_and_a_name_keeps_its_hyphens(tmp_path):
    grid = {"study": ["rates"], "method": ["mine-01"], "steps": [10, 100]}
    _, records = made_up(tmp_path, lambda p: p["steps"] ** -2.0, with_bound=False, **grid)
    said = findings.finding(ranking.over_seeds(records, ["method", "steps"]))
    assert said.endswith("slope −2.00 for mine-01 (no bound).")


def test_500_runs_over_two_numeric_keys(tmp_path):
    grid = {"eta": np.geomspace(0.01, 1, 25).tolist(), "dim": list(range(10, 210, 10))}
    figures = drawn(*made_up(tmp_path, lambda p: p["eta"] * p["dim"] ** 0.5, **grid))
    assert list(figures) == ["heat_map", "gap_against_eta", "gap_against_dim", "gap_against_t"]
    assert "η = 0.01 (slope +0.50, theorem +0.50)" in legend(figures["gap_against_dim"])
    assert "the theorem's step" in legend(figures["gap_against_eta"])
    assert len(legend(figures["gap_against_t"])) == 9


def test_a_choice_without_the_key_is_a_level_line(tmp_path):
    grid = {"mirror": ["pnorm"], "mirror.p": [1.2, 1.5], "dim": [2, 3]}
    sweep, records = made_up(tmp_path, lambda p: p["mirror.p"], **grid)
    (tmp_path / "more").mkdir()
    records += made_up(tmp_path / "more", lambda p: 7.0, mirror=["entropy"], dim=[2, 3])[1]
    figures = drawn(sweep, records)
    assert list(figures)[:3] == ["heat_map", "gap_against_dim", "gap_against_mirror_p"]
    assert "entropy, d = 2" in legend(figures["gap_against_t"])
    lines = figures["gap_against_mirror_p"].figure.axes[0].lines
    assert list(lines[-1].get_ydata()) == pytest.approx([7, 7])


def test_seeds_become_a_mean_and_a_band(tmp_path):
    (picture,) = drawn(*made_up(tmp_path, lambda p: 1.0 + p["seed"], seed=[0, 1, 5])).values()
    (axes,) = picture.figure.axes
    gap, bound = axes.lines
    assert gap.get_ydata()[-1] == pytest.approx(3)
    assert (bound.get_linestyle(), bound.get_color()) == ("--", gap.get_color())
    assert len(axes.collections) == 1


@pytest.mark.parametrize("gaps", [(0.0, 0.0), (-1.0, 1.0), (0.0, 1e-17), (1e-200, 1e200)])
def test_awkward_gaps_stay_on_the_axes(tmp_path, gaps):
    sweep, records = made_up(tmp_path, lambda p: gaps[p["dim"] - 1], with_bound=False, dim=[1, 2])
    for picture in drawn(sweep, records).values():
        low, high = picture.figure.axes[0].get_ylim()
        assert low <= min(gaps) <= max(gaps) <= high
        with style.drawing():
            assert picture.encoded("png").startswith(b"\x89PNG")


def test_names_stay_text_and_unfinished_runs_are_listed(tmp_path):
    sweep, records = made_up(tmp_path, lambda p: 1.0, name=["<script>$\\x$", "=1+1"])
    records += [
        Record("failed", "f", {}, "<b>it broke"),
        Record("skipped", "s", {}, "no such pair"),
    ]
    *figures, page = write_report(sweep, records)
    assert [path.name for path in figures] == [
        f"gap_against_t.{kind}" for kind in ("png", "pdf", "csv")
    ]
    html = page.read_text()
    assert "<script>" not in html
    assert all(text in html for text in ("&lt;script&gt;", "&lt;b&gt;it broke", "no such pair"))
    assert read_csv(write_summary(sweep, records))[1]["name"] == "'=1+1"


def test_a_figure_fits_a_column_and_comes_with_its_fonts_and_data(tmp_path):
    sweep, records = made_up(tmp_path, lambda p: p["eta"], eta=[0.5, 2.0])
    write_report(sweep, records)
    pdf = (tmp_path / "gap_against_t.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) / 72 <= 3.5
    rows = read_csv(tmp_path / "gap_against_t.csv")
    assert [float(row["gap"]) for row in rows] == pytest.approx(
        [eta * 10 / t**0.5 for eta in (0.5, 2) for t in (1, 10, 100)]
    )


def test_names_stay_text_in_latex(tmp_path):
    sweep, records = made_up(tmp_path, lambda p: 2e-7, name=[r"\input{x}_50%", "a&b"])
    table = write_summaries(sweep, records)[-1].read_text()
    assert r"\textbackslash{}input\{x\}\_50\% & " in table
    assert r"a\&b & " in table
    assert r"$2\times 10^{-7}$" in table


def test_sweeps_and_runs_share_a_figure(work):
    first, _ = work.results("dim=5", "-m", "eta=0.1,1")
    (lone,) = work.results("dim=5", "mirror=euclidean")
    work.run("report", Path(first["dir"]).parent, lone["dir"], "--to", "both")
    rows = [
        row
        for row in read_csv(work.folder / "both/gap_against_t.csv")
        if float(row["step"]) == 1000
    ]
    assert [row["mirror"] for row in rows] == ["entropy", "entropy", "euclidean"]
    assert [float(rows[i]["gap"]) for i in (0, 2)] == [r["metrics"]["gap"] for r in (first, lone)]


def test_gaps_on_different_problems_do_not_compete(tmp_path):
    grid = {"dim": [1, 100], "mirror": ["a", "bb"]}
    sweep, records = made_up(tmp_path, lambda p: p["dim"] / len(p["mirror"]), **grid)
    verdict = findings.finding(ranking.over_seeds(records, sweep.swept))
    assert verdict.startswith(
        "Each problem has its own best. mirror=bb has the lowest gap in 2 of 2"
    )
    assert "none is best" in findings.finding(ranking.over_seeds(records[::2], sweep.swept))


@pytest.mark.parametrize(
    "value",
    [
        "postgresql://me:s3/c@r3t@host/db",
        "tracking.uri=http://s3cr3t@host",
        "http://host/?access_token=s3cr3t&a=1",
        "+problem.api_key=s3cr3t",
        {"db": [{"Password": "s3cr3t"}]},
    ],
)
def test_secrets_are_removed(value):
    assert "r3t" not in str(redacted(value))
