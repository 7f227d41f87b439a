"""Where runs and their artifacts go in MLflow, and what resume makes of the store."""

import shutil
import sqlite3
import urllib.request
from contextlib import closing
from pathlib import Path

import pytest
from mlflow import MlflowClient
from support import slow, strict_json, tracked_runs

from mdrun.errors import InputError
from mdrun.results import manifest
from mdrun.results.record import Record
from mdrun.results.tracking import entities
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.uploader import Uploader
from mdrun.runner.checked_run import CheckedRun

SMALL = ["dim=3", "steps=5", "report=false"]


def run(work, *arguments, **options):
    return work.results(*SMALL, *arguments, tracked=True, **options)


@slow
def test_resume_brings_back_what_was_deleted(work):
    grid = ["-m", "seed=range(3)", "resume=true"]
    deleted, purged, kept = (each["run_id"] for each in run(work, *grid))
    client = work.store()
    (parent,) = (each.info.run_id for each in tracked_runs(client, "sweep"))
    for run_id in (deleted, purged, parent):
        client.delete_run(run_id)
    client._tracking_client.store._hard_delete_run(purged)  # As mlflow gc does.
    done = work.run(*SMALL, *grid, "format=json")
    assert "Restored 1 run that had been deleted" in done.stderr
    first, second, third = (each["run_id"] for each in strict_json(done.stdout))
    assert (first, third) == (deleted, kept)
    found = {
        each.info.run_id: each.data.tags["mlflow.parentRunId"] for each in tracked_runs(client)
    }
    assert found == dict.fromkeys([first, second, third], parent)
    assert [each.info.run_id for each in tracked_runs(client, "sweep")] == [parent]


@slow
def test_resume_reads_no_more_of_a_larger_store(work, monkeypatch):
    (result,) = run(work, "-m", "seed=0")
    (sweep,) = manifest.newest_first(output := work.folder / "outputs")
    uploader, read = Uploader(Destination.chosen(None, None, output)), []
    search = uploader._client.search_runs

    def counted(*arguments, **named):
        read[-1] += len(page := search(*arguments, **named))
        return page

    monkeypatch.setattr(uploader._client, "search_runs", counted)
    for _ in range(2):
        for _ in range(60):
            uploader._client.create_run(sweep.tracking["experiment_id"])  # Left running.
        read.append(0)
        uploader.doubt()
        parent = uploader.begin(sweep, resumes=True)["parent"]
        assert uploader.upload(Path(result["dir"]), parent, True) == (result["run_id"], False)
    assert read[0] == read[1]


@slow
def test_artifacts_stay_in_the_runs_own_output_however_it_is_reached(work):
    (work.folder / "link").symlink_to("outputs")
    shared = f"tracking.uri=sqlite:///{work.folder}/outputs/mlflow.db"
    ways = [["output=outputs"], [f"output=../{work.folder.name}/outputs"], ["output=link"]]
    for way in [*ways, ["output=other", shared]]:
        (result,) = run(work, *way)
        artifacts = Path(result["dir"]).resolve().parents[2] / "artifacts" / result["run_id"]
        assert (
            work.store().get_run(result["run_id"]).info.artifact_uri.startswith(artifacts.as_uri())
        )
        assert (artifacts / "artifacts/history.csv").is_file()


@slow
def test_the_ui_shows_the_artifacts_of_a_moved_folder(work):
    (before,) = run(work, "output=cluster")
    shutil.move(work.folder / "cluster", work.folder / "outputs")
    (after,) = run(work, "seed=1")
    home = work.start("ui", "--port", 0, "--no-browser").stdout.readline().partition("/#")[0]
    for result in (before, after):
        address = f"{home}/get-artifact?run_uuid={result['run_id']}&path=solution.csv"
        assert urllib.request.urlopen(address).read().startswith(b"name,value")
    assert not (work.folder / "cluster").exists()


@slow
def test_the_experiments_id_is_taken_from_the_environment(work, monkeypatch):
    run(work)
    client = work.store()
    number = client.create_experiment("theirs", (work.folder / "chosen").as_uri())
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", number)
    (result,) = run(work)
    assert client.get_run(result["run_id"]).info.experiment_id == number
    assert (work.folder / "chosen" / result["run_id"]).is_dir()
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "77")
    assert "MLFLOW_EXPERIMENT_ID=77" in work.run(*SMALL, expect=1).stderr
    assert Destination.chosen(None, "mine", work.folder).experiment_id is None


@slow
def test_a_query_and_a_percent_sign_name_the_file_that_mlflow_means(work, monkeypatch):
    uri = "sqlite:///a%20b/100%.db?timeout=30"
    (result,) = run(work, f"tracking.uri='{uri}'", "output='50%25'")
    monkeypatch.chdir(work.folder)
    assert [each.info.run_id for each in tracked_runs(MlflowClient(uri))] == [result["run_id"]]
    (own,) = run(work, "output='50%25'")
    with closing(sqlite3.connect(work.folder / "50%25/mlflow.db")) as store:
        assert store.execute("select run_uuid from runs").fetchall() == [(own["run_id"],)]
    assert (work.folder / "50%25/artifacts" / own["run_id"]).is_dir()
    assert len(list(work.folder.iterdir())) == 2


@pytest.mark.parametrize("uri", ["sqlite://", "sqlite:///:memory:", "sqlite:///a?mode=memory"])
def test_a_store_in_memory_is_refused(uri):
    with pytest.raises(InputError, match="would be lost"):
        Destination.chosen(uri, None, Path("outputs"))


def test_keys_that_flatten_alike_stay_apart():
    params = CheckedRun(
        0, {"a": {"b": 1}, "a.b": 2, "c d": 3, "c_d": 4, "data": {"rows": 5}}
    ).params()
    logged = entities.params(Record("finished", "", params, data={"rows": 6}))
    assert {each.key: each.value for each in logged} == {
        **{"a.b": "1", "a.b_2": "2", "c_d_2": "3", "c_d": "4"},
        **{"data.rows_2": "5", "data.rows": "6"},
    }
