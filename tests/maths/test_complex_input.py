"""No public part drops an imaginary part."""

import numpy as np
import pytest
from scipy.sparse import coo_array

import mdrun as m

POINT = np.array([0.4, 0.1, 0.1, 0.4])
HERMITIAN = POINT + np.array([0, 0.2j, -0.2j, 0])
ROWS, SIGNS = 1 + np.eye(4), np.array([1.0, -1.0, 1.0, -1.0])
SETS = [m.Box, m.L1Ball, m.L2Ball, m.Simplex, m.Spectrahedron, m.Unconstrained]
MAPS = [m.Burg, m.Entropy, m.Euclidean, m.Mahalanobis, m.PNorm, m.Tsallis, m.VonNeumann]
LABELLED = [m.Hinge, m.L1, m.Logistic, m.Squared]
UNLABELLED = [m.Design, m.Game, m.Linear, m.Portfolio]


def refused(function, *arguments, **named):
    with pytest.raises(m.MdrunError, match="real numbers only, and some are complex"):
        function(*arguments, **named)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("form", [np.array, list, lambda x: np.array(list(x), dtype=object)])
def test_sets(kind, form):
    refused(kind().project, form(HERMITIAN))
    refused(kind().minimizer, form(HERMITIAN))


@pytest.mark.parametrize("kind", MAPS)
def test_maps(kind):
    mirror = kind()
    for method in mirror.project, mirror.potential, mirror.to_dual, mirror.from_dual:
        refused(method, HERMITIAN)
    for method in mirror.step, mirror.divergence:
        refused(method, HERMITIAN, POINT)
        refused(method, POINT, HERMITIAN)


@pytest.mark.parametrize("kind", LABELLED + UNLABELLED)
def test_problems(kind):
    labels = [SIGNS] if kind in LABELLED else []
    for layout in np.array, coo_array:
        refused(kind, layout(ROWS + 1j), *labels)
    if labels:
        refused(kind, ROWS, SIGNS + 1j)
    for problem in kind(ROWS, *labels), kind():
        refused(problem.on(m.Simplex(), 4, 0).evaluate, HERMITIAN)


def test_other_arguments():
    refused(m.solve, m.L1(), m.Simplex(), m.Entropy(), dim=4, start=HERMITIAN)
    refused(m.L1, center=HERMITIAN)
    refused(m.Mahalanobis, HERMITIAN.reshape(2, 2))
    refused(m.LpNorm(2).dual, HERMITIAN[None])


def test_a_complex_type_that_holds_real_numbers_is_read():
    step = m.VonNeumann().step
    assert np.array_equal(step(POINT + 0j, SIGNS + 0j), step(POINT, SIGNS))
    assert np.array_equal(m.Game(coo_array(ROWS + 0j)).losses.toarray(), ROWS)


def test_a_projection_that_turns_complex_is_refused():
    class Leaky(m.Constraint):
        def project(self, y):
            return np.clip(y, -1, 1) + (1e-3j if y.max() > 0.25 else 0)

        def minimizer(self, cost):
            return -np.sign(cost)

    parts = m.Custom(lambda x: (-x[0], -np.ones(1))), Leaky(), m.Euclidean()
    with pytest.raises(m.MdrunError, match="real numbers"):
        m.solve(*parts, dim=1, eta=0.1)
