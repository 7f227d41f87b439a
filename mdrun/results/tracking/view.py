"""A link into the MLflow UI that lands on a sweep's gaps against their bounds."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import quote, urlencode

from mdrun.results import ranking
from mdrun.results.manifest import Manifest
from mdrun.results.ranking import Group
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


@dataclass(frozen=True)
class UiView:
    """The UI takes its columns and charts only from a view that is saved as an experiment's tag."""

    sweep: Manifest | None

    @cached_property
    def _groups(self) -> list[Group]:
        return ranking.over_seeds(self.sweep.records(), self.sweep.swept) if self.sweep else []

    @property
    def _is_grid(self) -> bool:
        return self.sweep is not None and self.sweep.is_grid

    @cached_property
    def _metric(self) -> str:
        return "gap_certified" if ranking.measure(self._groups) == "gap_certified" else "gap"

    @property
    def order(self) -> tuple[str, bool]:
        """The table's key, and whether it rises. Gaps on different problems do not compete."""
        if self._is_grid and len({group.problem for group in self._groups}) == 1:
            return f"metrics.`{self._metric}`", True
        return "attributes.start_time", self._is_grid

    def saved(self) -> str:
        sweep = self.sweep
        keys = sweep.swept if sweep and self._is_grid else ["problem", "constraint", "mirror"]
        section = {"uuid": "mdrun", "name": "Gap and bound", "display": True, "isReordered": False}
        return json.dumps(
            {
                "searchFilter": runs_filter(sweep),
                "orderByKey": self.order[0],
                "orderByAsc": self.order[1],
                "selectedColumns": [
                    *(f"metrics.`{name}`" for name in ("gap", "bound", "gap_certified")),
                    *(f"params.`{key}`" for key in keys),
                ],
                "runsHiddenMode": "FIRST_10_RUNS",  # A shared view cannot name single runs.
                "isAccordionReordered": True,  # Or else sections of single dots would come first.
                "compareRunSections": [section | {"columns": 1, "cardHeight": 520}],
                "compareRunCharts": [self._chart()],
            }
        )

    def _chart(self) -> dict[str, Any]:
        return {
            "uuid": "mdrun-gap",
            "type": "LINE",
            "metricSectionId": "mdrun",
            "displayName": f"{self._metric} (solid) and bound (dashed) against t",
            "metricKey": self._metric,
            "selectedMetricKeys": [self._metric, "bound"],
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
