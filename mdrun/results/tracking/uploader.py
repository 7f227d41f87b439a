"""Writes run folders and sweeps to MLflow. Each write can be repeated without harm."""

import re
import time
from pathlib import Path

from mlflow.entities import Metric, Run, RunTag, ViewType

from mdrun.errors import StorageError
from mdrun.results import folders, manifest
from mdrun.results.manifest import Manifest
from mdrun.results.tracking import entities, order
from mdrun.results.tracking.artifacts import Artifacts
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.entities import PARENT
from mdrun.results.tracking.mlflow_private import RUN_COLOUR
from mdrun.results.tracking.store import open_store

_STATUS = {"finished": "FINISHED", "failed": "FAILED"}
_MOST_ABANDONED = 50


class Uploader:
    def __init__(self, destination: Destination) -> None:
        self._client, experiment = open_store(destination)
        self._experiment_id: str = experiment.experiment_id
        self._destination = destination
        self._artifacts = None if destination.is_server else Artifacts(destination)
        self._known: dict[str, dict[str, Run]] = {}
        self._is_unsure = False

    def doubt(self) -> None:
        """A request has failed, and may have taken effect all the same."""
        self._known, self._is_unsure = {}, True

    def begin(self, sweep: Manifest, resumes: bool) -> dict[str, str]:
        """Open the sweep's parent run."""
        if resumes:
            self._end_abandoned(sweep.id)
        place = {"experiment_id": self._experiment_id}
        if not sweep.is_grid:
            return place
        if (resumes or self._is_unsure) and (parent := self._earlier(sweep.id).get(sweep.id)):
            self._restore(parent)
            self._client.update_run(parent.info.run_id, status="RUNNING")
        else:
            tags = entities.identity(sweep.id, sweep.id, "sweep")
            tags["mdrun.command"] = sweep.command[: entities.LONGEST_TAG]
            name = f"sweep of {', '.join(sweep.swept) or 'one run'}"
            parent = self._client.create_run(
                self._experiment_id, int(1000 * sweep.started), tags, name
            )
            self._known, self._is_unsure = {}, False
        self._bring_home(parent)
        return place | {"parent": parent.info.run_id}

    def upload(self, folder: Path, parent: str | None, may_exist: bool) -> tuple[str, bool]:
        """The id of the MLflow run that now holds this folder, and whether it had been deleted."""
        if (record := folders.load_run(folder)) is None:
            raise StorageError(f"{folder} has gone")
        sweep_id, status = folder.parent.name, _STATUS[record.status]
        earlier = self._earlier(sweep_id) if may_exist or self._is_unsure else {}
        self._is_unsure = False
        grid, first_parent = parent, earlier.get(sweep_id)
        if first_parent and first_parent.info.lifecycle_stage == "active":
            parent = first_parent.info.run_id
        if (run := earlier.get(record.uid)) is None:
            tags = entities.run_tags(record, sweep_id, parent, grid)
            # In a sweep by the run's number, and alone by the minute and second.
            number = int(folder.name.partition("-")[0]) if parent else record.started // 1000 % 3600
            tags[RUN_COLOUR], name = entities.colour(number), entities.run_name(record)
            run = self._client.create_run(self._experiment_id, record.started, tags, name)
        run_id, was_deleted = run.info.run_id, self._restore(run)
        if parent and run.data.tags.get(PARENT, parent) != parent:  # That one has been deleted.
            self._client.set_tag(run_id, PARENT, parent, synchronous=True)
        if run.info.status != status:
            self._bring_home(run)
            # First, as this reads the run back with all that it holds.
            self._client.log_artifacts(run_id, str(folder))
            figures = entities.metrics(record, folder)
            self._client.log_batch(run_id, figures, entities.params(record), synchronous=True)
            self._client.set_terminated(run_id, status, record.ended)
        return run_id, was_deleted

    def settle(
        self, sweep: Manifest, parent: str | None, kept: set[str], resumes: bool
    ) -> dict[str, str]:
        """Delete the attempts that other runs have replaced, which MLflow can still restore, and
        give a grid's runs their places. The answer says so in the sweep's manifest."""
        # In a new sweep, only a request that arrived late can have left one.
        condition = _of_sweep(sweep.id) + ("" if resumes else " AND status = 'RUNNING'")
        for run in order.search(self._client, self._experiment_id, condition):
            if run.info.run_id not in kept and run.info.run_id != parent:
                self._client.delete_run(run.info.run_id)
        if parent:
            order.mark(self._client, sweep, self._experiment_id, parent)
        return {"marked": "true"}

    def end(
        self, parent: str, status: str, figures: dict[str, float], summary: str, files: list[Path]
    ) -> None:
        now = int(1000 * time.time())
        # MLflow cannot delete a metric, so a count that a resume has emptied must be written over.
        figures = {"runs_finished": 0.0, "runs_failed": 0.0} | figures
        metrics = [Metric(name, value, now, 0) for name, value in figures.items()]
        note = RunTag("mlflow.note.content", entities.as_markdown(summary))
        self._client.log_batch(parent, metrics, tags=[note], synchronous=True)
        for file in files:
            self._client.log_artifact(parent, str(file))
        self._client.set_terminated(parent, status)

    def _bring_home(self, run: Run) -> None:
        if self._artifacts:
            self._artifacts.bring_home(run.info.run_id, run.info.artifact_uri)

    def _restore(self, run: Run) -> bool:
        if was_deleted := run.info.lifecycle_stage != "active":
            self._client.restore_run(run.info.run_id)
        return bool(was_deleted)

    def _end_abandoned(self, ours: str) -> None:
        """Mark what the latest killed commands of this output folder left running."""
        ids, running = [self._experiment_id], "status = 'RUNNING'"
        for run in self._client.search_runs(ids, running, max_results=_MOST_ABANDONED):
            home = self._destination.output / "runs" / run.data.tags.get("mdrun.sweep", "")
            if home.name == ours or manifest.is_abandoned(home):
                self._client.set_terminated(run.info.run_id, "KILLED")

    def _earlier(self, sweep_id: str) -> dict[str, Run]:
        """What the store has of a sweep, by uid. Of twins, the one that is active and has ended."""
        if sweep_id not in self._known:
            runs = sorted(
                order.search(self._client, self._experiment_id, _of_sweep(sweep_id), ViewType.ALL),
                key=lambda run: (
                    run.info.lifecycle_stage == "active",
                    run.info.status == "FINISHED",
                ),
            )
            self._known[sweep_id] = {run.data.tags.get("mdrun.uid", ""): run for run in runs}
        return self._known[sweep_id]


def _of_sweep(sweep_id: str) -> str:
    if not re.fullmatch(r"[\w. -]+", sweep_id):  # It goes into a query.
        raise StorageError(f"the sweep folder {sweep_id} has been renamed. Undo that")
    return f"tags.`mdrun.sweep` = '{sweep_id}'"
