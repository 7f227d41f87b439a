"""A real browser that can reach only loopback."""

import os
import shutil
from contextlib import contextmanager

BROWSERS = (os.environ.get("MDRUN_TEST_BROWSER", "chromium"), "chromium-browser", "google-chrome")
BROWSER = next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def opened(width, height):
    from playwright.sync_api import sync_playwright

    offline = [
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=offline)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(60_000)
        yield page
        browser.close()


def listed(page):
    """The ids in MLflow's list of runs, from the top."""
    links = page.locator(".ag-cell a[href*='/runs/']")
    links.first.wait_for()
    return links.evaluate_all(
        """all => all
            .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
            .map(link => link.href.split('/').at(-1))"""
    )
