"""An online run round by round, and its baselines."""

import numpy as np
import pytest
from recording import recorded
from scipy.sparse import csr_array

import mdrun as m
from mdrun.maths.scoring.observer import BLOCK

RANDOM = np.random.default_rng(0)
ROWS, TRUTH = RANDOM.normal(size=(30, 3)), RANDOM.normal(size=30)
RATIOS = np.exp(0.05 * ROWS)
WIDE = RANDOM.normal(size=(30, 60)) * (RANDOM.random((30, 60)) < 0.05)


class Hedge(m.Method):
    def iterate(self, run):
        x = run.start
        while True:
            x = run.step(x, run.eta * (yield x))


WAYS = {
    "mirror_descent": (m.Simplex(), m.Entropy(), m.MirrorDescent()),
    "on a ball": (m.L2Ball(0.5), m.Euclidean(), m.MirrorDescent()),
    "dual_averaging": (m.L1Ball(), m.Entropy(), m.DualAveraging()),
    "adagrad": (m.Box(), m.Euclidean(), m.AdaGrad()),
    "adahedge": (m.Simplex(), m.Entropy(), m.AdaHedge()),
    "fixed_share": (m.Simplex(), m.Entropy(), m.FixedShare(share=0.1)),
    "own": (m.Simplex(), m.Entropy(), Hedge()),
}


@pytest.mark.parametrize("rows", [ROWS, csr_array(WIDE)], ids=["dense", "sparse"])
@pytest.mark.parametrize("way", WAYS)
def test_a_round_plays_what_the_rounds_before_it_have_led_to(way, rows):
    problem, (constraint, mirror, method), etas = m.Squared(rows, TRUTH), WAYS[way], (0.05, 0.3)
    for eta, (result, pages) in zip(etas, recorded(problem, *WAYS[way], etas), strict=True):
        options = {"eta": eta, "mode": "online", "reference": "none"}
        for t in (1, 17, 29):
            earlier = m.solve(problem, constraint, mirror, None, method, steps=t, **options)
            assert pages.points[t + 1] == pytest.approx(earlier.solution, abs=1e-12)
        predictions = np.array([(rows @ x)[t - 1] for t, x in pages.points.items()])
        assert pages.columns["prediction"] == pytest.approx(predictions, abs=1e-12)
        assert pages.columns["loss"] == pytest.approx((predictions - TRUTH) ** 2 / 2)
        assert result.metrics["rmse"] == pytest.approx(np.sqrt(np.mean((predictions - TRUTH) ** 2)))


@pytest.mark.parametrize("schedule", [m.Fixed(), m.InvSqrt(), m.Adaptive()])
@pytest.mark.parametrize("way", WAYS)
def test_later_rows_change_nothing_before_them_unless_the_run_says_so(way, schedule):
    if way in ("adagrad", "adahedge", "fixed_share") and not isinstance(schedule, m.Fixed):
        schedule = m.Fixed()
    rows, truth = ROWS.copy(), TRUTH.copy()
    rows[20:], truth[19:] = 100 * rows[20:], -truth[19:]
    for eta in (0.1, "auto"):
        ((result, first),), ((_, second),) = (
            recorded(m.Squared(*data), *WAYS[way], [eta], schedule=schedule)
            for data in ((ROWS, TRUTH), (rows, truth))
        )
        is_same = first.columns["prediction"][:20] == second.columns["prediction"][:20]
        assert is_same != any("looks ahead" in note for note in result.notes)
        assert is_same or eta == "auto" or (way, schedule.name) == ("dual_averaging", "adaptive")
        assert first.columns["prediction"][20:] != second.columns["prediction"][20:]


def test_a_map_or_a_method_that_reads_all_rows_says_so():
    class Tuned(Hedge):
        def iterate(self, run):
            yield run.start + 0 * run.G
            yield from super().iterate(run)

    for mirror, method in ((m.Mahalanobis(), m.MirrorDescent()), (m.Euclidean(), Tuned())):
        ((result, _),) = recorded(m.Squared(ROWS, TRUTH), m.Simplex(), mirror, method)
        assert any("looks ahead" in note for note in result.notes)


def test_wealth_fees_and_turnover_over_several_blocks():
    steps, problem = 2 * BLOCK + 77, m.Portfolio(RATIOS, fee=0.01)
    ((result, pages),) = recorded(problem, *WAYS["mirror_descent"], steps=steps)
    x, ratios = np.array(list(pages.points.values())), RATIOS[np.arange(steps) % 30]
    growth = np.sum(x * ratios, axis=1)
    traded = np.abs(x[1:] - (x * ratios / growth[:, None])[:-1]).sum(axis=1)
    expected = {
        "wealth": growth.prod(),
        "wealth_net": growth.prod() * np.prod(1 - 0.01 * traded),
        "turnover": traded.sum() / steps,
        "wealth_market": ratios.prod(axis=0).mean(),
        "wealth_best_asset": ratios.prod(axis=0).max(),
    }
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert np.exp(pages.columns["log_wealth"]) == pytest.approx(growth.cumprod(), rel=1e-9)
    ((_, sampled),) = recorded(problem, *WAYS["mirror_descent"], stride=1000, steps=steps)
    assert list(sampled.points) == list(range(steps % 1000, steps + 1, 1000))
    assert all(np.array_equal(point, pages.points[t]) for t, point in sampled.points.items())


def test_a_wealth_beyond_float64_is_absent_with_a_note():
    result = m.solve(m.Portfolio(RATIOS + 0.2), m.Simplex(), m.Entropy(), steps=6000)
    assert "wealth" not in result.metrics
    assert any("wealth" in note and "float64" in note for note in result.notes)


@pytest.mark.parametrize("layout", [np.asarray, csr_array])
@pytest.mark.parametrize(("mode", "steps"), [("offline", 45), ("online", 12), ("online", 45)])
def test_the_baselines_see_the_rows_that_the_run_has_seen(mode, steps, layout):
    seen = np.arange(steps if mode == "online" else 30) % 30
    problem = m.L1(layout(ROWS), TRUTH)
    metrics = m.solve(problem, m.Simplex(), m.Entropy(), mode=mode, steps=steps).metrics
    errors = (ROWS - TRUTH[:, None])[seen]
    assert metrics["rmse_uniform"] == pytest.approx(np.sqrt(np.mean(errors.mean(axis=1) ** 2)))
    assert metrics["rmse_best_column"] == pytest.approx(np.sqrt(np.mean(errors**2, axis=0)).min())


def test_accuracy_online_counts_the_guesses_made_before_each_label():
    labels = np.where(ROWS[:, 0] > -0.5, 1.0, -1.0)
    ((result, pages),) = recorded(m.Logistic(ROWS, labels), *WAYS["adagrad"])
    right = (np.array(pages.columns["prediction"]) > 0) == (labels > 0)
    assert result.metrics["accuracy_online"] == pytest.approx(right.mean())
    assert result.metrics["accuracy_majority"] == pytest.approx(np.mean(labels > 0))
