"""Keys, choices and metrics as a paper would name them, for legends, titles and axes."""

from collections.abc import Sequence
from typing import Any

from mdrun.results import grouping
from mdrun.results.grouping import Group
from mdrun.results.text import brief, power

_WIDTH = 120  # A legend wraps its lines, so a long name can stay whole.
# A key's symbol in a legend, and the words before it on an axis.
_KEYS = {
    "eta": ("η", "step size"),
    "eta_scale": ("η/η₀", "relative step size"),
    "steps": ("T", "horizon"),
    "dim": ("d", "dimension"),
    "batch_size": ("batch size", ""),
    "instance_seed": ("instance", ""),
    "problem.lasso": ("λ", "lasso strength"),
    "penalty.strength": ("λ", "penalty strength"),
    "problem.ridge": ("μ", "ridge strength"),
    "constraint.radius": ("radius", ""),
}
_CHOICES = {
    "mirror_descent": "mirror descent",
    "dual_averaging": "dual averaging",
    "mirror_prox": "mirror prox",
    "adagrad": "AdaGrad",
    "adahedge": "AdaHedge",
    "fixed_share": "fixed share",
    "follow_leader": "follow the leader",
    "working_set": "working set",
    "inv_sqrt": "1/√t steps",
    "strongly_convex": "strongly convex",
    "l1_ball": "ℓ₁ ball",
    "l2_ball": "ℓ₂ ball",
    "euclidean": "Euclidean",
    "mahalanobis": "Mahalanobis",
    "tsallis": "Tsallis",
    "burg": "Burg",
    "pnorm": "p-norm",
    "von_neumann": "von Neumann",
    "group_lasso": "group lasso",
}
_METRICS = {
    "bound_proven": "proven bound",
    "gap_certified": "certified gap",
    "test_objective": "held-out loss",
    "test_accuracy": "held-out accuracy",
    "test_rmse": "held-out RMSE",
    "passes": "passes over the data",
}


def metric_title(metric: str) -> str:
    return _METRICS.get(metric, metric)


def key_title(key: str) -> str:
    symbol, words = _KEYS.get(key, (brief(key, 50), ""))
    return f"{words} {symbol}".strip()


def name(settings: dict[str, Any], groups: Sequence[Group]) -> str:
    """Of the groups that share these settings. The user's labels, which may rename it as typed or
    as it is drawn, come first."""
    labels, typed, drawn = (
        groups[0].labels,
        grouping.words(settings, groups),
        parts(settings, groups),
    )
    named = (labels.get(old, labels.get(new, new)) for old, new in zip(typed, drawn, strict=True))
    return labels.get(", ".join(typed), labels.get(", ".join(drawn), ", ".join(named)))


def parts(settings: dict[str, Any], groups: Sequence[Group]) -> list[str]:
    """`grouping.words`, with symbols for keys, powers of ten, and long names whole."""
    found = []
    for key, word in grouping.words_by_key(settings, groups, _WIDTH).items():
        inner, value = key.rpartition(".")[2], settings[key]
        if not word.startswith(f"{inner}="):
            found.append(_CHOICES.get(word, word))
            continue
        is_ambiguous = sum(other.rpartition(".")[2] == inner for other in settings) > 1
        symbol = _KEYS.get(key, (key if is_ambiguous else inner,))[0]
        found.append(
            f"{symbol} = {number(value) if type(value) is float else brief(value, _WIDTH)}"
        )
    return found


def number(value: float) -> str:
    """Six digits tell a grid's values apart, and a very small or large one gets a power of ten."""
    return brief(value) if "e" not in brief(value) else power(value, digits=6)
