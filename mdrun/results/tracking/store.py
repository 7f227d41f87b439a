"""Opening an MLflow store safely, also when several commands do so at once."""

from mlflow import MlflowClient
from mlflow.entities import Experiment
from mlflow.exceptions import MlflowException

from mdrun.errors import StorageError
from mdrun.results.tracking.destination import Destination
from mdrun.results.tracking.migration import up_to_date
from mdrun.results.tracking.mlflow_private import EXPERIMENT_KIND


def open_store(destination: Destination) -> tuple[MlflowClient, Experiment]:
    with up_to_date(destination):
        client = MlflowClient(destination.uri)
        experiment = (_numbered if destination.experiment_id else _named)(client, destination)
    if experiment.lifecycle_stage != "active":
        raise StorageError(
            f"its experiment {experiment.name} has been deleted. Restore it, or set "
            "tracking.experiment"
        )
    return client, experiment


def _named(client: MlflowClient, destination: Destination) -> Experiment:
    if experiment := client.get_experiment_by_name(destination.experiment):
        return experiment
    artifacts = None if destination.is_server else destination.artifacts.as_uri()
    kind = {EXPERIMENT_KIND: "custom_model_development"}
    try:
        client.create_experiment(destination.experiment, artifacts, kind)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":  # Another command was quicker.
            raise
    return client.get_experiment_by_name(destination.experiment)


def _numbered(client: MlflowClient, destination: Destination) -> Experiment:
    stated = f"MLFLOW_EXPERIMENT_ID={destination.experiment_id}"
    try:
        experiment = client.get_experiment(destination.experiment_id)
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
    else:
        if destination.experiment in (None, experiment.name):
            return experiment
        raise StorageError(f"{stated} and MLFLOW_EXPERIMENT_NAME differ. Unset one of them")
    raise StorageError(f"it has no experiment with {stated}. Unset that, or mend it")
