"""A link into the MLflow UI that lands on a sweep's gaps against their bounds."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, urlencode

from mdrun.results import grouping, ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import CURVES
from mdrun.results.text import shown
from mdrun.results.tracking import order
from mdrun.results.tracking.mlflow_private import SAVED_VIEW

VIEW_NAME = "mdrun"
VIEW_TAG = f"{SAVED_VIEW}.{VIEW_NAME}"
_ALL_RUNS = "tags.`mdrun.kind` = 'run'"
# In pixels. MLflow prints all digits of a number, so the exponent is the first to be cut off.
_NUMBER_WIDTH, _LETTER_WIDTH, _MARGINS = 200, 8, 50


def link(server: str, experiment_id: str, query: dict[str, Any]) -> str:
    # Without the workflow type, an experiment opens on its empty GenAI page.
    query = {"workflowType": "machine_learning", "compareRunsMode": "CHART", **query}
    encoded = urlencode({key: shown(value) for key, value in query.items()}, quote_via=quote)
    return f"{server.rstrip('/')}/#/experiments/{experiment_id}/runs?{encoded}"


def selection(sweep: Manifest | None, is_marked: bool = True) -> dict[str, Any]:
    """A grid's runs, the best first. After a single run all runs, among which it is the newest.

    On a server, a grid is marked only once it has ended. Until then its parent run stands for it.
    """
    if not (parent := sweep and sweep.tracking.get("parent")):
        return {
            "searchFilter": _ALL_RUNS,
            "orderByKey": "attributes.start_time",
            "orderByAsc": False,
        }
    return {
        "searchFilter": order.members(parent)
        if is_marked
        else f"tags.`mlflow.parentRunId` = '{parent}'",
        # In the order of time, the UI would fold all runs away under their parent.
        "orderByKey": f"tags.`{order.rank_tag(parent)}`",
        "orderByAsc": True,
    }


def state(sweep: Manifest | None) -> dict[str, Any]:
    """The runs, columns and charts to show, as the UI saves them."""
    records = sweep.records() if sweep else []
    groups = ranking.of_sweep(sweep, records) if sweep else []
    metric = "gap_certified" if grouping.measure(groups) == "gap_certified" else "gap"
    scores = [group.score.metric for group in groups[:1]]
    curves = {*CURVES, *(name for record in records for name in record.logged)}
    keys = sweep.swept if sweep and sweep.is_grid else ["problem", "constraint", "mirror"]
    widths = {
        # A name may take two lines.
        "attributes.`Run Name`": 2 * _MARGINS + _width(record.name for record in records) // 2,
        **{
            f"metrics.`{name}`": _NUMBER_WIDTH
            for name in (*scores, "gap", "bound", "gap_certified")
        },
        **{
            f"params.`{key}`": _width([key, *(shown(each.params.get(key)) for each in records)])
            for key in keys
        },
    }
    section = {"uuid": "mdrun", "name": "Curves", "display": True, "isReordered": False}
    return selection(sweep) | {
        "selectedColumns": list(widths),
        "columnOrder": list(widths),
        "columnWidths": widths,
        "runsHiddenMode": "FIRST_10_RUNS",  # A shared view cannot name single runs.
        "isAccordionReordered": True,  # Or else sections of single dots would come first.
        "compareRunSections": [section | {"columns": 1, "cardHeight": 520}],
        "compareRunCharts": [
            _chart(name) for name in dict.fromkeys([*scores, metric]) if name in curves
        ],
    }


def _width(texts: Iterable[str]) -> int:
    return _MARGINS + _LETTER_WIDTH * max(map(len, texts), default=0)


def _chart(metric: str) -> dict[str, Any]:
    is_a_gap = metric in ("gap", "gap_certified")  # Any other curve may be negative.
    return {
        "uuid": f"mdrun-{metric}",
        "type": "LINE",
        "metricSectionId": "mdrun",
        "metricKey": metric,
        "selectedMetricKeys": [metric, "bound"] if is_a_gap else [metric],
        "scaleType": "log" if is_a_gap else "linear",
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
