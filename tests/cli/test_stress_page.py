"""The stories of docs/stress.md and the README run as they are written."""

import re
import shlex
import shutil

import numpy as np
import pytest
from support import QUICK, ROOT, slow


@pytest.fixture
def work(work):
    shutil.copytree(ROOT / "docs/examples", work.folder / "docs/examples")
    return work


def commands(page):
    text = (ROOT / page).read_text().replace("\\\n", "")
    return [shlex.split(line) for line in re.findall(r"^\S*mdrun (.*examples/.*)", text, re.M)]


@slow
def test_the_false_claim_passes_on_random_losses_and_is_refuted_by_the_search(work):
    ordinary, searched, _ = commands("docs/stress.md")
    assert searched in commands("README.md")
    assert work.results(*ordinary)[0]["metrics"]["ratio"] < 0.1
    done = work.run(*searched, *QUICK, expect=3)
    assert "The claim of Anytime is false" in done.stderr
    assert re.search(
        r"instance: repeat \S+ \S+ for 2\d rounds; then repeat \S+ \S+ for 7", done.stdout
    )


@slow
def test_adams_mean_regret_stays_and_amsgrads_falls(work):
    results = work.results(*commands("docs/stress.md")[-1])
    gaps = np.reshape([each["metrics"]["gap"] for each in results], (2, 3))
    adam, amsgrad = (np.polyfit(np.log([50, 150, 450]), np.log(each), 1)[0] for each in gaps)
    assert adam > -0.25  # Nearer to a linear regret than to √T.
    assert -0.6 < amsgrad < -0.35
