"""What makes a mirror map one."""

import numpy as np
import pytest
from geometries import direction, each_pair, placed, step
from hypothesis import given
from hypothesis import strategies as st

from mdrun.maths.adapters.mirrors import geometry_of
from mdrun.maths.kernels.loop import Loop

cases = given(seed=st.integers(0, 2**32), dim=st.integers(1, 7))


def setting(mirror_name, set_name, seed, dim):
    mirror, random = placed(mirror_name, set_name, dim), np.random.default_rng(seed)
    return mirror, random, [mirror.constraint.random_point(random, mirror.dim) for _ in range(3)]


def lifted(mirror, x):
    """The entropy works on the ℓ₁ ball through weights of twice the dimension."""
    if mirror.to_dual(x).size == x.size:
        return x
    unused = mirror.constraint.radius - np.abs(x).sum()
    return np.maximum([*x, *-x], 0) + unused / (2 * x.size)


@each_pair
@cases
def test_three_point_identity(mirror_name, set_name, seed, dim):
    mirror, _, (x, y, z) = setting(mirror_name, set_name, seed, dim)
    inner = (mirror.to_dual(z) - mirror.to_dual(y)) @ (lifted(mirror, x) - lifted(mirror, y))
    d = mirror.divergence
    assert d(x, y) + d(y, z) - d(x, z) == pytest.approx(inner, abs=1e-9)


@each_pair
@cases
def test_divergence_is_that_of_the_potential(mirror_name, set_name, seed, dim):
    mirror, _, (x, y, _) = setting(mirror_name, set_name, seed, dim)
    tangent = mirror.potential(y) + mirror.to_dual(y) @ (lifted(mirror, x) - lifted(mirror, y))
    assert mirror.divergence(x, y) == pytest.approx(mirror.potential(x) - tangent, abs=1e-9)


@each_pair
@cases
def test_strong_convexity(mirror_name, set_name, seed, dim):
    mirror, _, (x, y, _) = setting(mirror_name, set_name, seed, dim)
    assert mirror.divergence(x, y) >= mirror.alpha / 2 * mirror.norm.primal(x - y) ** 2 - 1e-12


@each_pair
@cases
def test_pythagorean_inequality(mirror_name, set_name, seed, dim):
    """D(u, x⁺) + D(x⁺, y) ≤ D(u, y) for the projection x⁺ of the free step y, with y eliminated."""
    mirror, random, (x, u, _) = setting(mirror_name, set_name, seed, dim)
    g, eta = direction(random, mirror), random.uniform(0.01, 2)
    geometry = geometry_of(mirror, mirror.constraint, mirror.dim)
    iterates = geometry.iterates(x, 1)
    Loop(geometry.step_stages(iterates, np.array([g]), np.array([eta]))).run(1, 1)
    moved, to_u = iterates.point[0], np.zeros(1)
    Loop([geometry.divergence_stage(np.array([u]), iterates, to_u)]).run(1, 1)
    slack = mirror.divergence(u, x) - to_u[0] - eta * g @ (moved - u)
    assert slack >= mirror.alpha / 2 * mirror.norm.primal(moved - x) ** 2 - 1e-9


@each_pair
@cases
def test_dual_norm_obeys_hoelder(mirror_name, set_name, seed, dim):
    mirror, random, (x, y, _) = setting(mirror_name, set_name, seed, dim)
    g = direction(random, mirror)
    assert g @ (x - y) <= mirror.norm.dual(g[None])[0] * mirror.norm.primal(x - y) + 1e-12


@each_pair
@cases
def test_squared_radius_and_dmax_are_suprema(mirror_name, set_name, seed, dim):
    mirror, random, (start, inside, _) = setting(mirror_name, set_name, seed, dim)
    constraint = mirror.constraint
    if not constraint.bounded:
        return
    costs = [direction(random, mirror) for _ in range(20)]
    costs += [start, mirror.to_dual(start)[: mirror.dim]]
    costs += [*np.eye(dim), *-np.eye(dim)] if constraint.holds_vectors else []
    edge = [constraint.minimizer(cost) for cost in costs]
    reached = max(mirror.divergence(point, start) for point in [inside, *edge])
    assert reached <= mirror.squared_radius(start) + 1e-9
    is_exact = mirror_name not in ("full", "diagonal") or set_name in ("simplex", "l1_ball")
    if is_exact and set_name != "box":
        assert reached == pytest.approx(mirror.squared_radius(start), abs=1e-9)
    if mirror.largest_divergence() < np.inf:
        widest = max(mirror.divergence(a, b) for a in edge[-9:] for b in edge[-9:])
        assert widest <= mirror.largest_divergence() + 1e-9


@each_pair
@pytest.mark.parametrize("eta", [1e-12, 1e17])
def test_extreme_steps_stay_in_the_set(mirror_name, set_name, eta):
    mirror, random, (x, _, _) = setting(mirror_name, set_name, 0, 5)
    moved = step(mirror, x, direction(random, mirror), eta)
    assert moved == pytest.approx(mirror.constraint.project(moved), abs=1e-12)
