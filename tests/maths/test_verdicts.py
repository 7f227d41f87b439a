"""What a run is compared with, and the note on weights that barely move."""

import numpy as np
import pytest

import mdrun as m

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=(41, 2))
Y = RANDOM.poisson(np.exp(1 + A[:, 0])).astype(float)
BALL = m.L2Ball(), m.Euclidean()


def pinball(z, y):
    return np.maximum(0.9 * (y - z), 0.1 * (z - y))


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
def test_the_pinball_loss_is_compared_with_the_quantile(unit):
    y = unit * Y
    result = m.solve(m.Pinball(A, y, quantile=0.9, ridge=0.5), *BALL, steps=9, reference="none")
    expected = pinball(A @ result.solution, y).mean(), min(pinball(z, y).mean() for z in y)
    found = result.metrics["own_loss"], result.metrics["own_loss_constant"]
    assert found == pytest.approx(expected, rel=1e-12)
    assert result.metrics["rmse_mean"] == pytest.approx(y.std())


def test_online_it_is_the_loss_of_the_predictions_that_were_made():
    problem = m.Pinball(A, Y, quantile=0.9)
    metrics = m.solve(problem, *BALL, mode="online", steps=50, reference="none").metrics
    seen = np.resize(Y, 50)
    assert metrics["own_loss"] == pytest.approx(metrics["objective"])
    assert metrics["own_loss_constant"] == pytest.approx(min(pinball(z, seen).mean() for z in Y))


def picky(z, y):
    if z.min() < -9:
        raise ValueError("out of range")
    return np.exp(z) - y * z, np.exp(z) - y


@pytest.mark.parametrize("unit", [1, 1e-2, 1e3])
def test_the_best_constant_of_a_users_loss_may_lie_outside_the_labels(unit):
    problem, mean = m.CustomLoss(picky, A, unit * Y), unit * Y.mean()
    metrics = m.solve(problem, *BALL, eta=0.1, steps=2, reference="none").metrics
    assert metrics["own_loss_constant"] == pytest.approx(mean * (1 - np.log(mean)), rel=1e-12)


def test_a_loss_that_falls_for_ever_has_no_best_constant():
    problem = m.CustomLoss(lambda z, y: (y * z, y), A, Y)
    assert "own_loss_constant" not in m.solve(problem, *BALL, eta=0.1, steps=2).metrics


@pytest.mark.parametrize("unit", [1, 1e6, 1e-6])
@pytest.mark.parametrize(("scale", "is_noted"), [(1, True), (3000, False)])
def test_fixed_share_says_when_its_weights_barely_move(unit, scale, is_noted):
    random = np.random.default_rng(1)
    truth = 1000 + random.normal(size=200)
    forecasts = truth[:, None] + random.normal(size=(200, 3)) + [0, 4, 8]
    problem = m.Squared(unit * forecasts, unit * truth)
    keys = {"method": m.FixedShare(), "mode": "online", "eta_scale": scale}
    result = m.solve(problem, m.Simplex(), m.Entropy(), **keys)
    assert (np.ptp(result.solution) < 0.1) == is_noted
    assert any("method=adahedge method.switches=1" in note for note in result.notes) == is_noted
