"""The report of a refuted claim, in a real browser."""

import shlex
import shutil

from support import ROOT, slow
from test_browser import page  # noqa: F401


@slow
def test_the_verdict_comes_first_and_then_how_to_repeat_it(work, page):  # noqa: F811
    shutil.copy(ROOT / "docs/examples/anytime.py", work.folder)
    method = "method=custom", "method.function=anytime.py:Anytime", "mode=online", "dim=2"
    work.run("stress", *method, "-m", "steps=50,100", "tracking.enabled=false", expect=3)
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto(next(work.folder.glob("outputs/runs/*/report.html")).as_uri())
    assert "The claim of Anytime is false" in page.inner_text("body > :first-child")
    parts = "h1", "p:has-text('instance:')", "#replay", "img"
    tops = [page.locator(part).first.bounding_box()["y"] for part in parts]
    assert tops == sorted(tops)
    assert page.locator("img").first.get_attribute("alt") == "The worst instance"
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    _, *replay = shlex.split(page.inner_text("#replay"))
    assert "The claim of Anytime is false" in work.run(*replay, "report=false", expect=3).stderr
