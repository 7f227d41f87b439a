"""A sweep's table for a paper. It needs no package."""

import re
import unicodedata
from collections.abc import Sequence

from mdrun.results import ranking
from mdrun.results.ranking import Group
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
    keys, names = ranking.keys(groups), ranking.columns(groups)
    best = ranking.winners(groups) if len(groups) > 1 else []
    rows = [[escaped(brief(title, 80)) for title in (*keys, *names)]]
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
    """In ASCII. A letter that pdflatex cannot set without a package becomes its code point."""
    return "".join(map(_letter, unicodedata.normalize("NFC", text)))


def _letter(letter: str) -> str:
    if letter in _SPELT or " " <= letter <= "~":
        return _SPELT.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def _number(value: float | None) -> str:
    if value is None:
        return "--"
    return "$" + re.sub(r"e\+?(-?)0*(\d+)", r"\\times 10^{\1\2}", metric_text(value)) + "$"
