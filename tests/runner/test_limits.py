"""A simplex's cap and a box's lists of limits, through the command."""

from pathlib import Path

import pytest
from support import read_csv, slow

from mdrun.runner.choices import fit_table


def test_the_table_gives_the_condition_for_a_box():
    box = {row.split("|")[1].strip(): row.split("|")[2].strip() for row in fit_table().split("\n")}
    assert [box[name] for name in ("entropy", "tsallis", "burg")] == 3 * ["lower ≥ 0"]
    assert (box["euclidean"], box["von_neumann"]) == ("yes", "")


@slow
def test_a_refused_pair_has_its_reason_and_pairs_that_work(work):
    said = work.run("constraint=box", "mirror=entropy", expect=2).stderr
    assert "does not fit constraint=box: " in said
    assert "box with lower ≥ 0" in said
    assert "takes mirror=euclidean" in said


@slow
@pytest.mark.parametrize(
    ("keys", "limits"),
    [
        ("dim=3 constraint.cap=0.4,0.5", [0.4, 0.5]),
        ("dim=2 constraint=box constraint.lower=0 constraint.upper=[1,0.2],[0.5,0.1]", [0.2, 0.1]),
    ],
)
def test_a_sweep_over_limits_keeps_each_path_within_its_own(work, keys, limits):
    results = work.results("-m", "path=true", "steps=30", "problem=linear", *keys.split())
    for result, limit in zip(results, limits, strict=True):
        for name in ("path.csv", "landscape.csv"):
            rows = read_csv(Path(result["dir"], name))
            assert max(float(row["x1"]) for row in rows) <= limit + 1e-12
