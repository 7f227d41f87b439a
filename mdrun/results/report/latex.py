"""A sweep's table for a paper. It needs no package."""

import re
import unicodedata
from collections.abc import Sequence

from mdrun.results import grouping, ranking
from mdrun.results.grouping import Group
from mdrun.results.text import brief, metric_text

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
    **{
        letter: f"{{\\{name}}}"
        for letter, name in zip(
            "ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True
        )
    },
    **{"…": r"\ldots{}", "–": "{--}", "—": "{---}", "−": "$-$", "×": r"$\times$", "µ": r"$\mu$"},
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].lower().replace('lamda', 'lambda')}$"
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: f"$\\{unicodedata.name(letter).split()[-1].title().replace('Lamda', 'Lambda')}$"
        for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
    },
}
# The combining marks that LaTeX's default font has, and their commands.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)


def table(groups: Sequence[Group]) -> str:
    keys, names = grouping.keys(groups), ranking.columns(groups)
    best = ranking.winners(groups) if len(groups) > 1 else []
    counted = ["runs"] if any(group.failed for group in groups) else []
    rows = [[escaped(brief(title, 80)) for title in (*keys, *names, *counted)]]
    for group in ranking.ranked(ranking.tuned(groups)):
        figures = [_number(group.mean(name)) for name in names] + [group.count for _ in counted]
        if (error := group.error(names[0])) is not None:
            figures[0] = rf"{figures[0][:-1]} \pm {_number(float(f'{error:.2g}'))[1:]}"
        figures[0] = rf"{{\boldmath{figures[0]}}}" if group in best else figures[0]
        figures[0] += r"$^\dagger$" * group.is_refuted
        cells = (
            _setting(group.settings.get(k, "")) + r"$^\ast$" * (k in group.at_edge) for k in keys
        )
        rows.append([*cells, *figures])
    head, *body = (" & ".join(row) + r" \\" for row in rows)
    return "\n".join(
        [
            "% Means over the seeds, the first with its standard error. Bold is the best on its",
            "% problem, a dagger exceeded a bound, and an asterisk is at the grid's end.",
            rf"\begin{{tabular}}{{{'l' * len(keys)}{'r' * len(names + counted)}}}",
            *(r"\hline", head, r"\hline", *body, r"\hline"),
            "\\end{tabular}\n",
        ]
    )


def escaped(text: str) -> str:
    """In ASCII. A letter that pdflatex cannot set without a package becomes its code point."""
    return "".join(map(_letter, unicodedata.normalize("NFC", text)))


def _letter(letter: str) -> str:
    if letter in _SPELT or " " <= letter <= "~":
        return _SPELT.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def _setting(value: object) -> str:
    has_exponent = isinstance(value, float) and "e" in brief(value)
    return f"${_with_power(brief(value))}$" if has_exponent else escaped(brief(value, 120))


def _with_power(number: str) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", number)


def _number(value: float | None) -> str:
    return "--" if value is None else f"${_with_power(metric_text(value))}$"
