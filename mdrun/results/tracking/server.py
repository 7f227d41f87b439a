"""MLflow's own web application, served from this one process.

`mlflow ui` starts a dozen processes of 250 MB each, most of them for jobs that we have no use for.
"""

import json
import os
import socket
import warnings
from collections.abc import Callable

from mdrun.errors import InputError, StorageError
from mdrun.results.manifest import Manifest
from mdrun.results.tracking import mlflow_private, order, view
from mdrun.results.tracking.destination import QUIET_ENVIRONMENT, Destination, cause_of


def serve(
    destination: Destination,
    sweep: Manifest | None,
    listener: socket.socket,
    on_ready: Callable[[str], None],
) -> None:
    """Until an interrupt. `on_ready` gets the link once requests will be answered."""
    for name, value in QUIET_ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    os.environ |= {
        **mlflow_private.server_environment(destination.uri, destination.artifacts.as_uri()),
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    warnings.filterwarnings("ignore", module="mlflow")
    os.chdir(destination.output)  # MLflow's defaults are relative paths.
    saved = json.dumps(view.state(sweep))
    experiment_id = _prepare_view(destination, sweep, saved)
    import uvicorn

    from mdrun.results.tracking.pages import adapt

    adapt(app := mlflow_private.find("web_application"), experiment_id, saved)
    server = uvicorn.Server(uvicorn.Config(app, log_level="critical", timeout_graceful_shutdown=1))
    host, port = listener.getsockname()
    # The socket is listening, so a request waits there until the server has started.
    on_ready(
        view.link(f"http://{host}:{port}", experiment_id, {"viewStateShareKey": view.VIEW_NAME})
    )
    server.run([listener])


def _prepare_view(destination: Destination, sweep: Manifest | None, saved: str) -> str:
    from mlflow import MlflowClient

    from mdrun.results.tracking.artifacts import Artifacts
    from mdrun.results.tracking.migration import up_to_date

    try:
        with up_to_date(destination):
            client = MlflowClient(destination.uri)
        Artifacts(destination).follow_a_move()
        everything = [each.experiment_id for each in client.search_experiments()]
        wanted = sweep.tracking.get("experiment_id") if sweep else None
        latest = client.search_runs([wanted] if wanted in everything else everything, max_results=1)
        if latest:
            client.set_experiment_tag(latest[0].info.experiment_id, view.VIEW_TAG, saved)
        if sweep and wanted in everything and "parent" in sweep.tracking:
            order.mark(client, sweep, str(wanted), sweep.tracking["parent"])
    except Exception as error:
        raise StorageError(
            f"Cannot open the store {destination.public_uri}: {cause_of(error, destination.uri)}."
        ) from None
    if not latest:
        raise InputError(
            f"The store {destination.public_uri} has no runs yet. Run something first, or upload "
            "earlier results by repeating their command with resume=true."
        )
    return str(latest[0].info.experiment_id)
