"""The order of gaps and bounds, over everything that `mdrun list` offers."""

import itertools

import numpy as np
import pytest
from geometries import MIRRORS, PAIRS, SETS, choices, defaults, placed
from hypothesis import given, settings
from hypothesis import strategies as st
from support import slow

import mdrun as m
from mdrun.errors import MismatchError
from mdrun.maths.options import Options, StepSize
from mdrun.maths.oracles.adversaries import ADVERSARIES
from mdrun.maths.solver.comparator import reference_for
from mdrun.maths.solver.planning import make_plan, place
from mdrun.maths.solver.solving import solve_plan


def bowl(x):
    return float(np.sum((x - 0.2) ** 2)) / 2, x - 0.2


def pseudo_huber(z, y):
    return np.hypot(1, z - y) - 1, (z - y) / np.hypot(1, z - y)


HUBER_SUM = [[0.4, 0.3, 0.2, 0.1, 0, 0], [1, -1, 0, 2, -0.1, 3], [0, 1, 1, -1, -2, 0.05]]


def problems(ridge=0.0):
    return {
        "l1": m.L1(ridge=ridge),
        "linear": m.Linear(ridge=ridge),
        "hinge": m.Hinge(samples=30, ridge=ridge),
        "logistic": m.Logistic(samples=30, ridge=ridge),
        "squared": m.Squared(samples=30, ridge=ridge),
        "huber": m.Huber(samples=30, delta=0.3, ridge=ridge),
        "huber_sum": m.HuberSum(HUBER_SUM, ridge=ridge),
        "pinball": m.Pinball(samples=30, quantile=0.8, ridge=ridge),
        "poisson": m.Poisson(samples=30, ridge=ridge),
        "portfolio": m.Portfolio(samples=30, ridge=ridge),
        "game": m.Game(ridge=ridge),
        "max_affine": m.MaxAffine(ridge=ridge),
        "design": m.Design(ridge=ridge),
        "custom": m.Custom(bowl, ridge=ridge),
        "custom_loss": m.CustomLoss(pseudo_huber, samples=30, steepest=1, curvature=1, ridge=ridge),
        **{name: m.Linear(adversary=name, ridge=ridge) for name in ADVERSARIES},
    }


def assert_order(result, is_exact=True, is_uncertified=False):
    """Stated again here, so that it does not rest on the product's own check."""
    pairs = [("gap", "gap_certified")]
    if is_exact:
        pairs += [("gap", "bound_observed"), ("bound_observed", "bound"), ("gap", "bound")]
        pairs += [] if is_uncertified else [("gap_certified", "bound")]
    curves = result.curves
    for low, high in pairs:
        if low in curves and high in curves:
            assert np.all(curves[low] <= curves[high] + 1e-11 * (1 + abs(curves[high]))), (
                low,
                high,
            )
    assert not result.violations
    assert all(np.isfinite(value) for value in result.metrics.values())
    for name in {"gap", "bound", "bound_observed", "gap_certified"} - curves.keys():
        assert any(name in note.partition(":")[0] for note in result.notes), name


MODES = [("offline", "full"), ("online", "full"), ("stochastic", "full"), ("online", "bandit")]


def should_run(problem, constraint, mirror, schedule, method, mode, feedback, has_ridge):
    """What the manual says fits, apart from the table of mirror maps and sets."""
    is_adversary, bounded = problem in ADVERSARIES, constraint not in ("unconstrained", "orthant")
    is_linear = is_adversary or problem == "linear"
    leads = method == "follow_leader"
    refusals = [
        constraint == "spectrahedron"
        and (
            not (is_linear or problem == "custom")
            or problem in ("orthogonal", "shifting", "drifting")
        ),
        problem == "portfolio" and constraint not in ("simplex", "simplices"),
        problem == "poisson" and constraint not in ("simplex", "simplices", "orthant"),
        problem == "poisson"
        and mirror not in ("entropy", "burg", "tsallis")
        and schedule != "backtracking",
        is_adversary and mode != "online",
        mode == "stochastic"
        and problem in ("l1", "custom", "game", "design", "max_affine", "huber_sum"),
        problem == "max_affine" and has_ridge,
        problem == "design" and (constraint != "simplex" or has_ridge),
        is_linear and constraint == "unconstrained" and not has_ridge,
        problem in ("adaptive", "orthogonal") and not bounded and not has_ridge,
        leads and (not is_linear or has_ridge or not bounded),
        feedback == "bandit"
        and (
            not is_linear
            or problem == "orthogonal"
            or has_ridge
            or method not in ("mirror_descent", "dual_averaging")
            or constraint != "simplex"
            or mirror not in ("entropy", "tsallis")
        ),
    ]
    lacks_alpha = constraint == "orthant" and mirror in ("entropy", "burg", "tsallis")
    has_l = problem in ("linear", "logistic", "squared", "huber", "huber_sum", "custom_loss")
    has_l &= not lacks_alpha
    has_l |= problem in ("design", "portfolio", "poisson") and mirror == "burg"
    is_smooth = mode == "offline" and problem not in (
        "l1",
        "hinge",
        "pinball",
        "game",
        "max_affine",
    )
    has_g = problem not in ("custom", "design", "poisson", "huber_sum") and (
        bounded or not (has_ridge or problem == "squared")
    )
    has_radius = bounded or problem != "custom"
    is_hedge = (constraint, mirror, schedule) == ("simplex", "entropy", "fixed")
    fits = {
        "mirror_descent": {
            "fixed": has_g,
            "inv_sqrt": has_g,
            "adaptive": has_radius,
            "smooth": is_smooth and has_l,
            "backtracking": is_smooth,
            "strongly_convex": mirror == "euclidean",
        }[schedule],
        "dual_averaging": has_g
        and (schedule in ("fixed", "inv_sqrt") or (schedule, feedback) == ("adaptive", "full")),
        "follow_leader": True,
        "working_set": False,  # None of these problems has a lasso.
        "accelerated": is_smooth
        and (schedule == "backtracking" or (has_l and schedule in ("fixed", "smooth"))),
        "mirror_prox": (problem, constraint, mode) == ("game", "simplex", "offline")
        and mirror
        in {
            "fixed": ("entropy", "euclidean"),
            "backtracking": ("entropy", "euclidean", "tsallis", "burg"),
        }.get(schedule, ()),
        "adagrad": constraint in ("box", "unconstrained")
        and (mirror, schedule) == ("euclidean", "fixed"),
        "optimistic": schedule == "fixed" and has_g,
        "adahedge": is_hedge,
        "fixed_share": is_hedge and has_g,
    }[method]
    if (mirror == "burg" or lacks_alpha) and not leads:
        fits &= schedule == "backtracking" or (method, schedule) == ("mirror_descent", "smooth")
    # A generated game of this size has no minimum on the whole space.
    return fits and not any(refusals) and (problem != "game" or bounded or has_ridge)


def test_the_walk_covers_every_problem():
    elsewhere = {"worst_case", "saddle", "envelope"}  # Each has tests of its own.
    assert set(problems()) - set(ADVERSARIES) == set(choices("problem")) - elsewhere


@pytest.mark.parametrize(
    ("problem", "constraint"),
    [  # Each problem has one quick set, and the sets take turns.
        pytest.param(problem, each, marks=[slow] if j != i % len(defaults("constraint")) else [])
        for i, problem in enumerate(problems())
        for j, each in enumerate(defaults("constraint"))
    ],
)
def test_every_combination_keeps_the_order_or_is_refused_with_a_reason(problem, constraint):
    shared = {}
    for (mode, feedback), mirror, schedule, method in itertools.product(
        MODES, *map(defaults, ("mirror", "schedule", "method"))
    ):
        has_ridge = schedule == "strongly_convex" and method == "mirror_descent"
        names = problem, constraint, mirror, schedule, method, mode, feedback, has_ridge
        the_set, the_map = defaults("constraint")[constraint], defaults("mirror")[mirror]
        options = Options(dim=4, steps=40, checkpoints=6, mode=mode, feedback=feedback, seed=3)
        try:
            instance = place(problems(0.1 * has_ridge)[problem], the_set, options)
            parts = defaults("schedule")[schedule], defaults("method")[method]
            plan = make_plan(instance, the_map, *parts, options)
            if (key := (mode == "online", has_ridge)) not in shared:
                shared[key] = reference_for(plan)
            (outcome,) = solve_plan(plan, [StepSize()], shared[key])
        except MismatchError as error:
            outcome = error
        if the_map.fits(the_set) and should_run(*names):
            assert not isinstance(outcome, Exception), (names, outcome)
            is_uncertified = (
                has_ridge or not the_set.bounded or mirror == "burg" or method == "accelerated"
            )
            assert_order(outcome, plan.mode.is_exact, is_uncertified)
        else:
            assert isinstance(outcome, MismatchError), names
            assert len(str(outcome)) > 30


@settings(max_examples=150)
@given(
    problem=st.sampled_from(["l1", "linear", "hinge", "logistic", "squared", "switch", "adaptive"]),
    pair=st.sampled_from(
        [pair for pair in PAIRS if pair[1] not in ("spectrahedron", "unconstrained", "orthant")]
    ),
    schedule=st.sampled_from([m.Fixed(), m.InvSqrt(), m.Adaptive()]),
    method=st.sampled_from([m.MirrorDescent(), m.DualAveraging()]),
    online=st.booleans(),
    mu=st.sampled_from([0.0, 0.5]),
    dim=st.integers(1, 9),
    seed=st.integers(0, 1000),
)
def test_order_holds_for_any_step_and_start(problem, pair, schedule, method, online, mu, dim, seed):
    mode = "online" if online or problem in ADVERSARIES else "offline"
    parts = problems(mu)[problem], SETS[pair[1]], MIRRORS[pair[0]](dim), schedule, method
    etas = ["auto", 1e-12, 1e-3, 0.3, 30.0, 1e17]
    for result in m.solve_many(
        *parts, etas=etas, mode=mode, dim=dim, seed=seed, steps=60, start="random"
    ):
        assert_order(result)
        assert result.solution == pytest.approx(parts[1].project(result.solution), abs=1e-9)


@settings(max_examples=150)
@given(
    problem=st.sampled_from(["l1", "linear", "hinge", "logistic", "squared", "portfolio"]),
    pair=st.sampled_from([pair for pair in PAIRS if pair[1] != "spectrahedron"]),
    mu=st.sampled_from([0.0, 0.5]),
    seed=st.integers(0, 1000),
)
def test_g_and_l_are_valid(problem, pair, mu, seed):
    pair = ("entropy", "simplex") if problem == "portfolio" else pair
    mirror, random = placed(*pair, 5), np.random.default_rng(seed)
    constraint, norm = mirror.constraint, mirror.norm
    instance = problems(mu)[problem].on(constraint, 5, seed)
    points = [constraint.random_point(random, 5) for _ in range(5)]
    points += [constraint.project(1e3 * random.normal(size=5)) for _ in range(15)]
    gradients = np.array([instance.tangent(x)[1] for x in points])
    assert norm.dual(gradients).max() <= instance.whole_gradient_bound(norm, False) * (1 + 1e-12)
    if hasattr(instance, "features"):
        for x, slopes in zip(points, instance.pointwise(np.array(points))[1], strict=True):
            longest = norm.dual(slopes[:, None] * instance.features + mu * x).max()
            assert longest <= instance.whole_gradient_bound(norm, True) * (1 + 1e-12)
    change = norm.dual(gradients[1:] - gradients[0]) / [
        norm.primal(x - points[0]) for x in points[1:]
    ]
    assert change.max() <= instance.whole_smoothness(norm) * (1 + 1e-9)


def test_a_false_lipschitz_constant_trips_the_check():
    result = m.solve(m.L1(lipschitz=0.01), m.Simplex(), m.Entropy())
    assert result.metrics["gap"] > result.metrics["bound"]
    assert any("gap = " in each and "exceeds bound" in each for each in result.violations)


def test_a_concave_function_trips_the_check():
    concave = m.Custom(lambda x: (-float(x @ x), -2 * x), lipschitz=2.0)
    assert m.solve(concave, m.L2Ball(), m.Euclidean(), start="random", dim=3).violations


@pytest.mark.parametrize("mirror", [m.Entropy(), m.Euclidean()])
@pytest.mark.parametrize("dim", [1, 2, 10**6])
def test_extreme_sizes_and_steps_give_finite_feasible_results(mirror, dim):
    options = {"etas": [1e-12, "auto", 1e17], "dim": dim, "steps": 12, "checkpoints": 3}
    for result in m.solve_many(m.L1(), m.Simplex(), mirror, **options):
        assert_order(result)
        assert result.solution.min() >= 0
        assert result.solution.sum() == pytest.approx(1, abs=1e-12)


def test_an_overflow_is_explained():
    with pytest.raises(m.MdrunError, match=r"overflowed.*Lower eta"):
        m.solve(m.Squared(samples=20), m.Unconstrained(), m.Euclidean(), dim=3, eta=1e17)
