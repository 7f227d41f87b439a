"""Marks a grid's runs in MLflow with their places, by which the UI both picks and sorts them.

A resumed grid takes runs over from earlier sweeps, and one run may so be in several grids. Each
grid therefore has a tag of its own, named after its parent run.
"""

from collections import defaultdict
from itertools import chain, zip_longest
from typing import Any

from mdrun.results import ranking
from mdrun.results.manifest import Manifest
from mdrun.results.record import Record
from mdrun.results.tracking import mlflow_private

_PAGE = 500


def rank_tag(parent: str) -> str:
    return f"mdrun.rank.{parent[:12]}"


def members(parent: str) -> str:
    """The filter for the runs of the grid that has this parent run."""
    return f"tags.`{rank_tag(parent)}` != ''"


def search(client: Any, experiment_id: str, condition: str, stages: int = 1) -> list[Any]:
    """The runs on all pages. `stages` is one of MLflow's `ViewType`, and 1 is the active runs."""

    def page(size: int, token: str | None) -> Any:
        return client.search_runs([experiment_id], condition, stages, size, page_token=token)

    return list(mlflow_private.find("all_pages")(page, _PAGE))


def in_order(sweep: Manifest) -> list[Record]:
    """The ranking's order, with the runs that have no result last. The UI draws only the first
    ten, so contests take turns, and each setting at its best value of `best_over` leads."""
    records, contests = sweep.records(), defaultdict[str, list[Record]](list)
    groups = ranking.ranked(ranking.of_sweep(sweep, records))
    for group in sorted(groups, key=lambda group: group.is_outdone):
        contests[group.contest] += group.runs
    listed = chain(*zip_longest(*contests.values()), records)
    return list({record.uid: record for record in listed if record and record.uid}.values())


def mark(client: Any, sweep: Manifest, experiment_id: str, parent: str) -> None:
    """Tag each run of the grid with its place, and take the tag from tries that were replaced."""
    tag, marked = rank_tag(parent), search(client, experiment_id, members(parent))
    places = {record.uid: f"{place:06d}" for place, record in enumerate(in_order(sweep), 1)}
    for uid in places.keys() - {run.data.tags.get("mdrun.uid") for run in marked}:
        marked += search(client, experiment_id, f"tags.`mdrun.uid` = '{uid}'")
    for run in marked:
        if (place := places.get(run.data.tags.get("mdrun.uid"))) is None:
            client.delete_tag(run.info.run_id, tag)
        elif place != run.data.tags.get(tag):
            client.set_tag(run.info.run_id, tag, place, synchronous=True)
