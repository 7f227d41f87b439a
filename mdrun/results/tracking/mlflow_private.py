"""All that we use of MLflow beyond its public API. Check it before raising the pin on MLflow."""

from importlib import import_module
from importlib.metadata import version
from typing import Any

from mdrun.errors import StorageError

# Tags that only its web pages read.
RUN_COLOUR, EXPERIMENT_KIND = "mlflow.runColor", "mlflow.experimentKind"
SAVED_VIEW = "mlflow.sharedViewState"
# No call changes where a run's artifacts lie.
READ_ARTIFACT_URIS = "SELECT run_uuid, artifact_uri FROM runs"
SET_ARTIFACT_URI = "UPDATE runs SET artifact_uri = :uri WHERE run_uuid = :id"

# Its built web pages, and what `mdrun ui` changes in their text. head.html relies on them too.
WEB_FILES = "server/js/build"
PAGE_EDITS = {
    # A browser may have kept the unchanged scripts.
    '.js"></script>': '.js?mdrun"></script>',
    '.chunk.js"': '.chunk.js?mdrun"',
    'tickformat:"f"': 'tickformat:"~g"',  # Or else an axis reads 0 for all below 1e-6.
    "useState)(295)": "useState)(Math.max(295,0.4*innerWidth))",  # The list beside the charts.
}

PLACES = {
    "migrate": ("mlflow.store.db.utils", "_initialize_tables"),  # Takes an engine.
    "alembic_config": ("mlflow.store.db.utils", "_get_alembic_config"),  # Takes a URI.
    "all_pages": ("mlflow.utils", "get_results_from_paginated_fn"),
    "web_application": ("mlflow.server.fastapi_app", "app"),
}


def find(part: str) -> Any:
    """One of `PLACES`. MLflow is imported only now."""
    module, name = PLACES[part]
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        lack = str(error)
    # Outside the handler, as messages about a store quote the innermost error.
    raise StorageError(
        f"MLflow {version('mlflow')} does not offer {module}.{name}. Install mdrun again, which "
        f"brings a release of MLflow that does ({lack})"
    )


def server_environment(store_uri: str, artifacts_uri: str) -> dict[str, str]:
    """What `mlflow server` would tell its web application."""
    return {
        "_MLFLOW_SERVER_FILE_STORE": store_uri,
        "_MLFLOW_SERVER_REGISTRY_STORE": store_uri,
        "_MLFLOW_SERVER_ARTIFACT_ROOT": artifacts_uri,
        "_MLFLOW_SGI_NAME": "uvicorn",
    }
