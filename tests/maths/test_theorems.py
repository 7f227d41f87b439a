"""Closed forms, equivalences between methods, and the bounds in expectation."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array

import mdrun as m


def assert_same(first, second, lacking=()):
    """`lacking` names the curves that neither run should have."""
    assert first.solution == pytest.approx(second.solution, abs=1e-10)
    for name in ("objective", "gap", "gap_certified", "bound", "bound_observed"):
        if name in lacking:
            assert name not in first.curves.keys() | second.curves.keys()
        else:
            assert first.curves[name] == pytest.approx(second.curves[name], abs=1e-9), name


def test_bounds_with_the_theorems_step():
    entropy = m.solve(m.L1(), m.Simplex(), m.Entropy(), dim=50).metrics
    assert entropy["bound"] == pytest.approx(math.sqrt(2 * math.log(50) / 1000))
    assert entropy["eta"] == entropy["eta_auto"] == pytest.approx(entropy["bound"])
    euclid = m.solve(m.L1(), m.Simplex(), m.Euclidean(), dim=50).metrics
    assert euclid["bound"] == pytest.approx(math.sqrt(49 / 1000))


def test_hedge_against_one_good_expert_has_a_closed_form():
    eta, rounds = 0.02, np.arange(3000)
    result = m.solve(m.Linear(adversary="one_good"), m.Simplex(), m.Entropy(), eta=eta, steps=3000)
    assert result.metrics["regret"] == pytest.approx(np.sum(99 / (99 + np.exp(eta * rounds))))


def test_the_orthogonal_adversary_attains_the_bound():
    result = m.solve(m.Linear(adversary="orthogonal"), m.L2Ball(), m.Euclidean(), dim=5)
    assert result.metrics["gap"] == pytest.approx(1000**-0.5)
    assert result.metrics["ratio"] == pytest.approx(1)


@pytest.mark.parametrize("mode", ["offline", "online"])
@pytest.mark.parametrize(
    "geometry",
    [(m.Simplex(2), m.Entropy()), (m.L1Ball(2), m.Entropy()), (m.Unconstrained(), m.Euclidean())],
)
def test_with_a_constant_step_dual_averaging_is_mirror_descent(geometry, mode):
    parts = m.Logistic(samples=80), *geometry, m.Fixed()
    assert_same(
        *(
            m.solve(*parts, each, dim=6, mode=mode)
            for each in (m.MirrorDescent(), m.DualAveraging())
        ),
        lacking=() if geometry[0].bounded else ["gap_certified"],
    )


@pytest.mark.parametrize("mode", ["offline", "online"])
@pytest.mark.parametrize("method", [m.MirrorDescent(), m.DualAveraging()])
def test_von_neumann_on_diagonal_losses_is_the_entropy(mode, method):
    problem = m.Linear(np.random.default_rng(0).random((40, 5)))
    options = {"schedule": m.InvSqrt(), "method": method, "mode": mode, "steps": 90}
    matrix = m.solve(problem, m.Spectrahedron(), m.VonNeumann(), **options)
    vector = m.solve(problem, m.Simplex(), m.Entropy(), **options)
    assert matrix.solution == pytest.approx(np.diag(vector.solution).ravel(), abs=1e-12)
    assert matrix.curves.keys() == vector.curves.keys()
    for name, curve in vector.curves.items():
        assert matrix.curves[name] == pytest.approx(curve, abs=1e-10)


@pytest.mark.parametrize("mirror", [m.Mahalanobis(np.eye(6)), m.Mahalanobis(), m.PNorm(2)])
@pytest.mark.parametrize(
    "constraint", [m.Simplex(), m.L1Ball(), m.L2Ball(), m.Box(), m.Unconstrained()]
)
def test_the_identity_and_p_two_are_the_euclidean_map(mirror, constraint):
    if not mirror.fits(constraint):
        assert isinstance(mirror, m.PNorm)
        return
    options = {"schedule": m.InvSqrt(), "dim": 6, "mode": "online"}
    problem = m.Logistic(samples=80)
    assert_same(
        *(m.solve(problem, constraint, each, **options) for each in (mirror, m.Euclidean())),
        lacking=() if constraint.bounded else ["gap_certified", "bound"],
    )


@pytest.mark.parametrize("matrix", ["auto", "full"])
def test_preconditioning_pays_on_badly_scaled_data(matrix):
    random = np.random.default_rng(0)
    rows = random.normal(size=(200, 4)) * [1, 10, 100, 1000]
    parts = m.Squared(rows, rows @ [1, 0.1, 0.01, 0.001]), m.Unconstrained()
    plain, scaled = (
        m.solve(*parts, mirror, m.Smooth(), steps=30).metrics["gap"]
        for mirror in (m.Euclidean(), m.Mahalanobis(matrix))
    )
    assert scaled < 1e-6 * plain


def test_a_warm_start_lowers_the_observed_bound_but_not_r2():
    parts = m.Logistic(samples=80), m.L2Ball(2), m.Euclidean()
    cold = m.solve(*parts, dim=6, eta=0.1)
    warm = m.solve(*parts, dim=6, eta=0.1, start=cold.solution)
    assert warm.metrics["bound_observed"] < cold.metrics["bound_observed"] / 2
    assert warm.metrics["R2"] == pytest.approx((2 + np.linalg.norm(cold.solution)) ** 2 / 2)


def mean_gap_and_bound(*parts, **options):
    runs = [m.solve(*parts, seed=seed, checkpoints=8, **options) for seed in range(50)]
    assert len({run.metrics["gap"] for run in runs}) > 1  # The seed reaches the draws.
    assert not any(run.violations for run in runs)
    return np.mean([run.curves["gap"] for run in runs], axis=0), runs[0].curves["bound"]


@pytest.mark.parametrize("storage", [np.asarray, csr_array])
def test_stochastic_mean_gap_is_under_the_bound(storage):
    random = np.random.default_rng(0)
    rows = random.normal(size=(60, 5))
    problem = m.Squared(storage(rows), rows[:, 0])
    options = {"mode": "stochastic", "batch_size": 2, "steps": 20_000}
    gap, bound = mean_gap_and_bound(problem, m.Simplex(), m.Entropy(), **options)
    assert np.all(gap <= bound)
    assert bound[-1] < gap[0] / 1.5  # Standing still would break it.


@pytest.mark.parametrize(
    ("mirror", "total"),
    [
        (m.Entropy(), math.sqrt(2 * 10 * 5000 * math.log(10))),
        (m.Tsallis(), math.sqrt(8 * 10 * 5000)),
    ],
)
@pytest.mark.parametrize("adversary", ["one_good", "switch", "random"])
def test_bandit_mean_gap_is_under_the_bound(mirror, total, adversary):
    options = {"feedback": "bandit", "dim": 10, "steps": 5000}
    gap, bound = mean_gap_and_bound(m.Linear(adversary=adversary), m.Simplex(), mirror, **options)
    assert bound[-1] == pytest.approx(total / 5000)
    assert np.all(gap <= bound)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (m.Logistic(samples=70), {}),
        (m.Hinge(samples=70), {"mode": "online"}),
        (m.Squared(samples=70), {"mode": "stochastic"}),
        (m.Linear(adversary="adaptive"), {}),
        (m.Linear(), {"feedback": "bandit"}),
        (m.Logistic(samples=70), {"tol": 0.05}),
    ],
)
def test_a_run_is_the_same_alone_and_in_a_batch(problem, options):
    parts, etas = (problem, m.Simplex(), m.Entropy()), [0.01, 0.1, 0.5]
    batch = m.solve_many(*parts, etas=etas, dim=7, **options)
    lacking = ["gap_certified", "bound_observed"] if "feedback" in options else []
    for eta, together in zip(etas, batch, strict=True):
        assert_same(together, m.solve(*parts, eta=eta, dim=7, **options), lacking)


def test_tol_stops_at_the_first_checkpoint_that_certifies_it():
    parts = m.Logistic(samples=70), m.L1Ball(), m.Entropy(), m.Smooth()
    certified = m.solve(*parts, dim=7, tol=1e-3, steps=10**6).curves["gap_certified"]
    assert certified[-1] <= 1e-3 < certified[:-1].min()


@pytest.mark.parametrize(
    ("constraint", "warning"),
    [(m.Simplex(), "constant on this set"), (m.L1Ball(), "already optimal")],
)
def test_nothing_to_optimise_is_pointed_out(constraint, warning):
    assert warning in " ".join(m.solve(m.L1(center="zero"), constraint, m.Entropy()).notes)


@pytest.mark.parametrize("problem", [m.Logistic(samples=8), m.Linear()])
def test_a_problem_without_a_minimiser_is_explained(problem):
    with pytest.raises(m.MdrunError, match=r"separable|unbounded below"):
        m.solve(problem, m.Unconstrained(), m.Euclidean(), dim=20)


def test_a_large_problem_has_a_gap():
    result = m.solve(m.Hinge(samples=5001), m.L1Ball(), m.Entropy(), dim=200, steps=3)
    assert result.metrics["optimum_error"] < 1e-4 < result.metrics["gap"]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: (1.0, x[:2]), r"<lambda> must return.*shape \(3,\).*step 1"),
        (lambda x: (math.nan, x), r"<lambda> returned a NaN.*step 1"),
        (lambda x: 1 / 0, r"<lambda> raised ZeroDivisionError.*step 1"),
        (lambda x: 1.0, r"<lambda> must return two.*step 1"),
    ],
)
def test_a_faulty_function_is_named_with_its_step(function, message):
    with pytest.raises(m.MdrunError, match=message):
        m.solve(m.Custom(function, lipschitz=1), m.Simplex(), m.Entropy(), dim=3)
