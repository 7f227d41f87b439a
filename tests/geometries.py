"""Every mirror map on every set that it fits."""

from functools import cache

import numpy as np
import pytest
import yaml
from support import ROOT

import mdrun as m


def full_matrix(dim):
    factor = np.random.default_rng(dim).normal(size=(dim, dim))
    return factor @ factor.T / dim + 0.3 * np.eye(dim)


SETS = {
    "simplex": m.Simplex(1.7),
    "l1_ball": m.L1Ball(1.7),
    "l2_ball": m.L2Ball(1.7),
    "box": m.Box(-0.4, 1.1),
    "unconstrained": m.Unconstrained(),
    "spectrahedron": m.Spectrahedron(1.7),
}
MIRRORS = {
    "euclidean": lambda dim: m.Euclidean(),
    "entropy": lambda dim: m.Entropy(),
    "diagonal": lambda dim: m.Mahalanobis(np.linspace(0.3, 4, dim)),
    "full": lambda dim: m.Mahalanobis(full_matrix(dim)),
    "pnorm": lambda dim: m.PNorm(1.25),
    "tsallis": lambda dim: m.Tsallis(),
    "von_neumann": lambda dim: m.VonNeumann(),
}
PAIRS = [(a, b) for a in MIRRORS for b in SETS if MIRRORS[a](2).fits(SETS[b])]
each_pair = pytest.mark.parametrize(("mirror_name", "set_name"), PAIRS)


def placed(mirror_name, set_name, dim):
    constraint = SETS[set_name]
    return MIRRORS[mirror_name](dim).on(constraint, constraint.coordinates(dim))


def direction(random, mirror):
    g = random.normal(size=mirror.dim)
    if mirror.constraint.holds_vectors:
        return g
    square = g.reshape(2 * [round(g.size**0.5)])
    return (square + square.T).ravel() / 2


def choices(group):
    return {path.stem: path for path in sorted((ROOT / "conf" / group).glob("*.yaml"))}


@cache
def defaults(group):
    """Each choice of a group but `custom`, with its default settings."""
    nodes = {name: yaml.safe_load(path.read_text()) for name, path in choices(group).items()}
    return {
        name: getattr(m, node.pop("_target_").removeprefix("mdrun."))(
            **{key: value for key, value in node.items() if key != "defaults"}
        )
        for name, node in nodes.items()
        if name != "custom"
    }


def step(mirror, x, g, eta):
    return mirror.step(x, eta * np.asarray(g))
