"""From a config to a plan. What runs share is built once."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache, partial
from types import NoneType
from typing import TYPE_CHECKING, Any

from mdrun import __version__
from mdrun.data.source import SplitRule
from mdrun.errors import InputError, MismatchError
from mdrun.maths.adapters.problems import as_oracle, placed
from mdrun.maths.options import STARTS, Options, StepSize
from mdrun.maths.oracles.base import Oracle
from mdrun.maths.penalties.none import NoPenalty
from mdrun.maths.plan import Plan
from mdrun.maths.problems.saddle import naming_opponents_keys
from mdrun.maths.proof.hypotheses import Hypotheses, proof_plan
from mdrun.maths.solver.mode_choice import choose_mode
from mdrun.maths.solver.planning import make_plan
from mdrun.maths.stress.family import Assumptions
from mdrun.maths.stress.worst import stress_plan
from mdrun.runner import code_files, datasets, held_out, objects
from mdrun.runner.choices import require_fit
from mdrun.runner.config import settings
from mdrun.runner.config.claimed import CLAIMED, without_users_keys
from mdrun.runner.config.location import GROUPS, PENALTY
from mdrun.runner.config.opponent import OPPONENT, is_saddle, opponents_parts
from mdrun.runner.construction import (
    Constructed,
    array_digest,
    construct,
    measure_named,
    names_file,
    parts_of,
)
from mdrun.support import checks

if TYPE_CHECKING:
    from mdrun.data.dataset import Dataset

STEP_KEYS = tuple(field.name for field in fields(StepSize))
# The commands that find a run's problem: the keys under each one's name, and what makes its plan.
_FINDERS: dict[str, tuple[type, Callable[..., Plan]]] = {
    "stress": (Assumptions, stress_plan),
    "prove": (Hypotheses, proof_plan),
}
_OPTION_KEYS = tuple(field.name for field in fields(Options))


@dataclass(frozen=True)
class BatchSetup:
    """What the runs of a batch share: their plan, and the files and code behind it."""

    plan: Plan
    dataset: Dataset | None
    held_out: Oracle | None
    record: bool | str
    digest: str  # Of the files and the code behind it.
    reference_key: str  # Equal for runs that have the same reference optimum.
    for_replay: dict[str, Any]  # What the saved config changes, to work from any directory.
    has_users_code: bool
    may_keep_state: bool  # A part is a user's object. A method is copied as its run starts.

    def coordinate_names(self) -> Sequence[str]:
        problem = self.plan.problem
        if self.dataset and problem.constraint.holds_vectors:
            return datasets.coordinate_names(problem, self.dataset)
        return problem.constraint.coordinate_names(problem.dim)


def step_size(config: dict[str, Any]) -> StepSize:
    return StepSize(**{key: config[key] for key in STEP_KEYS if key in config})


def batch_key(config: dict[str, Any]) -> str:
    """Equal for runs that differ only in their step size."""
    ours_if = {OPPONENT: is_saddle(config), finder_of(config): bool(finder_of(config))}
    keys = [*parts_of(config), *_OPTION_KEYS, CLAIMED, "record", *filter(ours_if.get, ours_if)]
    return _text(without_users_keys({key: config[key] for key in keys if key in config}))


def finder_of(config: dict[str, Any]) -> str:
    """stress or prove, if the run's problem is only that name and has yet to be found."""
    return next((name for name in _FINDERS if config.get("problem") == {"name": name}), "")


def fingerprint(config: dict[str, Any], setup: BatchSetup) -> str:
    """Equal for runs with the same config, data, code and version."""
    idle = (*settings.KEYS, "study", "own_study")
    relevant = {key: value for key, value in config.items() if key not in idle}
    return checksum([relevant, setup.digest, __version__])[:20]


def checksum(value: Any) -> str:
    return hashlib.sha256(_text(value).encode()).hexdigest()


@lru_cache(maxsize=2)
def for_batch(key: str) -> BatchSetup:
    """The setup for a `batch_key`."""
    return made_anew(key)


def forget() -> None:
    """The next setup shares no object with an earlier one."""
    for kept in (for_batch, _instance, _problem, _constructed, objects.load):
        kept.cache_clear()


def made_anew(key: str) -> BatchSetup:
    config = json.loads(key)
    nodes = {group: _text(node) for group, node in parts_of(config).items()}
    # A saddle problem is made from y's parts too.
    nodes["problem"] = _text({key: config.get(key) for key in ("problem", OPPONENT)})
    split = split_of(config)
    built = {"problem": Constructed() if finder_of(config) else _problem(nodes["problem"], split)}
    dataset = built["problem"].dataset
    if _leaves_groups_to_file(config.get(PENALTY)) and dataset and dataset.recipe.categories:
        sizes = datasets.column_groups(built["problem"].choice, dataset)
        nodes[PENALTY] = _text(config[PENALTY] | {"groups": sizes})
    built |= {group: _constructed(group, nodes[group]) for group in nodes if group != "problem"}
    of_y = _opponent(config)
    problem, constraint, mirror, schedule, method, penalty = (
        built.get(group, Constructed()).choice for group in GROUPS
    )
    problem = problem if finder_of(config) else as_oracle(problem)
    for_replay: dict[str, Any] = {group: each.absolute for group, each in built.items()}
    if paths := {group: path for group in of_y for path in of_y[group].absolute.values()}:
        for_replay[OPPONENT] = paths
    built |= {f"{OPPONENT}.{group}": part for group, part in of_y.items()}
    if config.get("measure") is not None:
        built["measure"] = measure = measure_named(str(config["measure"]))
        for_replay, config["measure"] = for_replay | measure.absolute, measure.choice
    digests = [each.digest for each in built.values()]
    if folders := sorted({folder for each in built.values() for folder in each.python_path}):
        for_replay["python_path"] = folders
    if names_file(config.get("start"), STARTS):
        from mdrun.data.numbers_file import read_point

        for_replay["start"] = str(code_files.absolute_path(config["start"]))
        names = datasets.coordinate_names(problem, dataset) if dataset else None
        config["start"] = read_point(config["start"], names, STARTS)
        digests.append(array_digest(config["start"]))
    options = Options(**{name: config[name] for name in _OPTION_KEYS if name in config})
    require_fit(mirror, constraint)
    if (record := config.get("record", "auto")) != "auto" and not isinstance(record, bool):
        raise InputError(f"record must be auto, true or false, not {record!r}.")
    setup_with = partial(
        BatchSetup,
        record=record,
        digest="".join(digests),
        for_replay=for_replay,
        has_users_code=any(each.has_users_code for each in built.values()),
        may_keep_state=any(built[group].is_users_object for group in built.keys() - {"method"}),
    )
    if finder := finder_of(config):
        if type(penalty) not in (NoneType, NoPenalty):
            raise MismatchError(f"{finder} takes losses without a penalty. Remove penalty.")
        kind, planned = _FINDERS[finder]
        assumed = _assumptions(finder, kind, config.get(finder, {}))
        plan = planned(constraint, mirror, schedule, method, options, assumed)
        return setup_with(plan, dataset=None, held_out=None, reference_key=key)
    # On data there is no instance to generate, so every seed shares one.
    online = choose_mode(problem, options).is_online
    setting = problem.own_dim or options.dim, 0 if dataset else _instance_seed(config), online
    instance = _instance(nodes["problem"], split, nodes["constraint"], nodes.get(PENALTY), setting)
    plan = make_plan(instance, mirror, schedule, method, options)
    horizon = plan.steps if online else None
    shared = [
        nodes["problem"],
        nodes["constraint"],
        repr(setting),
        horizon,
        options.reference,
        options.reference_seconds,
        options.optimum is None,
        split,
        [built[group].digest for group in ("problem", "constraint")],
        *([nodes[PENALTY], built[PENALTY].digest] if PENALTY in built else []),
    ]
    if unseen := built["problem"].held_out:
        unseen = placed(unseen, constraint, *setting, penalty=penalty)
        plan = replace(plan, measures=(partial(held_out.curves, plan.problem, unseen),))
    return setup_with(plan, dataset, unseen, reference_key=_text(shared))


def _leaves_groups_to_file(node: dict[str, Any] | None) -> bool:
    """Whether this is the node of a group lasso whose groups are not stated."""
    return bool(node and node.get("_target_") == "mdrun.GroupLasso" and node.get("groups") is None)


def _assumptions(finder: str, kind: type, node: Any) -> Any:
    """The keys under `stress` or `prove`, as the dataclass `kind`."""
    known = [field.name for field in fields(kind)]
    listed = f"Its keys are {', '.join(f'{finder}.{name}' for name in known)}."
    if not isinstance(node, dict):
        raise InputError(f"{finder} takes no value itself. {listed}")
    for key in node.keys() - known:
        raise InputError(f"{finder} has no key {key}.{checks.suggestion(key, known)} {listed}")
    return kind(**node)


def split_of(config: dict[str, Any]) -> SplitRule:
    """The seed counts only for runs that hold out a share of the rows."""
    node = config.get("problem")
    # `mdrun data` takes its file apart from the config, so problem.test alone counts too.
    if not isinstance(node, dict) or (node.get("data") is None and node.get("test") is None):
        return SplitRule()
    is_online = config.get("mode") == "online" or config.get("feedback") == "bandit"
    return SplitRule(_instance_seed(config) if draws_held_out_rows(config) else 0, is_online)


def draws_held_out_rows(config: dict[str, Any]) -> bool:
    """Whether problem.test is a share of the rows, and not a file."""
    return isinstance(config["problem"].get("test"), float)


def _instance_seed(config: dict[str, Any]) -> int:
    key = "seed" if without_users_keys(config).get("instance_seed") is None else "instance_seed"
    return checks.whole(key, config.get(key, 0), least=0)


@lru_cache(maxsize=3)  # Each may hold a copy of the data.
def _problem(nodes: str, split: SplitRule) -> Constructed:
    config = json.loads(nodes)
    of_y = {group: part.choice for group, part in _opponent(config).items()}
    of_y |= {"dim": config[OPPONENT].get("dim")} if of_y else {}
    return construct("problem", config["problem"], split, **of_y)


def _opponent(config: dict[str, Any]) -> dict[str, Constructed]:
    """The set and the map of a saddle problem's y. An error names the keys that are y's."""
    nodes = opponents_parts(config)
    with naming_opponents_keys():
        if parts := {group: _constructed(group, _text(node)) for group, node in nodes.items()}:
            require_fit(parts["mirror"].choice, parts["constraint"].choice)
    return parts


@cache
def _constructed(group: str, node: str) -> Constructed:
    return construct(group, json.loads(node))


@lru_cache(maxsize=1)  # An instance may hold gigabytes of generated rows.
def _instance(
    problem: str,
    split: SplitRule,
    constraint: str,
    penalty: str | None,
    setting: tuple[int, int, bool],
) -> Oracle:
    the_set = _constructed("constraint", constraint).choice
    term = _constructed(PENALTY, penalty).choice if penalty else None
    return placed(as_oracle(_problem(problem, split).choice), the_set, *setting, penalty=term)


def _text(value: Any) -> str:
    return json.dumps(value, sort_keys=True, default=str)
