"""Users' functions on the spectrahedron, against the nearest density matrix in closed form."""

import numpy as np
import pytest

import mdrun as m

BASIS = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
SKEW = np.array([[0, 1, 2], [-1, 0, 3], [-2, -3, 0]]) / 10
TARGET = BASIS * [0.9, 0.5, -0.4] @ BASIS.T + SKEW  # So the gradient is not symmetric.
NEAREST = BASIS * [0.7, 0.3, 0] @ BASIS.T
OPTIMUM = (0.2**2 + 0.2**2 + 0.4**2 + (SKEW**2).sum()) / 2


def distance(x):
    assert x.shape == (3, 3)
    assert np.array_equal(x, x.T)
    return ((x - TARGET) ** 2).sum() / 2, x - TARGET


class Distance(m.Problem):
    def evaluate(self, x):
        return distance(x)


class Solved(Distance):
    def minimizer(self):
        return NEAREST


def solve(problem, *parts, **options):
    return m.solve(problem, m.Spectrahedron(), m.VonNeumann(), *parts, dim=3, steps=300, **options)


@pytest.mark.parametrize("method", [m.MirrorDescent(), m.Accelerated()])
@pytest.mark.parametrize(
    ("problem", "reference"),
    [(m.Custom(distance), "solve"), (Distance(), "solve"), (Solved(), "auto")],
)
def test_a_line_search_finds_the_nearest_density_matrix(problem, reference, method):
    result = solve(problem, m.Backtracking(), method, reference=reference)
    assert not result.violations
    assert result.metrics["optimum"] == pytest.approx(OPTIMUM, abs=1e-8)
    assert result.solution.reshape(3, 3) == pytest.approx(NEAREST, abs=1e-3)


def test_a_wrong_minimizer_is_refused():
    class Wrong(Distance):
        def minimizer(self):
            return np.eye(2) / 2

    with pytest.raises(m.MdrunError, match="minimizer"):
        solve(Wrong(), eta=0.1)


def test_a_method_is_handed_vectors_and_may_yield_matrices():
    class Descent(m.Method):
        def iterate(self, run):
            x = run.start
            while True:
                g = yield x.reshape(3, 3)
                assert g.shape == x.shape == (run.dim,) == (9,)
                x = run.step(x, run.eta * g.reshape(3, 3))

    theirs, ours = (solve(Solved(), None, each, eta=0.5) for each in (Descent(), None))
    assert theirs.solution == pytest.approx(ours.solution, abs=1e-10)
