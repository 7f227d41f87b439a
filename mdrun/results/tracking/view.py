"""A link into the MLflow UI that lands on a sweep's gaps against their bounds."""

import json
from typing import Any
from urllib.parse import quote, urlencode

from mdrun.results import ranking
from mdrun.results.manifest import Manifest
from mdrun.results.tracking.mlflow_private import SAVED_VIEW

VIEW_NAME = "mdrun"
VIEW_TAG = f"{SAVED_VIEW}.{VIEW_NAME}"
_ALL_RUNS = "tags.`mdrun.kind` = 'run'"


def link(server: str, experiment_id: str, query: dict[str, str]) -> str:
    # Without the workflow type, an experiment opens on its empty GenAI page.
    encoded = urlencode(
        {"workflowType": "machine_learning", "compareRunsMode": "CHART", **query}, quote_via=quote
    )
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{encoded}"


def runs_filter(sweep: Manifest | None) -> str:
    """A grid's own runs. After a single run, all runs, among which it is the newest."""
    if sweep is None or not sweep.is_grid:
        return _ALL_RUNS
    # A resumed sweep may have taken runs over from earlier ones, and a filter has no OR.
    homes = {entry["folder"].partition("/")[0] for entry in sweep.entries if "folder" in entry}
    if len(homes) > 1 or "'" in "".join(homes):
        return _ALL_RUNS
    return f"{_ALL_RUNS} AND tags.`mdrun.sweep` = '{homes.pop() if homes else ''}'"


def saved(sweep: Manifest | None) -> str:
    """The UI takes its columns and charts only from a view that is saved as an experiment's tag."""
    groups = ranking.over_seeds(sweep.records(), sweep.swept) if sweep else []
    metric = "gap_certified" if ranking.measure(groups) == "gap_certified" else "gap"
    grid = sweep if sweep and sweep.is_grid else None
    # Gaps on different problems do not compete.
    is_ranked = grid and len({group.problem for group in groups}) == 1
    keys = grid.swept if grid else ["problem", "constraint", "mirror"]
    section = {"uuid": "mdrun", "name": "Gap and bound", "display": True, "isReordered": False}
    return json.dumps(
        {
            "searchFilter": runs_filter(sweep),
            "orderByKey": f"metrics.`{metric}`" if is_ranked else "attributes.start_time",
            "orderByAsc": bool(grid),
            "selectedColumns": [
                *(f"metrics.`{name}`" for name in ("gap", "bound", "gap_certified")),
                *(f"params.`{key}`" for key in keys),
            ],
            "runsHiddenMode": "FIRST_10_RUNS",  # A shared view cannot name single runs.
            "isAccordionReordered": True,  # Or else sections of single dots would come first.
            "compareRunSections": [section | {"columns": 1, "cardHeight": 520}],
            "compareRunCharts": [_chart(metric)],
        }
    )


def _chart(metric: str) -> dict[str, Any]:
    return {
        "uuid": "mdrun-gap",
        "type": "LINE",
        "metricSectionId": "mdrun",
        "displayName": f"{metric} (solid) and bound (dashed) against t",
        "metricKey": metric,
        "selectedMetricKeys": [metric, "bound"],
        "scaleType": "log",
        "xAxisScaleType": "log",
        "xAxisKey": "step",
        "selectedXAxisMetricKey": "",
        "yAxisKey": "metric",
        "yAxisExpressions": [],
        "range": {},
        "lineSmoothness": 0,
        "runsCountToCompare": 10,
        "displayPoints": False,
        "deleted": False,
        "isGenerated": False,
    }
