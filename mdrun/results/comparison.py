"""How a run on data compares with its baselines, in a sentence."""

from collections.abc import Mapping

from mdrun.results.text import printable

_BASELINES = {
    "uniform": "equal weights",
    "best_column": "the best single column",
    "mean": "always predicting the mean",
    "constant": "the best constant",
    "majority": "always guessing the larger class",
    "market": "the market",
    "best_asset": "the best asset",
    "best": "the best rebalanced portfolio",
}
# The metric, how a sentence names it, and the stem of its baselines. The first that exists is told.
_MEASURES = (
    ("test_accuracy", "On the held-out rows the accuracy is", "test_accuracy"),
    ("test_own_loss", "On the held-out rows the mean loss is", "test_own_loss"),
    ("test_rmse", "On the held-out rows the RMSE is", "test_rmse"),
    ("wealth_net", "One unit grew to", "wealth"),
    ("accuracy_online", "Before each label was seen, the accuracy was", "accuracy"),
    ("accuracy", "On the rows that were fitted the accuracy is", "accuracy"),
    ("own_loss", "The mean loss is", "own_loss"),
    ("rmse", "The RMSE is", "rmse"),
    ("objective", "The mean loss is", "objective"),
)


def comparison(metrics: Mapping[str, float], best_column: str | None) -> str | None:
    for name, lead, stem in _MEASURES:
        baselines = {
            each: metrics[key] for each in _BASELINES if (key := f"{stem}_{each}") in metrics
        }
        if name in metrics and baselines:
            own, sign = metrics[name], 1 if stem.endswith(("accuracy", "wealth")) else -1
            fees = " after fees" if name == "wealth_net" and own != metrics.get("wealth") else ""
            verdicts = (
                f"{_verdict(own, value, sign)} {_BASELINES[each]} "
                f"({_named(each, best_column)}{rounded(value)})"
                for each, value in baselines.items()
            )
            return f"{lead} {rounded(own)}{fees}: {', '.join(verdicts)}."
    return None


def rounded(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def _verdict(own: float, theirs: float, sign: int) -> str:
    if abs(own - theirs) <= 1e-9 * abs(theirs):
        return "level with"
    return "better than" if sign * own > sign * theirs else "worse than"


def _named(baseline: str, best_column: str | None) -> str:
    return f"{printable(best_column)}, " if best_column and baseline.startswith("best_") else ""
