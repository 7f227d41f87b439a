"""Sets, maps and results as a notebook meets them: through public names only."""

import numpy as np
import pytest
from geometries import MIRRORS, SETS, each_pair
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import mdrun as m


def points(mirror_name, set_name, seed):
    constraint, random = SETS[set_name], np.random.default_rng(seed)
    size = constraint.coordinates(3)
    return (
        MIRRORS[mirror_name](3),
        constraint,
        [constraint.random_point(random, size) for _ in "xy"],
    )


@each_pair
@given(seed=st.integers(0, 2**32), stretch=st.floats(0.2, 5))
def test_generalised_pythagoras(mirror_name, set_name, seed, stretch):
    if (mirror_name, set_name) == ("entropy", "l1_ball"):
        stretch = max(stretch, 1.0)  # Inside the ball the weights of y would not be its own.
    mirror, constraint, (x, y) = points(mirror_name, set_name, seed)
    mirror, y = mirror.on(constraint), stretch * y
    nearest, d = mirror.project(y.tolist()), mirror.divergence
    assert nearest == pytest.approx(constraint.project(nearest), abs=1e-12)
    assert d(x, nearest) + d(nearest, y) <= d(x, y) + 1e-9


@each_pair
@given(seed=st.integers(0, 2**32))
def test_from_dual_undoes_to_dual_and_steps_are_dual_moves(mirror_name, set_name, seed):
    mirror, constraint, (x, v) = points(mirror_name, set_name, seed)
    mirror = mirror.on(constraint)
    dual = mirror.to_dual(x)
    assert mirror.from_dual(dual) == pytest.approx(x, abs=1e-9)
    move = v if dual.size == v.size else np.concatenate([v, -v])
    assert mirror.step(x, v) == pytest.approx(mirror.from_dual(dual - move), abs=1e-9)


@given(seed=st.integers(0, 2**32))
def test_pinsker_for_weights_and_for_matrices(seed):
    _, _, (x, y) = points("entropy", "simplex", seed)
    x, y = x / x.sum(), y / y.sum()
    assert m.Entropy().divergence(x, y) >= np.abs(x - y).sum() ** 2 / 2
    assert m.VonNeumann().divergence(np.diag(x), np.diag(y)) == pytest.approx(x @ np.log(x / y))


def test_lists_and_boundaries():
    assert m.Simplex().project([2, 1.5]).tolist() == [0.75, 0.25]
    assert m.L1Ball(2).minimizer([1, -3]).tolist() == [0, 2]
    assert m.Spectrahedron().project([[2, 0], [0, 0]]) == pytest.approx(np.diag([1, 0]))
    assert m.Entropy().step([0.5, 0.5, 0], [0, np.log(3), -9]) == pytest.approx([0.75, 0.25, 0])
    assert m.Entropy().divergence([0.5, 0.5], [1, 0]) == np.inf
    with pytest.raises(m.MdrunError, match="weights of 0 or more"):
        m.Entropy().divergence([1.5, -0.5], [0.5, 0.5])


def test_a_result_prints_tabulates_and_plots_itself():
    result = m.solve(m.L1(), m.Simplex(), m.Entropy())
    assert isinstance(result, m.Result)
    assert f"gap {result.metrics['gap']:.4g}" in repr(result)
    assert len(repr(result).splitlines()) <= 3
    assert result.to_frame().loc[1000, "bound"] == result.metrics["bound"]
    lines = {line.get_label(): line for line in result.plot(Figure().add_subplot()).lines}
    assert lines["gap"].get_ydata().tolist() == result.curves["gap"].tolist()
