"""Every map, set and penalty together: a step is CVXPY's, or it is refused with a way out."""

import re
from functools import cache

import cvxpy as cp
import numpy as np
import pytest
from geometries import choices, full_matrix
from separable import Cosh
from support import ROOT, slow

import mdrun as m

DIM, ETA, STRENGTH, P = 4, 0.7, 0.4, 1.5
DIAGONAL, FULL = np.array([0.5, 3.0, 1.0, 2.0]), full_matrix(DIM)
LOWER, UPPER = np.array([-0.4, 0.1, -1.0, -0.2]), np.array([0.5, 0.6, 0.3, 2.0])
WEIGHTS = np.array([2.0, 0.0, 0.5, 1.0])


class PositiveBall(m.Constraint):
    def project(self, y):
        return np.maximum(y, 0) / max(1, np.linalg.norm(np.maximum(y, 0)))

    def minimizer(self, cost):
        return np.maximum(-cost, 0) / (np.linalg.norm(np.maximum(-cost, 0)) or 1)


class Length(m.Penalty):
    def value(self, x):
        return STRENGTH * np.linalg.norm(x)

    def prox(self, y, weight):
        return y * max(0, 1 - weight * STRENGTH / (np.linalg.norm(y) or 1))


def square(x):
    return cp.reshape(x, (2, 2), order="C")


# Each set, and its conditions on x.
SETS = {
    "simplex": (m.Simplex(1.2), lambda x: [x >= 0, cp.sum(x) == 1.2]),
    "capped": (m.Simplex(1.2, cap=0.4), lambda x: [x >= 0, x <= 0.4, cp.sum(x) == 1.2]),
    "simplices": (
        m.Simplices(2, [0.5, 0.7]),
        lambda x: [x >= 0, cp.sum(x[:2]) == 0.5, cp.sum(x[2:]) == 0.7],
    ),
    "l1_ball": (m.L1Ball(1.2), lambda x: [cp.norm1(x) <= 1.2]),
    "l2_ball": (m.L2Ball(0.8), lambda x: [cp.norm2(x) <= 0.8]),
    "box": (m.Box(-0.4, 0.6), lambda x: [x >= -0.4, x <= 0.6]),
    "box of lists": (m.Box(LOWER, UPPER), lambda x: [x >= LOWER, x <= UPPER]),
    "box ≥ 0": (m.Box(0.1, UPPER), lambda x: [x >= 0.1, x <= UPPER]),
    "orthant": (m.Orthant(), lambda x: [x >= 0]),
    "unconstrained": (m.Unconstrained(), lambda x: []),
    "spectrahedron": (
        m.Spectrahedron(),
        lambda x: [square(x) >> 0, x[1] == x[2], x[0] + x[3] == 1],
    ),
    "own ≥ 0": (PositiveBall(), lambda x: [x >= 0, cp.norm2(x) <= 1]),
}


def logarithm(x):
    values, vectors = np.linalg.eigh(x.reshape(2, 2))
    return (vectors * np.log(values) @ vectors.T).ravel()


def pnorm_slope(y):
    return np.sign(y) * np.abs(y) ** (P - 1) * np.linalg.norm(y, P) ** (2 - P)


# Each map, and D(x, y) up to a constant.
MAPS = {
    "euclidean": (m.Euclidean(), lambda x, y: cp.sum_squares(x - y) / 2),
    "entropy": (m.Entropy(), lambda x, y: cp.sum(cp.kl_div(x, y))),
    "tsallis": (m.Tsallis(), lambda x, y: x @ y**-0.5 - 2 * cp.sum(cp.sqrt(x))),
    "burg": (m.Burg(), lambda x, y: x @ (1 / y) - cp.sum(cp.log(x))),
    "mahalanobis, diagonal": (m.Mahalanobis(DIAGONAL), lambda x, y: DIAGONAL @ (x - y) ** 2 / 2),
    "mahalanobis, full": (m.Mahalanobis(FULL), lambda x, y: cp.quad_form(x - y, FULL) / 2),
    "pnorm": (m.PNorm(P), lambda x, y: cp.pnorm(x, P) ** 2 / 2 - pnorm_slope(y) @ x),
    "von_neumann": (
        m.VonNeumann(),
        lambda x, y: -cp.von_neumann_entr(cp.hermitian_wrap(square(x))) - logarithm(y) @ x,
    ),
    "SeparableMap": (Cosh(), lambda x, y: cp.sum(cp.exp(x) + cp.exp(-x)) / 2 - np.sinh(y) @ x),
}
# Each penalty by its letter in the manual, and h(x).
PENALTIES = {
    "✓": (None, lambda x: 0),
    "L": (m.Lasso(STRENGTH), lambda x: STRENGTH * cp.norm1(x)),
    "W": (m.Lasso(STRENGTH, WEIGHTS), lambda x: STRENGTH * WEIGHTS @ cp.abs(x)),
    "G": (
        m.GroupLasso(STRENGTH, [3, 1]),
        lambda x: STRENGTH * (3**0.5 * cp.norm2(x[:3]) + cp.abs(x[3])),
    ),
    "P": (Length(), lambda x: STRENGTH * cp.norm2(x)),
}


class OneStep(m.Method):
    composite = True

    def iterate(self, run):
        self.found = run.step(run.start, ETA * (yield run.start), ETA)
        while True:
            yield self.found


def instance(set_name, seed):
    """A start, and a cost that is mild enough for every step on the orthant to exist."""
    random = np.random.default_rng(seed)
    start, cost = random.uniform(0.2, 0.29, DIM), random.uniform(-2, 2, DIM)
    if set_name == "spectrahedron":
        return np.array([0.6, 0.1, 0.1, 0.4]), cost[[0, 1, 1, 3]]
    if set_name == "simplices":
        return np.array([start[0], 0.5 - start[0], start[2], 0.7 - start[2]]), cost
    return 1.2 * start / start.sum() if set_name in ("simplex", "capped") else start, cost


def solved(mirror, set_name, letter, seed=0, method=None):
    start, cost = instance(set_name, seed)

    def linear(x):
        return cost @ x.ravel(), cost.reshape(x.shape)

    options = {"start": start, "steps": 1, "eta": ETA, "reference": "none"}
    parts = linear, SETS[set_name][0], mirror, "fixed" if method else "backtracking", method
    return m.solve(*parts, penalty=PENALTIES[letter][0], **options)


@cache
def refusal(map_name, set_name, letter):
    try:
        solved(MAPS[map_name][0], set_name, letter)
    except m.MdrunError as error:
        return str(error)
    return None


def by_cvxpy(map_name, set_name, letter, seed):
    (start, cost), x = instance(set_name, seed), cp.Variable(DIM)
    conditions, distance = SETS[set_name][1](x), MAPS[map_name][1]
    if (map_name, set_name) == ("entropy", "l1_ball"):
        both, spare = cp.Variable(2 * DIM), (1.2 - start.sum()) / (2 * DIM)
        conditions = [x == both[:DIM] - both[DIM:], cp.sum(both) == 1.2]
        divergence = distance(both, np.append(start, np.zeros(DIM)) + spare)
    else:
        divergence = distance(x, start)
    objective = ETA * (cost @ x + PENALTIES[letter][1](x)) + divergence
    cp.Problem(cp.Minimize(objective), conditions).solve(cp.CLARABEL)
    return x.value


def assert_names_what_works(message, set_name, letter):
    """Its last sentences name a map, and perhaps other sets, with which there is a step."""
    reason, remedy = message.split(". ", 1)
    assert re.search("does not fit .*: |has no exact step|needs", reason), message
    mirror = re.search(r"mirror=(\w+)", remedy)
    assert mirror, message
    letter = "✓" if "does not fit" in reason else letter
    named = [name for name in SETS if re.search(rf"\b{name}\b", remedy)]
    for name in named or [set_name]:
        assert refusal(mirror[1], name, letter) is None, message


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in (1, 2, 3))])
@pytest.mark.parametrize("set_name", SETS)
@pytest.mark.parametrize("map_name", MAPS)
def test_a_step_is_exact_or_refused(map_name, set_name, seed):
    for letter in PENALTIES:
        if message := refusal(map_name, set_name, letter):
            assert_names_what_works(message, set_name, letter)
            with pytest.raises(m.MdrunError):
                solved(MAPS[map_name][0], set_name, letter, seed, OneStep())
            continue
        ours = solved(MAPS[map_name][0], set_name, letter, seed).solution
        assert ours == pytest.approx(by_cvxpy(map_name, set_name, letter, seed), abs=3e-4), letter
        solved(MAPS[map_name][0], set_name, letter, seed, method := OneStep())
        assert method.found == pytest.approx(ours, abs=1e-12), letter


def test_the_walk_leaves_out_no_choice():
    for group, walked in (("mirror", MAPS), ("constraint", SETS)):
        assert choices(group).keys() - {"custom"} <= {name.split(",")[0] for name in walked}


def table():
    def cell(map_name, set_name):
        return "".join(each for each in PENALTIES if not refusal(map_name, set_name, each))

    rows = [[name, *(cell(each, name) for each in MAPS)] for name in SETS]
    lines = ["| " + " | ".join(row) + " |" for row in [["Set", *MAPS], *rows]]
    return "\n".join([lines[0], "|---" * (len(MAPS) + 1) + "|", *lines[1:]])


def test_the_manual_shows_the_table_of_pairs():
    assert table() in (ROOT / "docs/theory.md").read_text(encoding="utf-8"), f"Show:\n{table()}"
