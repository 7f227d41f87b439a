"""AdaGrad, AdaHedge and fixed share, against plain loops and their theorems."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.special import logsumexp, softmax

import mdrun as m
from mdrun.errors import InputError, MismatchError

RANDOM = np.random.default_rng(2)
WIDE = RANDOM.normal(size=(60, 90)) * (RANDOM.random((60, 90)) < 0.05) * np.logspace(-3, 3, 90)
LABELS = RANDOM.choice([-1.0, 1.0], 60)
LOSSES = RANDOM.normal(size=(50, 4))


def experts(losses, method, **options):
    return m.solve(
        m.Linear(losses), m.Simplex(), m.Entropy(), None, method, mode="online", **options
    )


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
@pytest.mark.parametrize("box", [(-0.5, 1.5), (0.5, 1.0), (-math.inf, math.inf)])
def test_adagrad_is_the_plain_loop(layout, box):
    width = box[1] - box[0]
    constraint = m.Box(*box) if width < math.inf else m.Unconstrained()
    parts = m.Hinge(layout(WIDE), LABELS), constraint, m.Euclidean(), None, m.AdaGrad()
    results = m.solve_many(*parts, etas=["auto", 0.1], mode="online", steps=150, reference="none")
    for eta, result in zip([width / 2**0.5 if width < math.inf else 1, 0.1], results, strict=True):
        x, squares, paid, inner, total = constraint.center(90), np.zeros(90), 0, 0, 0
        for a, y in itertools.islice(itertools.cycle(zip(WIDE, LABELS, strict=True)), 150):
            g = -y * a * (y * a @ x < 1)
            paid, inner, total = paid + max(0, 1 - y * a @ x), inner + g @ x, total + g
            squares += g * g
            x = np.clip(x - eta * g / np.sqrt(np.where(squares > 0, squares, 1)), *box)
        assert result.solution == pytest.approx(x, abs=1e-9)
        assert result.metrics["objective"] == pytest.approx(paid / 150)
        if width < math.inf:
            factor, longest = width**2 / (2 * eta) + eta, np.linalg.norm(WIDE, axis=1).max()
            regret = inner - np.minimum(box[0] * total, box[1] * total).sum()
            assert result.metrics["gap_certified"] == pytest.approx(regret / 150)
            assert result.metrics["bound_observed"] == pytest.approx(
                factor * np.sqrt(squares).sum() / 150
            )
            assert result.metrics["bound"] == pytest.approx(factor * longest * math.sqrt(90 / 150))
        else:
            assert "bound" not in result.metrics


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
def test_adahedge_is_the_plain_loop(layout):
    def play(totals, delta):
        if delta == 0:
            return (totals == totals.min()) / np.sum(totals == totals.min())
        return softmax(-math.log(4) / delta * totals)

    def mix_loss(totals, delta):
        eta = math.log(4) / delta if delta else None
        return -logsumexp(-eta * totals) / eta if eta else totals.min()

    losses = np.vstack([np.full((2, 4), 0.25), LOSSES])  # The first rounds leave Δ at 0.
    totals, delta, paid = np.zeros(4), 0.0, 0.0
    for g in losses:
        paid += (loss := g @ play(totals, delta))
        delta += loss - (mix_loss(totals + g, delta) - mix_loss(totals, delta))
        totals += g
    result = experts(layout(losses), m.AdaHedge())
    bound = 2 * np.abs(losses).max() * (math.sqrt(52 * math.log(4)) + 4 / 3 * math.log(4) + 2)
    assert result.solution == pytest.approx(play(totals, delta), abs=1e-12)
    assert result.metrics["regret"] == pytest.approx(paid - totals.min())
    assert result.metrics["bound_observed"] == pytest.approx(2 * delta / 52)
    assert result.metrics["bound"] == pytest.approx(bound / 52)


@pytest.mark.parametrize(("scale", "shift"), [(1e-90, 0), (1e90, 0), (1, 1e6)])
def test_adahedge_ignores_scale_and_shift(scale, shift):
    moved = experts(scale * LOSSES + shift, m.AdaHedge(), eta=3)
    assert moved.solution == pytest.approx(experts(LOSSES, m.AdaHedge()).solution, abs=1e-8)
    assert any("eta is not used" in note for note in moved.notes)


@pytest.mark.parametrize("switches", [0, 1, 2, 50])
def test_fixed_share_is_the_plain_loop_and_tracks_the_best_sequence(switches):
    losses, k = LOSSES[:7, :3], min(switches, 6)
    share, longest = min(0.5, k / 6), np.abs(losses).max()

    def cost(j):
        moving = j * math.log(1 / share) if j else 0
        return (j + 1) * math.log(3) + moving + (6 - j) * math.log(1 / (1 - share))

    eta, x, paid = math.sqrt(2 * cost(k) / 7) / longest, np.full(3, 1 / 3), 0
    for g in losses:
        x, paid = (1 - share) * softmax(np.log(x) - eta * g) + share / 3, paid + g @ x
    sequences = [
        s for s in itertools.product(range(3), repeat=7) if np.count_nonzero(np.diff(s)) <= k
    ]
    best = losses[np.arange(7), sequences].sum(axis=1).min()
    result = experts(losses, m.FixedShare(switches))
    assert result.solution == pytest.approx(x, abs=1e-12)
    assert result.metrics["gap_tracking"] == pytest.approx((paid - best) / 7)
    for name, j in (("bound", 0), ("bound_tracking", k)):
        assert result.metrics[name] == pytest.approx(cost(j) / (7 * eta) + eta * longest**2 / 2)


def test_without_a_share_it_is_hedge_and_promises_no_tracking():
    result = experts(LOSSES, m.FixedShare(share=0), eta=0.3)
    hedge = experts(LOSSES, m.MirrorDescent(), eta=0.3)
    assert result.curves["gap"] == pytest.approx(hedge.curves["gap"])
    assert "bound_tracking" not in result.metrics
    with pytest.raises(MismatchError, match=r"method\.share above 0"):
        experts(LOSSES, m.FixedShare(share=0))
    with pytest.raises(InputError, match=r"at most 0\.5"):
        m.FixedShare(share=0.6)


@settings(max_examples=100)
@given(
    method=st.sampled_from([m.AdaGrad(), m.AdaHedge(), m.FixedShare(3), m.FixedShare(1, 0.3)]),
    problem=st.sampled_from(
        [m.L1(), m.Hinge(samples=20), *(m.Linear(adversary=a) for a in ("switch", "adaptive"))]
    ),
    online=st.booleans(),
    scale=st.sampled_from([1e-3, 1.0, 1e3]),
    dim=st.integers(1, 9),
    seed=st.integers(0, 1000),
)
def test_the_bounds_hold(method, problem, online, scale, dim, seed):
    geometry = (m.Box(), m.Euclidean()) if method.name == "adagrad" else (m.Simplex(), m.Entropy())
    options = {"mode": "online" if online else None, "dim": dim, "seed": seed, "eta_scale": scale}
    result = m.solve(problem, *geometry, None, method, steps=80, checkpoints=80, **options)
    curves = result.curves
    assert not result.violations
    pairs = [("gap", "gap_certified"), ("gap_certified", "bound"), ("gap", "bound_observed")]
    pairs += [("gap_tracking", "bound_tracking")] * (method.name == "fixed_share")
    for low, high in [*pairs, ("bound_observed", "bound")]:
        assert np.all(curves[low] <= curves[high] + 1e-11 * (1 + abs(curves[high])))
