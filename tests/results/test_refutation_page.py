"""The report of a refuted claim, in a real browser."""

import shlex
import shutil

import pytest
from browser import opened
from support import ROOT, slow


@pytest.fixture
def page():
    with opened(390, 844) as phone:
        yield phone


@slow
def test_the_verdict_comes_first_and_then_how_to_repeat_it(work, page):
    shutil.copy(ROOT / "docs/examples/anytime.py", work.folder)
    method = "method=custom", "method.function=anytime.py:Anytime", "mode=online", "dim=2"
    work.run("stress", *method, "-m", "steps=30,50", "tracking.enabled=false", expect=3)
    page.goto(next(work.folder.glob("outputs/runs/*/report.html")).as_uri())
    assert "The claim of Anytime is false" in page.inner_text("body > :first-child")
    parts = "h1", "p:has-text('instance:')", "#replay", "img"
    tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    assert page.locator("img").first.get_attribute("alt") == "The worst instance"
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    _, *replay = shlex.split(page.inner_text("#replay"))
    assert "The claim of Anytime is false" in work.run(*replay, "report=false", expect=3).stderr
