"""A config group's node as an object, with the files that it names read."""

import hashlib
import inspect
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from mdrun.checks import suggestion
from mdrun.data.dataset import Dataset, load_dataset
from mdrun.data.numbers_file import read_matrix
from mdrun.data.source import Source
from mdrun.errors import InputError
from mdrun.maths.constraints.base import Constraint
from mdrun.maths.methods.base import Method
from mdrun.maths.mirrors.base import MirrorMap
from mdrun.maths.problems.base import Problem
from mdrun.maths.problems.rows import RowProblem
from mdrun.maths.schedules.base import Schedule
from mdrun.runner import code_files

KINDS: dict[str, type] = {
    "problem": Problem,
    "constraint": Constraint,
    "mirror": MirrorMap,
    "schedule": Schedule,
    "method": Method,
}
MATRIX_WORDS = ("auto", "full")
_DATA_KEYS = [field.name for field in fields(Source)]
_datasets: dict[str, Dataset] = {}


@dataclass(frozen=True)
class Constructed:
    part: Any
    digest: str  # Of the files and the code behind it.
    dataset: Dataset | None


def construct(group: str, node: Any) -> Constructed:
    if not isinstance(node, dict) or not isinstance(node.get("_target_"), str):
        raise InputError(f"{group} has no _target_. Choose one with {group}=NAME; see mdrun list.")
    target = node["_target_"]
    settings = {key: value for key, value in node.items() if key not in ("_target_", "name")}
    is_users = not target.startswith("mdrun.")
    digests, dataset, given = [], None, {}
    maker = _locate(target)
    if isinstance(maker, type) and issubclass(maker, RowProblem):
        dataset = _dataset(maker, settings)
        settings = {key: value for key, value in settings.items() if key not in _DATA_KEYS}
        if dataset:
            digests.append(dataset.digest)
            given["features"] = dataset.features
            given |= {"labels": dataset.labels} if maker.label_kind else {}
    elif not is_users and settings.get("function") is not None:
        given["function"] = code_files.load_function(settings.pop("function"))
        digests.append(code_files.digest())
    elif not is_users and names_file(settings.get("matrix"), MATRIX_WORDS):
        given["matrix"] = read_matrix("mirror.matrix", settings.pop("matrix"), MATRIX_WORDS)
        digests.append(array_digest(given["matrix"]))
    if is_users:
        part = _instantiate(target, settings)
        digests.append(code_files.digest())
    else:
        _check_keys(group, maker, settings)
        part = maker(**given, **settings)
    if not isinstance(part, KINDS[group]):
        raise InputError(f"{target} cannot be a {group}: it is no {KINDS[group].__name__}.")
    return Constructed(part, "".join(digests), dataset)


def names_file(value: Any, words: tuple[str, ...]) -> bool:
    return isinstance(value, str) and value not in words


def array_digest(array: Any) -> str:
    return hashlib.sha256(np.asarray(array).tobytes()).hexdigest()


def _dataset(maker: type[RowProblem], settings: dict[str, Any]) -> Dataset | None:
    """Problems that differ in other keys, such as their ridge, share one copy of the data."""
    source = Source(**{key: settings[key] for key in _DATA_KEYS if key in settings})
    if source.data is None:
        return None
    request = source, maker.label_kind, maker.needs_positive_data, bool(settings.get("prices"))
    if (key := repr(request)) not in _datasets:
        _datasets[key] = load_dataset(*request)
    return _datasets[key]


def _locate(target: str) -> Any:
    if target.startswith("mdrun."):
        import mdrun

        return getattr(mdrun, target.removeprefix("mdrun."), None) or _locate_users(target)
    return _locate_users(target)


def _locate_users(target: str) -> Any:
    with code_files.running(f"Loading _target_ {target}"):
        try:
            return get_object(target)
        except ImportError as error:
            raise InputError(
                f"Cannot load _target_ {target}: {error.__cause__ or error}. Its module must be "
                "in the working directory or the --config-dir, or be installed."
            ) from error


def _instantiate(target: str, settings: dict[str, Any]) -> Any:
    with code_files.running(f"Making {target}"):
        try:
            return instantiate({"_target_": target, **settings}, _convert_="all")
        except InstantiationException as error:
            raise error.__cause__ or error from None


def _check_keys(group: str, maker: Any, settings: dict[str, Any]) -> None:
    known = inspect.signature(maker).parameters
    for key in settings.keys() - known.keys():
        raise InputError(f"There is no key {group}.{key} here.{suggestion(key, known)}")
