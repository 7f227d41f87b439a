"""A sweep's table for a paper. It needs no package."""

import re
from collections.abc import Sequence

from mdrun.results import ranking
from mdrun.results.ranking import Group
from mdrun.results.text import brief

_SPELT = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    # These would join their neighbours, or be read as an argument of the \\ before them.
    **{mark: f"{{{mark}}}" for mark in "[]*-`'"},
}


def table(groups: Sequence[Group]) -> str:
    keys, names = ranking.keys(groups), ranking.columns(groups)
    best = ranking.winners(groups) if len(groups) > 1 else []
    rows = [list(map(escaped, [*keys, *names]))]
    for group in groups:
        figures = [_number(group.mean(name)) for name in names]
        figures[0] = rf"{{\boldmath{figures[0]}}}" if group in best else figures[0]
        figures[0] += r"$^\dagger$" * group.is_refuted
        rows.append([*(escaped(brief(group.settings.get(key, ""), 80)) for key in keys), *figures])
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    return "\n".join(
        [
            "% Means over the seeds. Bold is the best on its problem; a dagger exceeded a bound.",
            rf"\begin{{tabular}}{{{'l' * len(keys)}{'r' * len(names)}}}",
            *(r"\hline", head, r"\hline", *body, r"\hline"),
            "\\end{tabular}\n",
        ]
    )


def escaped(text: str) -> str:
    return "".join(_SPELT.get(letter, letter) for letter in text)


def _number(value: float | None) -> str:
    if value is None:
        return "--"
    digits = f"{value:.0f}" if value.is_integer() and abs(value) < 1e9 else f"{value:.4g}"
    return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", digits) + "$"
