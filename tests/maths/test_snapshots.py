"""A brief run is read at all its checkpoints at once, and gives what reading each in turn gives."""

import numpy as np
import pytest

import mdrun as m
from mdrun.maths.fast import snapshots

RANDOM = np.random.default_rng(0)
A, Y = np.column_stack([RANDOM.normal(size=(30, 6)), np.ones(30)]), RANDOM.normal(size=30)
FREE = {"constraint": "unconstrained", "mirror": "euclidean"}


def both_ways(monkeypatch, call):
    taken, take = [], snapshots.Snapshots.take
    monkeypatch.setattr(snapshots.Snapshots, "take", lambda *at: taken.append(take(*at)))
    at_once = call()
    assert taken
    monkeypatch.setattr(snapshots, "pay", lambda *_: False)
    return at_once, call()


@pytest.mark.parametrize(
    ("problem", "keys"),
    [
        (m.L1(), {"dim": 9}),
        (m.L1(A, Y), {"method": "dual_averaging", "schedule": "inv_sqrt"}),
        (m.L1(A, Y, lasso=0.1), {"constraint": "box", "mirror": "euclidean", "method": "adagrad"}),
        (m.Squared(A, Y), {"method": "accelerated", "schedule": "smooth"}),
        (m.Squared(A, Y), {"method": "optimistic"}),
        (m.Squared(A, Y, ridge=0.1, free_intercept=True), FREE),
        (m.Squared(A, Y, lasso=0.1), FREE | {"schedule": "smooth"}),
        (m.Huber(A, Y), {"mode": "stochastic", "batch_size": 4}),
    ],
)
def test_the_curves_are_the_same(monkeypatch, problem, keys):
    def call():
        return m.solve_many(problem, etas=[0.003, 0.02, 0.05], steps=60, checkpoints=12, **keys)

    for at_once, in_turn in zip(*both_ways(monkeypatch, call), strict=True):
        assert list(at_once.curves) == list(in_turn.curves)
        assert at_once.solution.tolist() == in_turn.solution.tolist()
        assert not at_once.violations
        for name, curve in in_turn.curves.items():
            assert at_once.curves[name] == pytest.approx(curve, rel=1e-9, abs=1e-13), name


def test_an_overflow_is_told_at_the_same_step(monkeypatch):
    def call():
        with pytest.raises(m.MdrunError, match="overflowed by step") as raised:
            m.solve_many(m.Squared(A, Y), etas=[0.01, 1e4], **FREE)
        return str(raised.value)

    at_once, in_turn = both_ways(monkeypatch, call)
    assert at_once == in_turn
    assert "step 1000" not in at_once
