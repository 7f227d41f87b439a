"""What `mdrun ui` shows of a sweep with a past, in a real browser. One server serves them all."""

import re
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from browser import listed, opened
from support import ROOT, Workplace, slow, tracked_runs

from mdrun.results import manifest
from mdrun.results.tracking import order, view

pytestmark = slow
METHOD = """
import os
import mdrun

class Mine(mdrun.Method):
    def iterate(self, run):
        x = run.start
        for t in range(run.steps + 1):
            gradient = yield x
            assert t < 5 or {works}
            x = run.step(x, run.eta * gradient)
"""
KEY, NAMES = "a_long_key", [f"</script>'long_and_alike_{end}" for end in "AB"]
GRID = [
    *("-m", "resume=true", "report=false", "dim=3", "steps=40", "constraint.radius=1e-9"),
    *("method.function=mine.py:Mine", "problem=l1,linear", "method=mirror_descent,custom"),
    f"+{KEY}=" + ",".join(f'"{name}"' for name in NAMES),
]
CURVES = """() => (document.querySelector('.js-plotly-plot')?.data ?? [])
    .filter(curve => curve.x?.length && curve.line.dash == 'solid')
    .map(curve => curve.uuid)"""


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """A method fails and is mended. The grid is widened, meets an outage, and is resumed."""
    work = Workplace(tmp_path_factory.mktemp("past"))
    work.write("mine.py", METHOD.format(works="False"))
    first = work.results(*GRID, "eta=0.1", tracked=True, expect=1)
    work.write("mine.py", METHOD.format(works="not os.path.exists('outage')"))
    mended = work.results(*GRID, "eta=0.1", tracked=True)
    outage = work.write("outage", "")
    widened = work.results(*GRID, "eta=0.1,1.23456e-12", tracked=True, expect=1)
    outage.unlink()
    last = work.results(*GRID, "eta=0.1,1.23456e-12", tracked=True)
    link = work.start("ui", "--port", 0, "--no-browser").stdout.readline().strip()
    yield SimpleNamespace(
        work=work,
        link=link,
        tries=first + widened,
        mended=mended,
        runs={each["run_id"]: each for each in last},
    )
    work.stop_processes()


@pytest.fixture
def page(past):
    with opened(1440, 1100) as page:
        page.goto(past.link)
        yield page


def drawn(page):
    page.wait_for_function(f"new Set(({CURVES})()).size == 10")
    return set(page.evaluate(CURVES))


def cut_off(elements):
    """The texts that do not fit into the cell or the legend that holds them."""
    assert elements.count()
    return elements.evaluate_all(
        """all => all.filter(each => {
            const text = document.createRange();
            text.selectNodeContents(each);
            const needs = text.getBoundingClientRect();
            const has = (each.closest('.ag-cell') ?? each).getBoundingClientRect();
            return each.scrollWidth > each.clientWidth + 1 || needs.right > has.right + 1
                || needs.height > has.height + 2;
        }).map(each => each.textContent)"""
    )


def test_each_problem_has_curves_and_its_best_first(past, page):
    runs = [past.runs[run_id] for run_id in listed(page)]
    assert [run["params"]["problem"] for run in runs] == ["l1", "linear"] * 8
    for of_one in (runs[::2], runs[1::2]):
        gaps = [run["metrics"]["gap"] for run in of_one]
        assert gaps == sorted(gaps)
        assert gaps[0] < gaps[-1]
    assert drawn(page) == {run["run_id"] for run in runs[:10]}


def test_failed_tries_are_kept_out_of_the_view(past, page):
    failed = {each["run_id"] for each in past.tries if each["status"] == "failed"}
    assert len(failed) == 8
    shown = listed(page)
    assert len({str(past.runs[run_id]["params"]) for run_id in shown}) == len(shown) == 16
    client = past.work.store()
    assert {client.get_run(run_id).info.status for run_id in failed} == {"FAILED"}
    latest = tracked_runs(client, "sweep")[0].info
    page.goto(f"{past.link.partition('?')[0]}/{latest.run_id}")
    for name, count in (("runs_failed", 0), ("runs_finished", 16)):
        row = page.get_by_role("row").filter(has_text=name)
        assert row.inner_text().split()[:2] == [name, str(count)]


def test_a_widened_grid_is_whole_and_alone(past, page):
    assert {each["run_id"] for each in past.mended} < set(past.runs)
    assert len(tracked_runs(past.work.store())) > len(past.runs)
    assert sorted(listed(page)) == sorted(past.runs)


def test_the_view_outlasts_a_reload_and_a_visit_to_a_run(past, page):
    first = listed(page), drawn(page)
    page.reload()
    assert (listed(page), drawn(page)) == first
    page.locator(".ag-cell a").first.click()
    page.get_by_role("tab", name="Artifacts").wait_for()
    page.go_back()
    assert (listed(page), drawn(page)) == first
    assert page.evaluate("document.querySelector('.js-plotly-plot').layout.yaxis.type") == "log"

    search = page.get_by_test_id("search-box")
    search.fill("")
    search.press("Enter")
    page.get_by_role("link", name="sweep of").first.wait_for(state="attached")
    with page.expect_event("load"):
        page.goto(past.link)  # The link brings it back.
    assert (listed(page), drawn(page)) == first


def test_long_names_and_small_values_can_be_read(past, page):
    drawn(page)
    assert cut_off(page.locator(".ag-cell a")) == []
    chart = page.get_by_test_id("experiment-view-compare-runs-card").first
    assert cut_off(chart.locator("span", has_text=KEY)) == []
    ticks = [float(text.replace("−", "-")) for text in chart.locator(".ytick").all_text_contents()]
    assert 0 < min(ticks) < 1e-8
    assert len(set(ticks)) == len(ticks)

    page.set_viewport_size({"width": 2400, "height": 1100})
    with page.expect_event("load"):
        page.goto(past.link.replace("CHART", "TABLE"))
    cells = page.locator(".ag-cell[col-id^=params], .ag-cell[col-id^=metrics]")
    cells.filter(has_text=re.compile(r"\d{9}e-1\d")).first.wait_for()
    assert {*NAMES, "1.23456e-12"} < set(cells.all_inner_texts())
    assert cut_off(cells.locator(".ag-cell-value")) == []


def test_a_store_of_an_earlier_release_gets_the_view(work):
    output = shutil.copytree(ROOT / "tests/formats/0.3.0-lasso", work.folder / "outputs")
    with closing(sqlite3.connect(output / "mlflow.db")) as store:
        store.executescript((output / "mlflow.sql").read_text(encoding="utf-8"))
    link = work.start("ui", "--port", 0, "--no-browser").stdout.readline().strip()
    with opened(1440, 900) as page:
        page.goto(link)
        stored = {run.info.run_id for run in tracked_runs(work.store())}
        assert set(listed(page)) == stored
        page.wait_for_function(f"new Set(({CURVES})()).size == 2")


def test_on_a_server_the_link_has_the_widened_grid_in_order(work, server):
    grid = ["-m", "dim=3", "steps=20", "report=false", "resume=true"]
    grid.append(f"tracking.uri={server.client.tracking_uri}")
    work.results(*grid, "eta=0.1,0.2", tracked=True)
    runs = work.results(*grid, "eta=0.2,0.01,0.4", tracked=True)
    runs.sort(key=lambda run: run["metrics"]["gap"])
    with opened(1440, 900) as page:
        page.goto(work.run("ui", "--no-browser").stdout.strip())
        assert listed(page) == [run["run_id"] for run in runs]


def test_the_order_and_the_charts_follow_the_score_and_best_over(work):
    grid = ["-m", "dim=3", "steps=20", "mirror=entropy,euclidean", "eta=0.01,0.02,0.04"]
    runs = sorted(work.results(*grid), key=lambda run: -run["metrics"]["gap_certified"])
    (sweep,) = manifest.newest_first(work.folder / "outputs")
    sweep = sweep.ranked_by("max:gap_certified", "eta")
    leaders = {}
    for run in runs:
        leaders.setdefault(run["params"]["mirror"], run["params"])
    rest = [run["params"] for run in runs if run["params"] not in leaders.values()]
    assert [record.params for record in order.in_order(sweep)] == [*leaders.values(), *rest]
    charts = view.state(sweep)["compareRunCharts"]
    assert [chart["metricKey"] for chart in charts] == ["gap_certified", "gap"]


def test_a_phone_shows_the_chart(past):
    with opened(390, 844) as page:
        page.goto(past.link)
        drawn(page)
        box = page.locator(".js-plotly-plot").first.bounding_box()
        assert box["width"] > 250
        assert box["x"] + box["width"] <= 390
