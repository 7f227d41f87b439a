"""One point of a sweep: its config as it runs and as it is logged."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from mdrun.errors import MismatchError
from mdrun.maths.solver.planning import floats_a_run
from mdrun.results.grouping import label
from mdrun.results.record import Record, Status
from mdrun.results.text import brief, redacted, with_distinct_names
from mdrun.runner import datasets, fit, objects, setup
from mdrun.runner.config import claimed
from mdrun.runner.config.composed import Composed
from mdrun.runner.config.given import LABELS
from mdrun.runner.config.location import PENALTY
from mdrun.runner.config.nested import leaves, value_at
from mdrun.runner.config.shipped import shipped_choice
from mdrun.runner.construction import parts_of
from mdrun.runner.saved_config import saved_config


@dataclass
class CheckedRun:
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
    needs_own_objects: bool = False  # A user's may keep state from run to run.
    for_replay: dict[str, Any] = field(default_factory=dict)
    # Swept values that are no single key's: a choice of a user's own group, or a whole dict.
    swept_wholes: dict[str, Any] = field(default_factory=dict)
    other_command: str = ""  # For a run of stress, that of prove, and the other way round.

    @property
    def folder_name(self) -> str:
        slug = re.sub(r"[^A-Za-z0-9.]+", "-", self.name)[:60].strip("-.")
        return f"{self.index:04d}-{slug}-{self.fingerprint}"

    def params(self) -> dict[str, Any]:
        config = redacted({key: self.config[key] for key in self.config if key != claimed.CLAIMED})
        labels = config.pop(LABELS, {})
        params = with_distinct_names(_flat(config)) | self.swept_wholes
        # What a label stands for stays on record.
        values = {
            f"{key}.value": params[key]
            for key in labels
            if params.get(key, labels[key]) not in (labels[key], "custom")
        }
        return values | params | labels

    def record(self, status: Status, message: str | None = None) -> Record:
        return Record(status, self.name, self.params(), redacted(message), notes=list(self.notes))

    def saved_config(self) -> bytes:
        return saved_config(self.config, self.for_replay)


def checked_run(
    index: int, composed: Composed, swept: Sequence[str], finder: str = "", other_command: str = ""
) -> CheckedRun:
    """Raises InputError for a setting that is wrong whatever it is combined with.

    `finder` is stress or prove, if that is to find the run's problem."""
    config = _named(composed)
    run = CheckedRun(
        index,
        config,
        notes=[*composed.choices.notes(), *composed.notes],
        other_command=other_command,
    )
    run.notes += objects.notes(config) + claimed.notes(config)
    if PENALTY not in parts_of(config) and _looks_like_a_choice(config.get(PENALTY)):
        run.notes.append(
            "penalty is a key of your own here, and adds nothing to the objective. To add a "
            "penalty, write penalty=NAME without a +, or name a subclass of mdrun.Penalty."
        )
    if finder:
        if config.get("problem") and not setup.finder_of(config):
            run.notes.append(f"The config's problem is not used, as {finder} finds the worst one.")
        if "checkpoints" in composed.overridden and config["checkpoints"] != "all":
            run.notes.append(f"checkpoints is not used, as {finder} chooses the steps to measure.")
        config["problem"] = {"name": finder}
    # A saved config has the keys that the preset chose, and a group of that name is a user's.
    if config.get("preset") == "fit" and "preset" in composed.overridden:
        try:
            run.notes += fit.complete(config, composed.overridden)
        except MismatchError as mismatch:
            run.refusal = str(mismatch)
    else:
        fit.follow_link(config, composed.overridden)
    params = run.params()
    for key in swept:
        if key not in params and (
            whole := composed.choices.names.get(key) or value_at(config, key)
        ):
            params[key] = run.swept_wholes[key] = _strict(redacted(whole, key))
    fixed = [brief(params.get(group)) for group in ("problem", "mirror") if group not in swept]
    varied = label({key: params[key] for key in swept if key in params})
    run.name = " ".join([*fixed, varied or brief(params.get("constraint"))])
    setup.step_size(config)
    if run.refusal:
        return run
    # offline is only the default, which gives way to a problem that is played online.
    implied = config.get("mode") == "offline" and "mode" not in composed.overridden
    # But a saved config, which names its choices, says how its portfolio really ran.
    implied &= (composed.config.get("problem") or {}).get("name") != "portfolio"
    try:
        shared = setup.for_batch(setup.batch_key(config | {"mode": None} if implied else config))
    except MismatchError as mismatch:
        run.refusal = str(mismatch)
        return run
    plan = shared.plan
    config["mode"] = plan.mode.name
    if shared.dataset:
        run.notes += shared.dataset.notes
        run.notes += datasets.foresight(shared.dataset) if plan.mode.is_online else []
        idle = {"dim", "problem.samples"}
        if plan.options.instance_seed is not None and not setup.draws_held_out_rows(config):
            idle.add("instance_seed")
        for key in sorted(composed.overridden & idle):
            run.notes.append(f"{key} is not used, as the data brings its own.")
        config["dim"] = len(datasets.coordinate_names(plan.problem, shared.dataset))
    else:
        config["dim"] = plan.problem.own_dim or plan.options.dim
    run.fingerprint, run.reference_key = setup.fingerprint(config, shared), shared.reference_key
    if setup.finder_of(
        config
    ):  # Each finds its own instance, so it shares no optimum and no batch.
        run.reference_key = str(index)
    run.for_replay = shared.for_replay
    run.needs_own_objects = shared.may_keep_state or objects.may_keep_state(config)
    run.floats = floats_a_run(plan.problem, plan.options)
    run.best_batch = 1 if run.needs_own_objects else plan.best_batch()
    run.shared_floats = 0 if shared.dataset else plan.problem.samples * plan.problem.dim
    return run


def _looks_like_a_choice(value: Any) -> bool:
    return "_target_" in value if isinstance(value, dict) else value in ("lasso", "group_lasso")


def _named(composed: Composed) -> dict[str, Any]:
    """The config with each group's choice in it, and no secret that its parts do not need."""
    config = {key: value for key, value in composed.config.items() if key != "python_path"}
    parts = parts_of(config)
    for group, node in parts.items():
        if isinstance(node, dict):
            target = str(node.get("_target_")).rpartition(".")[2]
            config[group] = node | {
                "name": composed.choices.names.get(group) or node.get("name", target)
            }
    if study := composed.choices.names.get("study"):
        config["study"] = study
        if "study" in composed.choices.own:  # The report must not ask our study's question.
            config["own_study"] = True
    return {key: value if key in parts else redacted(value, key) for key, value in config.items()}


def _flat(config: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict) and key in parts_of(config):
            yield key, value["name"]
            ours = shipped_choice(key, str(value["name"])) or {}
            name_says_it = ours.get("_target_") == value.get("_target_")
            left_out = ("name", "_target_") if name_says_it else ("name",)
            value = {inner: each for inner, each in value.items() if inner not in left_out}
        yield from ((name, _strict(objects.shown(each))) for name, each in leaves(value, str(key)))


def _strict(value: Any) -> Any:
    """What strict JSON can hold."""
    if isinstance(value, list):
        return [_strict(entry) for entry in value]
    if isinstance(value, dict):
        return {str(key): _strict(entry) for key, entry in value.items()}
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    return value if value is None or isinstance(value, int | str) else str(value)
