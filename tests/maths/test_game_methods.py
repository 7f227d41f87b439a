"""Users' methods for both players, and the duality gap of the last pair."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

import mdrun as m
from mdrun.maths.players import OptimisticWeights, PlainWeights

LOSSES = np.random.default_rng(1).uniform(-1, 2, (7, 4))
EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "regret_matching.py"


def play(method, losses=LOSSES, mirror=None, **options):
    options = {"eta": 0.2, "steps": 40, "reference": "none"} | options
    return m.solve(m.Game(losses), m.Simplex(), mirror or m.Entropy(), None, method, **options)


def hedge(x, v):
    return x * np.exp(-v) / (x @ np.exp(-v))


def duality_gap(x, y):
    return (LOSSES @ x).max() - (y @ LOSSES).min()


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
@pytest.mark.parametrize("reports", ["mean", "last"])
def test_a_game_method_is_the_plain_loop(reports, layout):
    xs, ys = [np.full(4, 1 / 4)], [np.full(7, 1 / 7)]
    for _ in range(40):
        x, y = xs[-1], ys[-1]
        xs.append(hedge(x, 0.2 * y @ LOSSES))
        ys.append(hedge(y, -0.2 * LOSSES @ x))
    last = xs.pop(), ys.pop()
    x, y = last if reports == "last" else (np.mean(xs, axis=0), np.mean(ys, axis=0))
    result = play(type("Mine", (PlainWeights,), {"reports": reports})(), layout(LOSSES))
    assert result.solution == pytest.approx(x, abs=1e-12)
    assert result.opponent == pytest.approx(y, abs=1e-12)
    assert result.metrics["gap_certified"] == pytest.approx(duality_gap(x, y))
    assert result.metrics["gap_certified_last"] == pytest.approx(duality_gap(*last))
    assert result.metrics["evaluations"] == 40


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
def test_the_last_pair_of_mirror_prox(layout):
    x, y, gaps = np.full(4, 1 / 4), np.full(7, 1 / 7), []
    for _ in range(40):
        u, v = hedge(x, 0.2 * y @ LOSSES), hedge(y, -0.2 * LOSSES @ x)
        x, y = hedge(x, 0.2 * v @ LOSSES), hedge(y, -0.2 * LOSSES @ u)
        gaps.append(duality_gap(x, y))
    result = play(m.MirrorProx(), layout(LOSSES))
    assert result.curves["gap_certified_last"] == pytest.approx(np.take(gaps, result.steps - 1))


@pytest.mark.parametrize("mirror", [m.Entropy(), m.Euclidean(), m.Tsallis(), m.Burg()])
def test_optimism_reaches_the_equilibrium_and_tol_stops_it(mirror):
    result = play(
        OptimisticWeights(), np.array([[2.0, -1], [-1, 1]]), mirror, steps=50_000, tol=1e-6
    )
    assert result.metrics["steps"] < 50_000
    assert [*result.solution, *result.opponent] == pytest.approx([0.4, 0.6] * 2, abs=1e-5)


@pytest.mark.parametrize("reference", ["none", "auto"])
@pytest.mark.parametrize("reports", ["mean", "last"])
@pytest.mark.parametrize("share", [1, 0.9999])
def test_a_claim_is_about_the_duality_gap(share, reports, reference):
    claim = share * duality_gap(np.full(4, 1 / 4), np.full(7, 1 / 7))

    class Still(m.GameMethod):
        def iterate(self, run):
            while True:
                yield run.start, run.opponent.start

        def bound(self, run, t):
            return claim

    Still.reports = reports
    violations = play(Still(), reference=reference).violations
    assert len(violations) == (share < 1)
    assert all("gap_certified = " in each and "at step 1," in each for each in violations)


def test_regret_matching_plus_is_the_plain_loop_and_keeps_its_bound():
    x, y, p, q, ours, theirs = np.full(4, 1 / 4), np.full(7, 1 / 7), 0, 0, 0, 0
    for _ in range(100):
        ours, theirs, paid = ours + x / 100, theirs + y / 100, y @ LOSSES @ x
        p, q = np.maximum(p + paid - y @ LOSSES, 0), np.maximum(q + LOSSES @ x - paid, 0)
        x, y = p / p.sum(), q / q.sum()
    result = play(runpy.run_path(EXAMPLE)["RegretMatchingPlus"](), steps=100)
    assert result.metrics["gap_certified"] == pytest.approx(duality_gap(ours, theirs))
    assert result.metrics["gap_certified"] < result.metrics["bound"]
    assert not result.violations


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (lambda run, x, y: x, "other than a pair"),
        (lambda run, x, y: (x, y, y), "other than a pair"),
        (lambda run, x, y: (y, x), r"as x an array of shape \(7,\)"),
        (lambda run, x, y: (x, x), r"as y an array of shape \(4,\)"),
        (lambda run, x, y: (x, 2 * y), "as y a point outside"),
        (lambda run, x, y: (2 * x, y), "as x a point outside"),
        (lambda run, x, y: (x, y * np.nan), "as y a NaN"),
        (lambda run, x, y: run.opponent.step(y, x), "run.opponent.step was given"),
        (lambda run, x, y: run.report((x, y)), "has no run.report"),
    ],
)
def test_misuse_names_the_line(second, said):
    class Wrong(m.GameMethod):
        def iterate(self, run):
            yield run.start, run.opponent.start
            yield second(run, run.start, run.opponent.start)

    with pytest.raises(m.MdrunError, match=said) as caught:
        play(Wrong())
    assert "test_game_methods.py, line" in str(caught.value)


def test_what_is_no_game_or_no_game_method_is_refused():
    class OneSided(m.Method):
        iterate = PlainWeights.iterate

    with pytest.raises(m.MdrunError, match=r"subclass of mdrun\.GameMethod"):
        play(OneSided())
    with pytest.raises(m.MdrunError, match="must define iterate"):
        play(m.GameMethod())
    with pytest.raises(m.MdrunError, match="needs problem=game"):
        m.solve(m.L1(), m.Simplex(), m.Entropy(), None, PlainWeights(), dim=3)
