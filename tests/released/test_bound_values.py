"""The values of two bounds, against plain loops."""

import itertools

import numpy as np
import pytest

import mdrun

STEPS = 30


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("least", [0.0, 1.1])
def test_the_barriers_bound_on_the_orthant(unit, least):
    """It is the least, over u = (1 − ε) x* + ε x_1, of ε (f(x_1) − f*) + D(u, x_1)/(ηt).

    Each count has a weight of its own, so x* is the counts. If one is 0, D(x*, x_1) is infinite.
    """
    counts = unit * np.array([3.0, least, 2.0])
    start = unit * np.array([2.5, 1.0, 2.2])
    seen = counts > 0

    def loss(x):
        return (counts[seen] @ np.log(counts[seen] / x[seen]) + (x - counts).sum()) / 3

    def divergence(u):
        return np.sum(u / start - np.log(u / start) - 1)

    eta, x, gaps, bounds = 1 / counts.mean(), start, [], []
    for t in range(1, STEPS + 1):
        x = 1 / (1 / x + eta * (1 - counts / x) / 3)
        gaps.append(loss(x))
        detours = [
            share * loss(start) + divergence((1 - share) * counts + share * start) / (eta * t)
            for share in 0.5 ** np.arange(64)
        ]
        bounds.append(min(detours))

    class Solved(mdrun.Poisson):
        def minimizer(self):
            return counts

    parts = Solved(np.eye(3), counts), "orthant", "burg", "smooth"
    result = mdrun.solve(*parts, start=start, steps=STEPS, checkpoints=STEPS)
    rows = result.steps - 1
    assert result.curves["gap"] == pytest.approx(np.take(gaps, rows), rel=1e-9, abs=1e-14 * unit)
    assert result.curves["bound"] == pytest.approx(np.take(bounds, rows), rel=1e-9, abs=0)


def test_the_barriers_bound_takes_a_stated_distance_without_an_optimum():
    counts, start = np.array([3.0, 1.1, 2.0]), [2.5, 1.0, 2.2]
    parts = mdrun.Poisson(np.eye(3), counts), "orthant", "burg", "smooth"
    result = mdrun.solve(*parts, start=start, steps=STEPS, distance=0.05, reference="none")
    assert result.curves["bound"] == pytest.approx(0.05 * counts.mean() / result.steps)


@pytest.mark.parametrize("start", [[0.25] * 4, [0.1, 0.2, 0.3, 0.4]])
def test_the_barriers_bound_on_the_simplex(start):
    """It is εΔ + D/(ηt), where Δ is what the first tangent proves of f(x_1) − f*."""
    rows, counts = np.eye(4), np.array([9.0, 0.0, 1.0, 2.0])
    gradient = (1 - counts / start) / 4
    first_gap, bounds = gradient @ start - gradient.min(), []
    for length in np.arange(1, STEPS + 1) / counts.mean():
        share = min(1, 4 / (length * first_gap))
        distance = 4 * np.log(1 / share) + (1 - share) * (1 / min(start) - 4)
        bounds.append(share * first_gap + distance / length)
    parts = mdrun.Poisson(rows, counts), "simplex", "burg", "smooth"
    result = mdrun.solve(*parts, start=start, steps=STEPS, checkpoints=STEPS)
    assert result.curves["bound"] == pytest.approx(np.take(bounds, result.steps - 1), rel=1e-9)


def least_loss(losses, switches):
    """Of any sequence of experts with at most so many switches, by trying every place for them."""
    return min(
        sum(part.sum(axis=0).min() for part in np.split(losses, places))
        for places in itertools.combinations_with_replacement(range(len(losses)), switches)
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("switches", [1, 2])
def test_the_bounds_of_adahedge_with_switches(unit, switches):
    dim = 4
    losses = unit * np.random.default_rng(switches).uniform(-1, 1, (STEPS, dim))
    share = switches / (STEPS - 1)
    cost = np.log(dim) + switches * np.log(dim / share) - (STEPS - 1 - switches) * np.log(1 - share)
    x, paid, delta, expected = np.full(dim, 1 / dim), 0.0, 0.0, []
    for t, loss in enumerate(losses, 1):
        eta = cost / delta if delta else np.inf
        mix_loss = -np.log(x @ np.exp(-eta * loss)) / eta if delta else loss.min()
        paid, delta = paid + x @ loss, delta + x @ loss - mix_loss
        following = cost / delta
        weights = x ** (following / eta) * np.exp(-following * loss)
        x = (1 - share) * weights / weights.sum() + share / dim
        bound = 2 * np.abs(losses).max() * (np.sqrt(t * cost) + 4 / 3 * cost + 2) / t
        expected.append(
            [bound, bound, 2 * delta / t, (paid - least_loss(losses[:t], switches)) / t]
        )

    method = mdrun.AdaHedge(switches)
    result = mdrun.solve(mdrun.Linear(losses), method=method, mode="online", checkpoints=STEPS)
    names = "bound", "bound_tracking", "bound_observed", "gap_tracking"
    for name, curve in zip(names, np.array(expected)[result.steps - 1].T, strict=True):
        assert result.curves[name] == pytest.approx(curve, rel=1e-9, abs=0), name
    assert (result.metrics["C"], result.metrics["share"]) == pytest.approx((cost, share))
