"""A method's own curves reach the files, MLflow and the figures, holes and all."""

import math
from pathlib import Path

from support import read_csv, slow, tracked_runs

METHOD = """
import mdrun

class Mine(mdrun.Method):
    def iterate(self, run):
        for t in range(1, run.steps + 2):
            yield run.start
            run.log(never=None, wild=[-1, float("inf"), 2, float("nan")][t - 1])
            if t > 2:
                run.log(low=t)
"""
RUN = "method=custom", "method.function=mine.py:Mine", "steps=4", "dim=3"


@slow
def test_a_single_run(work):
    work.write("mine.py", METHOD)
    (result,) = work.results(*RUN, tracked=True)
    folder = Path(result["dir"])
    assert [row["low"] for row in read_csv(folder / "history.csv")] == ["nan", "nan", "3.0", "4.0"]
    assert result["metrics"]["low"] == 4
    assert not {"never", "wild"} & set(result["metrics"])
    assert any("No final never, wild" in note for note in result["notes"])
    (run,) = tracked_runs(client := work.store())
    for name, points in {"low": [(3, 3), (4, 4)], "wild": [(1, -1), (3, 2)]}.items():
        history = client.get_metric_history(run.info.run_id, name)
        assert sorted((each.step, each.value) for each in history) == points
    drawn = {path.name for path in folder.glob("logged_*")}
    assert drawn == {"logged_low_against_t.png", "logged_wild_against_t.png"}


@slow
def test_a_sweep_beside_a_method_that_logs_nothing(work):
    work.write("mine.py", METHOD)
    results = work.results(*RUN[1:], "-m", "method=custom,mirror_descent", "seed=0,1", tracked=True)
    sweep = Path(results[0]["dir"]).parent
    assert [row["low"] for row in read_csv(sweep / "summary.csv")] == ["4.0", "4.0", "", ""]
    first, *_, last = read_csv(sweep / "logged_low_against_t.csv")
    assert math.isnan(float(first["low"]))
    assert float(last["low"]) == 4
