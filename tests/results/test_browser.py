"""The UI and the report, in a real browser."""

import re
import signal
import socket

import psutil
import pytest
from browser import opened
from support import finish, free_port, have_ended, slow


@pytest.fixture
def page():
    with opened(1800, 1400) as page:
        yield page


@slow
def test_the_ui_and_the_report(work, page):
    results = work.results(
        "-m", "eta=0.01,0.1", "+name='<img src=x onerror=alert(1)>$^$',b", tracked=True
    )
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(next(work.folder.glob("outputs/runs/*/report.html")).as_uri())
    assert "eta=0.1" in page.inner_text("h1")
    assert "<img src=x onerror=alert(1)>" in page.inner_text("table")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 2
    assert len([url for url in requests if not url.startswith("data:")]) == 1

    ui = work.start(
        "ui", "--port", free_port(), "--no-browser", "--output", work.folder / "outputs", cwd="/"
    )
    page.goto(link := ui.stdout.readline())
    page.wait_for_function(
        """runs => {
            const curves = document.querySelector('.js-plotly-plot')?.data ?? [];
            const ends = dashed => new Set(curves
                .filter(curve => curve.x?.length == 40 && (curve.line.dash != 'solid') == dashed)
                .map(curve => curve.y.at(-1)));
            return runs.every(run => ends(false).has(run.gap) && ends(true).has(run.bound));
        }""",
        arg=[each["metrics"] for each in results],
    )
    layout = page.evaluate("document.querySelector('.js-plotly-plot').layout")
    assert (layout["xaxis"]["type"], layout["yaxis"]["type"]) == ("log", "log")
    page.locator(".scatterlayer .js-line").first.wait_for(state="attached")
    page.goto(link.replace("CHART", "TABLE"))
    for result in results:
        for name in ("gap", "bound"):
            cell = page.locator(f"[role=gridcell][col-id='metrics.`{name}`']")
            cell.filter(has_text=str(result["metrics"][name])[:8]).first.wait_for()
    page.locator("[role=columnheader]").filter(has_text=re.compile("^eta$")).wait_for()
    work.run("seed=1", "report=false")  # The store takes runs while the UI is open.
    page.get_by_role("link", name="name=b eta=0.1 l1 entropy").click()
    page.get_by_text("Offline mirror descent").wait_for()
    page.get_by_role("tab", name="Model metrics").click()
    page.get_by_role("heading", name="bound", exact=True).scroll_into_view_if_needed()
    page.wait_for_function(
        "[...document.querySelectorAll('.scatterlayer .trace')]"
        ".some(curve => curve.querySelectorAll('.point').length == 40)"
    )
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("config.yaml").first.click()
    page.get_by_text("mdrun.Entropy").first.wait_for()

    family = [psutil.Process(ui.pid), *psutil.Process(ui.pid).children(recursive=True)]
    ui.send_signal(signal.SIGINT)
    finish(ui, 130)
    assert have_ended(family)


def test_a_busy_port_is_explained(work):
    work.write("outputs/mlflow.db", "")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in work.run("ui", "--port", taken.getsockname()[1], expect=2).stderr
