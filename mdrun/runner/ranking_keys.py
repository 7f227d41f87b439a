"""`score` and `best_over`, which say how a sweep is ranked.

They are kept out of the runs' configs, so they change no fingerprint. A config that has a key of
either name, from its file or from `+score=3`, keeps it as the user's own.
"""

import re
from collections.abc import Sequence
from typing import Any

from mdrun.errors import InputError
from mdrun.results.grouping import Score

KEYS = ("score", "best_over")
# What mdrun may measure. Which of these a sweep has, only its runs tell.
_METRICS = re.compile(
    r"((test_)?(objective|accuracy|rmse|own_loss)|gap|bound|ratio|regret|wealth|optimum|eta)(_\w+)?"
    r"|steps|seconds|evaluations|passes|trials|nonzeros|turnover|G|R2|alpha|Dmax|L|mu|W|share|C"
)


def values(overrides: Sequence[Any]) -> dict[str, Any]:
    """From Hydra's parsed overrides. `best_over=a,b` is a list, and no sweep."""
    return {
        each.key_or_group: list(each.sweep_iterator()) if each.is_sweep_override() else each.value()
        for each in overrides
    }


def check_score(text: object, configs: Sequence[dict[str, Any]]) -> None:
    """Refuse a score that none of these runs can have."""
    metric = Score.named(text).metric
    if any(map(_may_measure_anything, configs)):
        return
    if not _METRICS.fullmatch(metric):
        raise InputError(
            f"score={metric} is no metric of mdrun's, such as gap, passes or test_objective. "
            "For one of your own, add measure=FILE.py:NAME."
        )
    if metric.startswith("test_") and not any(each["problem"].get("test") for each in configs):
        raise InputError(f"score={metric} needs held-out rows. Add problem.test=0.25, or a file.")


def _may_measure_anything(config: dict[str, Any]) -> bool:
    """Whether it has a measure, or a method of the user's, which may call `run.log`."""
    method = config.get("method") or {}
    is_ours = str(method.get("_target_")).startswith("mdrun.") and "function" not in method
    return bool(config.get("measure")) or not is_ours
