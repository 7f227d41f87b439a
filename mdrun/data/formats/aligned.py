"""Tables of fixed width, where a cell's place in the line tells its column."""

import itertools
import re

from mdrun.data.cells import are_spaced_numbers

_BETWEEN_WORDS = re.compile(r"(?<=[^\W\d]|,) (?=[^\W\d])")


def with_tabs(content: bytes) -> bytes | None:
    """The table with tabs between its cells, cut wherever all its lines have a space.

    Every line keeps its number. None means that this is no clear table with spaces in its cells.
    """
    lines = content.decode(errors="replace").split("\n")
    is_ragged = len({len(line.split()) for line in lines} - {0}) > 1
    if not is_ragged or not re.search(rb"[\n ] ", content) or re.search(rb'["\t]', content):
        return None
    header, *others = filter(str.strip, lines)
    joined = [header, *(_BETWEEN_WORDS.sub("_", line) for line in others)]
    used = {j for line in joined for j, letter in enumerate(line) if letter != " "}
    edges = [*sorted(j for j in used if j - 1 not in used), None]
    rows = [[line[start:end].strip() for start, end in itertools.pairwise(edges)] for line in lines]
    return "\n".join(map("\t".join, rows)).encode() if _is_clear(*filter(any, rows)) else None


def _is_clear(names: list[str], *body: list[str]) -> bool:
    phrases = {cell for row in body for cell in row if " " in cell}
    return (
        bool(phrases)
        and not any("  " in cell or are_spaced_numbers(cell) for cell in phrases)
        and len(names) > 1
        and all(names[1:])  # pandas leaves its index without a name.
        # Columns that touch are cut as one, and then have several words in every line.
        and all(
            any(len(cell.split()) == 1 for cell in column)
            for column in zip(names, *body, strict=True)
        )
    )
