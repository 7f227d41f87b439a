"""Users' problems, sets and maps without YAML, and their keys."""

import shutil

import pytest
from support import QUICK, ROOT, figures, slow

from mdrun.errors import InputError
from mdrun.runner.choices import descriptions
from mdrun.runner.config.shipped import shipped_choice
from mdrun.runner.construction import construct

PARTS = """
import mdrun

def bowl(x, shift=0.0):
    return (x - shift) @ (x - shift) / 2, x - shift

class Bowl(mdrun.Problem):
    def __init__(self, shift=0.0):
        self.shift = shift

    def evaluate(self, x):
        return bowl(x, self.shift)

class Fit(mdrun.Squared):
    pass

class Old(mdrun.Problem):
    def __init__(self, ridge, lipschitz, lasso=0.5):
        super().__init__(ridge=ridge, lipschitz=lipschitz)
        self.lasso = lasso

    def evaluate(self, x):
        return self.lasso, 0 * x

class Older(Old):
    def __init__(self, ridge, lipschitz, **others):
        assert "lasso" not in others
        super().__init__(ridge, lipschitz)

class Rows(mdrun.Squared):
    def __init__(self, samples, ridge, lipschitz):
        super().__init__(samples=samples, ridge=ridge, lipschitz=lipschitz)
"""
BOX = "constraint=box", "mirror=euclidean", "dim=2", "steps=40"


@pytest.fixture
def work(work):
    work.write("parts.py", PARTS)
    return work


def test_a_class_and_a_function_get_their_keys_and_leave_ours(work):
    keys = "problem.shift=0.8", "problem.ridge=1", "problem.lasso=0.2", "problem.smoothness=1"
    named = "problem=custom", "-m", "problem.function=parts.py:bowl,parts.py:Bowl"
    for result in work.results(*named, *keys, *BOX, "schedule=smooth"):
        assert result["metrics"]["objective"] == pytest.approx(2 * (0.125 + 0.045 + 0.06))
        assert result["metrics"]["L"] == 2


def test_a_false_smoothness_of_a_class_is_refuted(work):
    named = "problem=custom", "problem.function=parts.py:Bowl", "problem.shift=0.5"
    done = work.run(*named, "problem.smoothness=0.99", "schedule=smooth", *BOX, *QUICK, expect=3)
    assert "L is false" in done.stderr + done.stdout


@pytest.mark.parametrize("name", ["bowl", "Bowl"])
def test_a_misspelt_key(work, name):
    named = "problem=custom", f"problem.function=parts.py:{name}"
    said = work.run(*named, "problem.shfit=1", expect=2).stderr
    assert f"(parts.py:{name}) has no key problem.shfit" in said
    assert "problem.shift" in said


def test_a_subclass_of_ours_reads_data(work):
    work.write("t.csv", "a,b,y\n1,0,1\n0,1,2\n1,1,2.5\n")
    keys = "problem.data=t.csv", "problem.intercept=true", "problem.ridge=0.1"
    (ours,) = work.results("problem=squared", *keys)
    (theirs,) = work.results("problem=custom", "problem.function=parts.py:Fit", *keys)
    assert figures(theirs) == figures(ours)


@slow
def test_a_set_and_a_map_are_as_with_yaml_and_replay_from_elsewhere(work):
    shutil.copytree(ROOT / "docs/examples/conf", work.folder / "own")
    files = "--config-dir", "own", "problem=huber", "constraint=positive_ball", "mirror=stiff"
    (by_yaml,) = work.results(*files, "dim=3")
    classes = {"problem": "Huber", "constraint": "PositiveBall", "mirror": "Stiff"}
    named = [f"{group}=custom" for group in classes]
    named += [f"{group}.function=own/my_parts.py:{name}" for group, name in classes.items()]
    (by_name,) = work.results(*named, "problem.target=2", "mirror.k=3", "dim=3")
    assert figures(by_name) == figures(by_yaml)
    saved = work.folder / by_name["dir"]
    work.folder = work.write("elsewhere/empty", "").parent
    assert figures(work.results("--config-path", saved)[0]) == figures(by_yaml)


@pytest.mark.parametrize("group", ["constraint", "mirror"])
@pytest.mark.parametrize("function", [None, "math:sqrt", "mdrun:Squared"])
def test_what_is_no_set_or_map(group, function):
    with pytest.raises(InputError, match=f"{group}=custom needs a subclass of mdrun"):
        construct(group, shipped_choice(group, "custom") | {"function": function})


def test_files_that_include_ours_get_no_lasso(work):
    for name in ("Old", "Older"):
        included = "defaults: [/keys/objective@_here_, _self_]"
        work.write(f"own/problem/{name}.yaml", f"{included}\n_target_: parts.{name}\n")
    work.write("own/problem/Rows.yaml", "defaults: [squared, _self_]\n_target_: parts.Rows\n")
    results = work.results("--config-dir", "own", "-m", "problem=Old,Older,Rows", *BOX, "eta=0.1")
    assert [each["metrics"]["objective"] for each in results[:2]] == [0.5, 0.5]
    assert results[2]["metrics"]["gap"] > 0


@pytest.mark.parametrize("name", descriptions("problem"))
def test_every_problem_of_ours_has_the_lasso(name):
    node = shipped_choice("problem", name)
    assert ("lasso" in node) == ("ridge" in node)
