"""What `solve` takes as a part or an option, and what it says of a mistake."""

import re
from dataclasses import fields

import numpy as np
import pytest
from support import ROOT

import mdrun as m
from mdrun.api import RunOptions
from mdrun.maths.options import Options


def bowl(x):
    return x @ x, 2 * x


@pytest.mark.parametrize(
    "names",
    [
        {"problem": "logistic"},
        {"problem": "poisson"},
        {"problem": "design", "schedule": "backtracking"},
        {"problem": "hinge", "method": "adagrad"},
        {"problem": "l1", "mirror": "pnorm", "constraint": "l1_ball", "method": "dual_averaging"},
    ],
)
def test_names_give_the_commands_run(work, names):
    (command,) = work.results(*(f"{key}={name}" for key, name in names.items()), "dim=4", "steps=9")
    found = m.solve(**names, dim=4, steps=9).metrics
    assert found["objective"] == pytest.approx(command["metrics"]["objective"], rel=1e-12)


def test_plain_functions_and_classes_are_parts_and_dim_follows_the_start():
    result = m.solve(bowl, m.Box, "euclidean", lambda t: 1 / t, start=[1, 0.5], eta=0.25, steps=2)
    np.testing.assert_allclose(result.solution, np.array([1, 0.5]) * (1 + 0.25) / 1.5)
    matrix = m.solve("linear", "spectrahedron", "von_neumann", start=[0.5, 0, 0, 0.5], steps=2)
    assert matrix.solution.size == 4


@pytest.mark.parametrize(
    ("arguments", "options", "remedy"),
    [
        (["logistc"], {}, "Did you mean logistic"),
        ([3], {}, "mdrun.Problem"),
        (["l1", m.Entropy(), m.Simplex()], {}, "Pass it as constraint="),
        (["l1"], {"method": bowl}, "mdrun.Method"),
        (["l1"], {"step": 3}, "Did you mean steps"),
        (["l1"], {"ridge": 3}, "go to its class"),
        (["l1"], {"eta": [1, 2]}, "eta must be"),
        (["l1"], {"start": [0.5, 0.5], "dim": 3}, "start has 2 entries"),
        ([lambda x: x @ x], {"eta": 1}, "a value and a subgradient"),
        ([m.Problem()], {"eta": 1}, "must define evaluate"),
    ],
)
def test_a_mistake_names_its_remedy(arguments, options, remedy):
    with pytest.raises(m.MdrunError, match=remedy):
        m.solve(*arguments, **options)


def test_one_step_size_is_no_list():
    with pytest.raises(m.MdrunError, match="use solve"):
        m.solve_many("l1", etas=0.1)


def test_the_typed_options_are_all_the_options():
    assert set(RunOptions.__annotations__) == {each.name for each in fields(Options)}


def test_the_manuals_first_calls_run():
    scope = {}
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[0], scope)
    assert 0 < scope["bowl"].metrics["gap"] < 1e-3
