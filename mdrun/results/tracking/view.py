"""A link into the MLflow UI that lands on a sweep's runs."""

import json
from urllib.parse import quote, urlencode

from mdrun.results.manifest import Manifest

VIEW_NAME = "mdrun"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW_NAME}"


def link(server: str, experiment_id: str, query: dict[str, str]) -> str:
    # Without the workflow type, an experiment opens on its empty GenAI page.
    encoded = urlencode({"workflowType": "machine_learning", **query}, quote_via=quote)
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{encoded}"


def runs_filter(sweep: Manifest | None) -> str:
    """A grid's own runs. After a single run, all runs, among which it is the newest."""
    if sweep is None or not sweep.is_grid:
        return "tags.`mdrun.kind` = 'run'"
    # A resumed sweep may have taken runs over from earlier ones, and a filter has no OR.
    homes = {entry["folder"].partition("/")[0] for entry in sweep.entries if "folder" in entry}
    if len(homes) > 1 or "'" in "".join(homes):
        return "tags.`mdrun.kind` = 'run'"
    return f"tags.`mdrun.kind` = 'run' AND tags.`mdrun.sweep` = '{homes.pop() if homes else ''}'"


def saved_view(sweep: Manifest | None) -> str:
    """The UI takes its columns only from a view that is saved as a tag of the experiment."""
    is_grid = sweep is not None and sweep.is_grid
    keys = sweep.swept if sweep and is_grid else ["problem", "constraint", "mirror"]
    metrics = ("gap", "bound", "gap_certified")
    return json.dumps(
        {
            "searchFilter": runs_filter(sweep),
            "orderByKey": "metrics.`gap`" if is_grid else "attributes.start_time",
            "orderByAsc": is_grid,
            "selectedColumns": [
                *(f"metrics.`{name}`" for name in metrics),
                *(f"params.`{key}`" for key in keys),
            ],
            "runsExpanded": {sweep.tracking.get("parent", ""): True} if sweep else {},
        }
    )
