"""One point of a grid: its config as it runs, as it is logged and as it is saved."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mdrun.data.source import BUNDLED
from mdrun.errors import MismatchError
from mdrun.maths.solver.options import STARTS
from mdrun.results.ranking import label
from mdrun.results.record import Record, Status
from mdrun.results.text import brief, redacted
from mdrun.runner import setup as builder
from mdrun.runner.code_files import absolute_function
from mdrun.runner.config.compose import Composed
from mdrun.runner.config.location import GROUPS
from mdrun.runner.construction import MATRIX_WORDS, names_file

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass
class Job:
    index: int
    config: dict[str, Any]
    name: str = ""
    notes: list[str] = field(default_factory=list)
    refusal: str | None = None  # Why this combination does not exist.
    fingerprint: str = ""
    reference_key: str = ""
    floats: int = 0  # The memory that it needs,
    shared_floats: int = 0  # and that its instance needs.
    best_batch: int = 1

    @property
    def folder_name(self) -> str:
        slug = re.sub(r"[^A-Za-z0-9.]+", "-", self.name)[:60].strip("-.")
        return f"{self.index:04d}-{slug}-{self.fingerprint}"

    def params(self) -> dict[str, Any]:
        return dict(_flat(redacted(self.config)))

    def record(self, status: Status, message: str | None = None) -> Record:
        return Record(status, self.name, self.params(), redacted(message), notes=list(self.notes))

    def saved_config(self) -> bytes:
        """config.yaml, which replays the run from any directory."""
        config = redacted(self.config) | {"resume": False}
        problem, mirror = config["problem"], config["mirror"]
        if problem["_target_"].startswith("mdrun."):
            for key in ("data", "label_file"):
                if problem.get(key) is not None and not str(problem[key]).startswith(BUNDLED):
                    problem[key] = _absolute(problem[key])
            if problem.get("function"):
                problem["function"] = absolute_function(problem["function"])
        if mirror["_target_"].startswith("mdrun.") and names_file(
            mirror.get("matrix"), MATRIX_WORDS
        ):
            mirror["matrix"] = _absolute(mirror["matrix"])
        if names_file(config.get("start"), STARTS):
            config["start"] = _absolute(config["start"])
        text = yaml.dump(_literal(config), Dumper=_Dumper, sort_keys=False, allow_unicode=True)
        return f"# Replay this run with: mdrun --config-path THIS_FOLDER\n{text}".encode()


def checked_job(index: int, composed: Composed, swept: Sequence[str]) -> Job:
    """Raises InputError for a setting that is wrong whatever it is combined with."""
    config = _named(composed)
    job = Job(index, config)
    params = job.params()
    fixed = [brief(params.get(group)) for group in ("problem", "mirror") if group not in swept]
    varied = label({key: params.get(key) for key in swept})
    job.name = " ".join([*fixed, varied or brief(params.get("constraint"))])
    builder.step_size(config)
    # offline is only the default, which gives way to a problem that is always online.
    implied = config.get("mode") == "offline" and "mode" not in composed.overridden
    try:
        setup = builder.setup(builder.batch_key(config | {"mode": None} if implied else config))
    except MismatchError as mismatch:
        job.refusal = str(mismatch)
        return job
    experiment = setup.experiment
    config["mode"] = experiment.mode.name
    if setup.dataset:
        job.notes += setup.dataset.notes
        for key in sorted(composed.overridden & {"dim", "problem.samples"}):
            job.notes.append(f"{key} is not used, as the data brings its own.")
    config["dim"] = (setup.dataset.features.shape[1] if setup.dataset else None) or (
        experiment.problem.own_dim or experiment.options.dim
    )
    job.fingerprint, job.reference_key = builder.fingerprint(config, setup), setup.reference_key
    job.floats, job.best_batch = experiment.floats_a_run(), experiment.best_batch()
    job.shared_floats = experiment.generated_floats()
    return job


def _named(composed: Composed) -> dict[str, Any]:
    """The config with each group's choice in it, and no secret that its parts do not need."""
    config = dict(composed.config)
    for group in GROUPS:
        if isinstance(node := config.get(group), dict):
            target = str(node.get("_target_")).rpartition(".")[2]
            config[group] = node | {"name": composed.choices.get(group) or node.get("name", target)}
    if study := composed.choices.get("study"):
        config["study"] = study
    return {key: value if key in GROUPS else redacted(value, key) for key, value in config.items()}


def _flat(config: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            if not prefix and key in GROUPS:
                yield key, value["name"]
                own = str(value.get("_target_")).startswith("mdrun.")
                left_out = ("name", "_target_") if own else ("name",)
                value = {inner: each for inner, each in value.items() if inner not in left_out}
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _strict(value)


def _strict(value: Any) -> Any:
    """What strict JSON can hold."""
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    if isinstance(value, dict):
        return {str(key): _strict(entry) for key, entry in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, int | str) else str(value)


def _absolute(path: Any) -> str:
    return str(Path(str(path)).expanduser().absolute())


class _Text(str):
    """Written in quotes: OmegaConf would read a bare 1e3 as a number, though YAML does not."""


class _Dumper(_DUMPER):  # type: ignore[misc, valid-type]
    pass


_Dumper.add_representer(
    _Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), "'")
)


def _literal(value: Any) -> Any:
    """The value so that OmegaConf reads it back as it is."""
    if isinstance(value, dict):
        return {key: _literal(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_literal(entry) for entry in value]
    if value is None or isinstance(value, int | float):
        return value
    text = re.sub(r"(\\*)\$\{", r"\1\1\\${", str(value))
    return _Text(text) if re.match(r"[-+.\d]", text) else text
