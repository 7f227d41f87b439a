"""No released name goes. names.yaml lists those of 0.3.0: add to it, and never take from it.

Only the public API, the command and conf/ are used, so that the private modules may change freely.
"""

import inspect
import re
import typing
from pathlib import Path

import numpy as np
import pytest
import yaml
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from support import ROOT, read_csv, slow

import mdrun

RELEASED = yaml.safe_load(Path(__file__).with_name("names.yaml").read_bytes())
GUESSING = """
import mdrun

class Guessing(mdrun.Method):
    def iterate(self, run):
        while True:
            yield run.rng.dirichlet(run.start)

    def bound(self, run, t):
        return 10.0
"""


def arguments(function):
    """Those that may be given by position, in order, and all that may be given by name."""
    ordered, named = [], []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            for typed_dict in filter(typing.is_typeddict, typing.get_args(each.annotation)):
                named += typed_dict.__annotations__
        elif each.kind is not each.VAR_POSITIONAL and each.name != "self":
            ordered += [each.name] * (each.kind is not each.KEYWORD_ONLY)
            named += [each.name] * (each.kind is not each.POSITIONAL_ONLY)
    return ordered, named


def lost_arguments(function, released):
    """`released` is spelt as a signature is: the names after * go by name only."""
    by_position, _, by_name = (part.split() for part in released.partition("*"))
    ordered, named = arguments(function)
    moved = [name for j, name in enumerate(by_position) if ordered[j : j + 1] != [name]]
    return {*moved, *by_position, *by_name} - (set(named) - set(moved))


def lost_members(thing, released):
    lost = set()
    for name, signature in released.items():
        if inspect.getattr_static(thing, name, lost) is lost:
            lost.add(name)
        elif signature is not None:
            lost |= {f"{name}({each})" for each in lost_arguments(getattr(thing, name), signature)}
    return lost


def dotted(node, prefix=""):
    for key, value in node.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        elif key != "_target_":
            yield f"{prefix}{key}"


def config_keys(choice):
    """The group's own keys, or without a choice all keys of the default run."""
    with initialize_config_dir(str(ROOT / "conf"), version_base=None):
        config = OmegaConf.to_container(compose("config", choice.split()))
    return list(dotted(config.get(choice.partition("=")[0], {}) if choice else config))


def flags(work, command):
    return re.findall(r"(?<![\w-])--?[a-z][-a-z]*", work.run(*command.split()).stdout)


def reported(work, command):
    """The metrics and curves of a command's runs."""
    for example in (ROOT / "docs/examples").glob("*.*"):
        work.write(example.name, example.read_bytes())
    work.write("guessing.py", GUESSING)
    results = work.results(*command.split(), "steps=10")
    histories = [read_csv(work.folder / each["dir"] / "history.csv") for each in results]
    return {
        "metrics": {name for each in results for name in each["metrics"]},
        "curves": {name for history in histories for name in history[0]},
    }


def test_a_lost_argument_or_member_is_found():
    class Options(typing.TypedDict):
        seed: int

    class Part:
        size = 1

        def fit(self, b, a, /, c, *, d, **options: typing.Unpack[Options]): ...

    assert lost_arguments(Part.fit, "* c d seed") == set()
    assert lost_arguments(Part.fit, "a b c d * seed dim") == {"a", "b", "d", "dim"}
    assert lost_members(Part(), {"size": None, "gone": None, "fit": "* e"}) == {"gone", "fit(e)"}


def test_every_class_and_function_keeps_its_arguments():
    for name, signature in RELEASED["signatures"].items():
        assert name in mdrun.__all__
        if signature is not None:
            assert lost_arguments(getattr(mdrun, name), signature) == set(), name


def test_every_class_keeps_its_base():
    assert issubclass(mdrun.MdrunError, Exception)
    for base, names in RELEASED["subclasses"].items():
        for name in names.split():
            assert issubclass(getattr(mdrun, name), getattr(mdrun, base)), name


@pytest.mark.parametrize("base", RELEASED["subclasses"])
def test_the_parts_keep_their_members(base):
    for name in (base, *RELEASED["subclasses"][base].split()):
        assert lost_members(getattr(mdrun, name), RELEASED["members"][base]) == set(), name


def test_the_results_and_the_run_keep_their_members():
    seen = {"LpNorm": mdrun.LpNorm(2), "SweepResult": mdrun.load(ROOT / "tests/formats/1")}

    class Player(mdrun.GameMethod):
        def iterate(self, run):
            seen.update(Run=run, opponent=run.opponent)
            while True:
                yield run.start, run.opponent.start

    seen["Result"] = mdrun.solve("game", method=Player(), dim=2, steps=2, reference="none")
    assert isinstance(seen["Run"], mdrun.Run)
    for name, thing in seen.items():
        assert lost_members(thing, RELEASED["members"][name]) == set(), name


def test_what_a_users_parts_define_is_used():
    """A hook that is no longer called is lost too. These differ from what mdrun would work out."""

    class Bowl(mdrun.Problem):
        def evaluate(self, x):
            assert (self.dim, self.constraint.bounded) == (2, True)
            return x @ x / 2, x

        def evaluate_round(self, t, x):
            return t + x @ x / 2, x

        def sample(self, x, rng):
            return 0 * x

        def gradient_bound(self, norm, per_row):
            return 7.0

        def smoothness(self, norm):
            return 5.0

        def minimizer(self):
            return np.zeros(2)

    class Square(mdrun.Constraint):
        def project(self, y):
            return np.clip(y, -1, 1)

        def minimizer(self, cost):
            return -np.sign(cost)

        def farthest(self, x):
            return 36.0

        def squared_diameter(self, dim):
            return 100.0

    class Stiff(mdrun.MirrorMap):
        alpha, norm, sets = 2.0, mdrun.LpNorm(2), (Square,)

        def potential(self, x):
            return x @ x

        def to_dual(self, x):
            return 2 * x

        def from_dual(self, theta):
            return self.constraint.project(theta / 2)

        def squared_radius(self, start):
            return 11.0

        def largest_divergence(self):
            return 13.0

    def solve(mirror, schedule, **options):
        return mdrun.solve(Bowl(), Square(), mirror, schedule, start=[1, 1], steps=3, **options)

    own = solve(Stiff(), "inv_sqrt", mode="online", eta=1).metrics
    assert [own[name] for name in ("G", "alpha", "R2", "Dmax")] == [7, 2, 11, 13]
    assert own["objective"] > 2  # The mean of t.
    smooth = solve("euclidean", "smooth").metrics
    assert (smooth["L"], smooth["optimum"], smooth["R2"]) == (5, 0, 18)
    assert solve("euclidean", "inv_sqrt", mode="online").metrics["Dmax"] == 50
    assert solve(Stiff(), "fixed", mode="stochastic").solution == pytest.approx([1, 1])


@slow
@pytest.mark.parametrize("choice", RELEASED["keys"])
def test_every_choice_keeps_its_keys(choice):
    assert set(RELEASED["keys"][choice].split()) - set(config_keys(choice)) == set()


@slow
@pytest.mark.parametrize("command", RELEASED["flags"])
def test_every_command_keeps_its_flags(work, command):
    assert set(RELEASED["flags"][command].split()) - set(flags(work, command)) == set()


@slow
@pytest.mark.parametrize("run", RELEASED["runs"], ids=lambda run: run["command"])
def test_every_run_keeps_its_metrics_and_curves(work, run):
    for kind, names in reported(work, run["command"]).items():
        assert set(run[kind].split()) - names == set()
