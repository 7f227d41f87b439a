"""A config group's node as an object, with whatever its class declares as `loaded` read."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from inspect import isclass
from typing import TYPE_CHECKING, Any, get_args, get_type_hints

import numpy as np

import mdrun
from mdrun.api.parts import KINDS
from mdrun.data.source import SplitRule
from mdrun.errors import InputError
from mdrun.maths import users_code
from mdrun.maths.choice import Loaded
from mdrun.maths.oracles.table import EntryError
from mdrun.maths.penalties.base import Penalty
from mdrun.maths.users_code import signature_of
from mdrun.runner import code_files, datasets, objects, own_classes, targets
from mdrun.runner.config.location import GROUPS, PENALTY
from mdrun.runner.config.shipped import choice_keys
from mdrun.support.checks import suggestion

if TYPE_CHECKING:
    from mdrun.data.dataset import Dataset

# Another version of one of these may read the same file differently.
_READERS = (
    "charset-normalizer",
    "numpy",
    "pandas",
    "pyarrow",
    "python-calamine",
    "scikit-learn",
    "scipy",
)


@dataclass
class Constructed:
    choice: Any = None
    dataset: Dataset | None = None
    held_out: Any = None  # The same problem on the rows of problem.test.
    digest: str = ""  # Of the files and the code behind it.
    has_users_code: bool = False
    is_users_object: bool = False  # Made by their class or `_target_`, so it may keep state.
    # What a replay from another directory needs:
    absolute: dict[str, str] = field(default_factory=dict)  # the keys that name files,
    python_path: list[str] = field(default_factory=list)  # and the folders of named modules.


def parts_of(config: dict[str, Any]) -> dict[str, Any]:
    """The node of each group that is in use. A `penalty` that makes no Penalty is a user's key."""
    node = config.get(PENALTY)
    is_part = objects.is_instance(node)
    if isinstance(node, dict) and isinstance(node.get("_target_"), str):
        is_part = _is_ours(node) or Penalty in getattr(
            targets.load(node["_target_"]), "__mro__", ()
        )
    return {group: config.get(group) for group in GROUPS if group != PENALTY or is_part}


def construct(group: str, node: Any, split: SplitRule | None = None, **given: Any) -> Constructed:
    """`given` are further arguments of its class, which are objects already."""
    if objects.is_instance(node):
        return Constructed(objects.load(node["object"]))
    maker, made = _maker(group, node), Constructed()
    target, is_ours = node["_target_"], _is_ours(node)
    settings = {key: value for key, value in node.items() if key not in ("_target_", "name")}
    for key in sorted(given.keys() & settings.keys()):
        raise InputError(f"{group}.{key} cannot be passed on here. Give your key another name.")
    sources = [] if is_ours else [target.rpartition(".")[0]]
    if own_class := own_classes.named_by(group, node):
        made.absolute["function"] = code_files.absolute(name := settings.pop("function"))
        sources.append(name.rpartition(":")[0])
    elif not is_ours and settings.get("lasso") == 0 and "lasso" not in _parameters(maker):
        del settings["lasso"]  # It has come with a file of ours that the user's includes.
    if datasets.are_read_by(maker):
        made.dataset = datasets.read(maker, settings, split or SplitRule())
        made.absolute |= datasets.absolute_paths(settings)
        settings = {key: value for key, value in settings.items() if key not in datasets.KEYS}
        if made.dataset:
            made.digest = (
                made.dataset.digest + made.dataset.test_digest + repr([*map(version, _READERS)])
            )
    for key, loaded, name in list(_to_load(maker, settings)):
        del settings[key]
        if loaded.kind == "code":
            given[key] = code_files.load(f"{group}.{key}", name, loaded.words)
            made.absolute[key] = code_files.absolute(name)
            sources.append(name.rpartition(":")[0])
        else:
            from mdrun.data.numbers_file import read_matrix

            given[key] = read_matrix(f"{group}.{key}", name, loaded.words)
            made.absolute[key] = str(code_files.absolute_path(name))
            made.digest += array_digest(given[key])

    def make(rows: dict[str, Any]) -> Any:
        if own_class:
            return own_classes.make(group, own_class, rows | given | settings)
        if not is_ours:
            return targets.make(target, settings, rows | given)
        _check_keys(group, maker, settings)
        try:
            return maker(**rows, **given, **settings)
        except EntryError as error:
            raise InputError(error.naming(made.dataset.names if made.dataset else None)) from None

    with code_files.watching(bool(sources)):  # A user's constructor may read files too.
        if data := made.dataset:
            made.choice = datasets.problem_on(make, data, data.features, data.labels)
        else:
            made.choice = make({})
    if made.dataset and made.dataset.held_out:
        made.held_out = datasets.problem_on(make, made.dataset, *made.dataset.held_out)
    if not isinstance(made.choice, KINDS[group]):
        raise InputError(f"{target} cannot be a {group}: it is no {KINDS[group].__name__}.")
    if sources:
        made.digest += code_files.digest(sources)
        made.python_path, made.has_users_code = code_files.import_folders(sources), True
        made.is_users_object = bool(own_class) or not is_ours or any(map(isclass, given.values()))
    return made


def measure_named(name: str) -> Constructed:
    """The function of the key `measure`, whose code counts as that of a part does."""
    sources = [name.rpartition(":")[0]]
    return Constructed(
        code_files.load("measure", name),
        digest=code_files.digest(sources),
        has_users_code=True,
        absolute={"measure": code_files.absolute(name)},
        python_path=code_files.import_folders(sources),
    )


def keys_of(group: str, node: Any) -> list[str] | None:
    """The keys that a choice takes, those of the code that it loads included. None is any key."""
    if objects.is_instance(node):
        return []
    maker = _maker(group, node)
    keys = list(choice_keys(group, node["_target_"])) if _is_ours(node) else []
    if own_class := own_classes.named_by(group, node):
        node = node | {"function": None}
    if own_class or not _is_ours(node):
        keys += [*_parameters(maker), *(datasets.KEYS if datasets.are_read_by(maker) else ())]
    if not _takes_further_keys(maker):
        return keys
    further = [
        users_code.keys_of(code_files.load(f"{group}.{key}", name, loaded.words), loaded.arguments)
        for key, loaded, name in _to_load(maker, node)
        if loaded.kind == "code"
    ]
    if not further or None in further:
        return None
    return keys + [key for each in further for key in each or ()]


def title(group: str, choice: str, node: Any) -> str:
    """A choice as a message names it, with the code that its keys depend on."""
    if objects.is_instance(node):
        return f"The object {objects.shown(node['object'])}, which is made already,"
    code = [name for _, each, name in _to_load(_maker(group, node), node) if each.kind == "code"]
    if own_classes.named_by(group, node):
        code = [node["function"]]
    return f"{group}={choice}" + "".join(f" ({objects.shown(name)})" for name in code)


def names_file(value: Any, words: tuple[str, ...]) -> bool:
    return isinstance(value, str) and value not in words


def array_digest(array: Any) -> str:
    return hashlib.sha256(np.asarray(array).tobytes()).hexdigest()


def _to_load(maker: Any, node: dict[str, Any]) -> Iterator[tuple[str, Loaded, str]]:
    declared = getattr(maker, "loaded", None)
    for key, loaded in declared.items() if isinstance(declared, dict) else ():
        if isinstance(loaded, Loaded) and names_file(node.get(key), loaded.words):
            yield key, loaded, node[key]


def _is_ours(node: dict[str, Any]) -> bool:
    return bool(node["_target_"].startswith("mdrun."))


def _maker(group: str, node: Any) -> Any:
    if not isinstance(node, dict) or not isinstance(target := node.get("_target_"), str):
        raise InputError(f"{group} has no _target_. Choose one with {group}=NAME; see mdrun list.")
    ours = getattr(mdrun, target.removeprefix("mdrun."), None) if _is_ours(node) else None
    return own_classes.named_by(group, node) or ours or targets.load(target)


@cache
def _parameters(maker: Any) -> list[str]:
    found: list[str] = []
    for name, each in signature_of(maker).parameters.items():
        if _is_common(maker, each):
            found += get_args(get_type_hints(maker.__init__)[name])[0].__annotations__
        elif each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            found.append(name)
    return found


@cache
def _takes_further_keys(maker: Any) -> bool:
    parameters = signature_of(maker).parameters.values()
    return any(p.kind is p.VAR_KEYWORD and not _is_common(maker, p) for p in parameters)


def _is_common(maker: Any, parameter: Any) -> bool:
    """Our problems take the keys that they all have as **common."""
    return parameter.name == "common" and users_code.is_ours(maker.__init__)


def _check_keys(group: str, maker: Any, settings: dict[str, Any]) -> None:
    known = _parameters(maker)
    for key in () if _takes_further_keys(maker) else settings.keys() - known:
        raise InputError(f"There is no key {group}.{key} here.{suggestion(key, known)}")
