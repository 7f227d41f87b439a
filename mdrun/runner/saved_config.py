"""config.yaml, which replays a run from any directory."""

import pickle
import re
from functools import lru_cache
from typing import Any

import yaml

from mdrun.results.text import redacted
from mdrun.runner.config.location import BESIDE
from mdrun.support.system import uninterpolated

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def saved_config(config: dict[str, Any], for_replay: dict[str, Any], own_data: str = "") -> bytes:
    """`own_data` is a file of the run's folder that the problem reads, wherever that is moved."""
    saved: dict[str, Any] = config | {"resume": False}
    for key, value in for_replay.items():
        saved[key] = saved[key] | value if isinstance(value, dict) else value
    saved = _literal(redacted(saved))
    if own_data:
        saved["problem"]["data"] = f"${{{BESIDE}:{own_data}}}"
    text = "".join(_entry(pickle.dumps({key: value})) for key, value in saved.items())
    return f"# Replay this run with: mdrun --config-path THIS_FOLDER\n{text}".encode()


@lru_cache(maxsize=256)  # The runs of a sweep share most entries, and YAML is slow to write.
def _entry(pickled: bytes) -> str:
    return yaml.dump(pickle.loads(pickled), Dumper=_Dumper, sort_keys=False, allow_unicode=True)


class _Quoted(str):
    """Written in quotes: OmegaConf would read a bare 1e3 as a number, though YAML does not."""


class _Dumper(_DUMPER):  # type: ignore[misc, valid-type]
    pass


_Dumper.add_representer(
    _Quoted, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), "'")
)


def _literal(value: Any) -> Any:
    """The value so that OmegaConf reads it back as it is."""
    if isinstance(value, dict):
        return {key: _literal(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_literal(entry) for entry in value]
    if value is None or isinstance(value, int | float):
        return value
    text = uninterpolated(str(value))
    return _Quoted(text) if re.match(r"[-+.\d]", text) else text
