"""Writes run folders and sweeps to MLflow. Each write can be repeated without harm."""

import re
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mlflow.entities import Metric, Param, Run, RunTag

from mdrun import __version__
from mdrun.errors import StorageError
from mdrun.results import folders
from mdrun.results.manifest import Manifest
from mdrun.results.record import CURVES, Record
from mdrun.results.text import printable, shown
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.store import open_store

_STATUS = {"finished": "FINISHED", "failed": "FAILED"}
_LONGEST_PARAM, _LONGEST_TAG = 6000, 5000


class Uploader:
    def __init__(self, destination: Destination) -> None:
        self._client, experiment = open_store(destination)
        self._experiment_id: str = experiment.experiment_id
        self._known: dict[str, dict[str, tuple[str, str]]] = {}
        # MLflow keeps an absolute path, which would lead outside a folder that has been moved.
        self._has_moved = destination.is_embedded and (
            experiment.artifact_location != (destination.output / "artifacts").as_uri()
        )

    def begin(self, sweep: Manifest, resumes: bool, abandoned: list[str]) -> dict[str, str]:
        """Open the sweep's parent run, and end what the abandoned sweeps left running."""
        if abandoned:
            for run in list(self._search("attributes.status = 'RUNNING'")):
                if run.data.tags.get("mdrun.sweep") in abandoned:
                    self._client.set_terminated(run.info.run_id, "KILLED")
        place = {"experiment_id": self._experiment_id}
        if self._has_moved:
            place["warning"] = (
                "This store has been moved, and its experiment keeps artifacts at the old path. "
                "New artifacts stay in the run folders until you set a new tracking.experiment."
            )
        if not sweep.is_grid:
            return place
        if resumes and (parent := self._earlier(sweep.id).get(sweep.id)):
            self._client.update_run(parent[0], status="RUNNING")
            return place | {"parent": parent[0]}
        tags = _tags(sweep.id, sweep.id, "sweep") | {"mdrun.command": sweep.command[:_LONGEST_TAG]}
        name = f"sweep of {', '.join(sweep.swept) or 'one run'}"
        run = self._client.create_run(self._experiment_id, int(1000 * sweep.started), tags, name)
        return place | {"parent": run.info.run_id}

    def upload(self, folder: Path, parent: str | None, may_exist: bool) -> str:
        """The id of the MLflow run that now holds this folder."""
        if (record := folders.load_run(folder)) is None:
            raise StorageError(f"{folder} has gone")
        sweep_id, status = folder.parent.name, _STATUS[record.status]
        earlier = self._earlier(sweep_id) if may_exist else {}
        run_id, reached = earlier.get(record.uid, ("", ""))
        if reached == status:
            return run_id
        if not run_id:
            tags = _run_tags(record, sweep_id, earlier.get(sweep_id, (parent,))[0])
            run = self._client.create_run(self._experiment_id, record.started, tags, record.name)
            run_id = run.info.run_id
        if not self._has_moved:  # First, as this reads the run back with all that it holds.
            self._client.log_artifacts(run_id, str(folder))
        self._client.log_batch(run_id, _metrics(record, folder), _params(record), synchronous=True)
        self._client.set_terminated(run_id, status, record.ended)
        return run_id

    def end(
        self, parent: str, status: str, figures: dict[str, float], summary: str, files: list[Path]
    ) -> None:
        now = int(1000 * time.time())
        metrics = [Metric(name, value, now, 0) for name, value in figures.items()]
        note = RunTag("mlflow.note.content", _as_markdown(summary))
        self._client.log_batch(parent, metrics, tags=[note], synchronous=True)
        for file in [] if self._has_moved else files:
            self._client.log_artifact(parent, str(file))
        self._client.set_terminated(parent, status)

    def _earlier(self, sweep_id: str) -> dict[str, tuple[str, str]]:
        """For each uid that the store has of a sweep, the run's id and status."""
        if sweep_id not in self._known:
            if not re.fullmatch(r"[\w. -]+", sweep_id):  # It goes into a query.
                raise StorageError(f"the sweep folder {sweep_id} has been renamed. Undo that")
            self._known[sweep_id] = {
                run.data.tags.get("mdrun.uid", ""): (run.info.run_id, run.info.status)
                for run in self._search(f"tags.`mdrun.sweep` = '{sweep_id}'")
            }
        return self._known[sweep_id]

    def _search(self, condition: str) -> Iterator[Run]:
        token = None
        while True:
            page = self._client.search_runs(
                [self._experiment_id], condition, max_results=500, page_token=token
            )
            yield from page
            if not (token := page.token):
                return


def _tags(sweep_id: str, uid: str, kind: str, version: str = __version__) -> dict[str, str]:
    return {"mdrun.sweep": sweep_id, "mdrun.uid": uid, "mdrun.kind": kind, "mdrun.version": version}


def _run_tags(record: Record, sweep_id: str, parent: str | None) -> dict[str, str]:
    tags = _tags(sweep_id, record.uid, "run", record.version)
    tags["mlflow.note.content"] = _as_markdown(record.description())
    if parent:
        tags["mlflow.parentRunId"] = parent
    if record.message:
        tags["mdrun.error"] = printable(record.message)[:_LONGEST_TAG]
    return tags


def _as_markdown(text: str) -> str:
    """MLflow renders a description as Markdown, and ours may quote a user's names."""
    escaped = re.sub(r"[\\`*\[\]]|(?<!\w)_|_(?!\w)", r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")[:_LONGEST_TAG]


def _params(record: Record) -> list[Param]:
    facts: dict[str, Any] = {f"data.{name}": value for name, value in record.data.items()}
    return [
        Param(re.sub(r"[^\w.-]", "_", key), printable(shown(value))[:_LONGEST_PARAM])
        for key, value in (record.params | facts).items()
        if value is not None
    ]


def _metrics(record: Record, folder: Path) -> list[Metric]:
    history, last = folders.load_history(folder), int(record.metrics.get("steps", 0))
    counts = [] if history.get("evaluations") == history.get("step") else ["evaluations"]
    curves = [name for name in (*CURVES, "elapsed", *counts) if name in history]
    points = [
        Metric(name, value, record.ended, int(step))
        for name in curves
        for step, value in zip(history["step"], history[name], strict=True)
    ]
    finals = (item for item in record.metrics.items() if item[0] not in curves)
    return points + [Metric(name, value, record.ended, last) for name, value in finals]
