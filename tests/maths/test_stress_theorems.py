"""Every theorem that the search can reach, as the manual's table lists them."""

import re

import pytest
from support import ROOT, slow

import mdrun as m
from mdrun.runner.choices import defaults

ROWS = re.findall(r"^\| .* \| `(.*)` \| (\d\.\d+) \|$", (ROOT / "docs/stress.md").read_text(), re.M)
UNREACHED = {"custom", "follow_leader", "mirror_prox", "strongly_convex", "working_set"}


def stressed(keys, budget):
    given = {"constraint": "simplex", "mirror": "entropy", "schedule": "fixed"}
    given |= {"method": "mirror_descent"} | dict(each.split("=") for each in keys.split())
    parts = [defaults(group)[given.pop(group)] for group in list(given)[:4]]
    options = {key.removeprefix("stress."): value for key, value in given.items()}
    return m.stress(*parts, **options, dim=2, steps=20, budget=budget)


def test_the_table_has_every_method_and_schedule():
    listed = " ".join(keys for keys, _ in ROWS)
    for group in ("method", "schedule"):
        names = defaults(group).keys() - UNREACHED - {"mirror_descent", "fixed"}
        assert not [name for name in names if f"{group}={name}" not in listed]


@slow
@pytest.mark.parametrize(("keys", "listed"), ROWS)
def test_no_theorem_is_refuted_and_each_comes_near_its_listed_ratio(keys, listed):
    result = stressed(keys, budget=100_000)
    assert not result.violations
    assert 0.85 * float(listed) <= result.metrics["ratio"] <= 1 + 1e-9
