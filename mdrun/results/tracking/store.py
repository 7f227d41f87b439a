"""Opening an MLflow store safely, also when several commands do so at once."""

import os
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from mdrun.errors import StorageError
from mdrun.results.tracking.destination import Destination, sqlite_uri


def open_store(destination: Destination) -> tuple[MlflowClient, Experiment]:
    if (file := destination.file) is None:
        return _with_experiment(destination)
    file.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(file.with_name(f".{file.name}.lock")):
        if not file.exists():
            _create(file)
        return _with_experiment(destination)


def _create(file: Path) -> None:
    """A store whose migrations are cut short cannot be opened again, so they run on the side."""
    partial = file.with_name(f".{file.name}.new")
    for leftover in (partial, partial.with_name(f"{partial.name}-journal")):
        leftover.unlink(missing_ok=True)
    MlflowClient(sqlite_uri(partial)).search_experiments(max_results=1)
    os.replace(partial, file)


def _with_experiment(destination: Destination) -> tuple[MlflowClient, Experiment]:
    client, name = MlflowClient(destination.uri), destination.experiment
    if (experiment := client.get_experiment_by_name(name)) is None:
        artifacts = None if destination.is_server else (destination.output / "artifacts").as_uri()
        kind = {"mlflow.experimentKind": "custom_model_development"}
        try:
            client.create_experiment(name, artifacts, kind)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another command was quicker.
                raise
        experiment = client.get_experiment_by_name(name)
    if experiment.lifecycle_stage != "active":
        raise StorageError(
            f"its experiment {name} has been deleted. Restore it, or set tracking.experiment"
        )
    return client, experiment
