"""The objects of a Python sweep travel with one copy of the data that they have in common."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from support import QUICK, slow

import mdrun
from mdrun.runner import objects
from mdrun.runner.python.keywords import request_for

FEATURES = np.random.default_rng(0).normal(size=(2000, 20))
LABELS = np.sign(FEATURES[:, 0])


def test_thirty_problems_on_one_table_are_sent_and_held_with_one_copy():
    problems = [mdrun.Logistic(FEATURES.copy(), LABELS, ridge=k) for k in range(30)]
    request = request_for([], {"problem": problems})
    assert len(pickle.dumps(request)) < 1.5 * FEATURES.nbytes
    objects.hold(request.pickles)
    loaded = [objects.load(each.node["object"]) for each in request.given.values()]
    assert [each.ridge for each in loaded] == list(range(30))
    assert all(np.shares_memory(each.features, loaded[0].features) for each in loaded)


@slow
@pytest.mark.parametrize("start_method", ["spawn", "fork"])
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sparse.csr_array])
def test_shared_data_gives_the_figures_of_solve(tmp_path, monkeypatch, start_method, form):
    monkeypatch.setenv("MDRUN_START_METHOD", start_method)
    problems = [
        mdrun.Logistic(form(FEATURES), y, ridge=k) for k in (1, 2) for y in (LABELS, -LABELS)
    ]
    keys = {"constraint": "simplex", "steps": 5, "eta": 0.5, "reference": "none"}
    found = mdrun.sweep(*QUICK, problem=problems, output=tmp_path, workers=2, **keys)
    alone = [mdrun.solve(each, **keys).metrics["objective"] for each in problems]
    assert list(found.table.objective) == pytest.approx(alone, rel=1e-12)


@slow
def test_a_users_object_gets_arrays_that_nothing_else_writes_to(tmp_path):
    class Counting(mdrun.Problem):
        def __init__(self):
            self.calls, self.untouched = np.zeros(1000), np.zeros(1000)

        def evaluate(self, x):
            self.calls += 1
            return self.calls[0] + self.untouched[0], 0 * x

    keys = {"dim": 2, "steps": 5, "eta": 1, "reference": "none"}
    problems = [Counting(), Counting()]
    found = mdrun.sweep(*QUICK, problem=problems, seed=[0, 1], output=tmp_path, workers=1, **keys)
    assert set(found.table.objective) == {mdrun.solve(Counting(), **keys).metrics["objective"]}
