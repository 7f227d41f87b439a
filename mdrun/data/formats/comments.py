"""Comments in a text file. They are blanked, not removed, so that every row keeps its number."""

import itertools
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from mdrun.data.cells import Kind, kind

# Not "#,a,b" or "# of rooms,price", which are headers, nor "#1", "#N/A" or "% change,1,2".
_WHOLE_LINE = re.compile(
    rb"^ *(?:#(?:#+ *(?!#*[,;\t|])| +(?![ ,;\t|]|of [^\n]*[,;\t|])| *$|"
    rb"(?=[a-z]+[ :=][^,;\t|\n]*$))|%+(?: *$| +(?=[-+.\d]|[^,;\t|\n]*$))|(?://|!) +)(.*)",
    re.MULTILINE,
)
_OPENING_BLOCK = re.compile(rb"(?:%.*\n)+")
_OPENING_LINE = re.compile(rb"%+ *(.*)")
# A percent sign may belong to its number, as in 5 % or 5% off.
_AFTER_VALUES = re.compile(rb"(?:#|//|%(?<=[ \t]%)(?= *[A-Za-z]))(.*)")
_MARKS = (b"#", b"%", b"// ", b"! ")
_SAMPLE_BYTES = 2**18


@dataclass(frozen=True)
class Comments:
    lines: dict[int, str]  # Whole lines, by their numbers.
    trailing: list[int]  # The lines that end in one.


def may_hold_comments(content: bytes) -> bool:
    """The search for one byte is by far the quicker, so it comes first."""
    return any(mark[:1] in content and mark in content for mark in (*_MARKS, b"```"))


def without_comments(content: bytes) -> tuple[bytes, Comments]:
    content, opening = _blanked(content, _opening_lines(content))
    if (last := max(map(content.rfind, _MARKS))) < 0:
        return content, Comments(opening, [])
    end = content.find(b"\n", last) % (len(content) + 1)
    content, lines = _blanked(content, _WHOLE_LINE.finditer(content, 0, end))
    content, trailing = _blanked(content, _after_values(content))
    return content, Comments(opening | lines, list(trailing))


def _blanked(content: bytes, found: Iterable[re.Match[bytes]]) -> tuple[bytes, dict[int, str]]:
    comments: dict[int, str] = {}
    pieces, number, start, seen, quotes = [], 1, 0, 0, 0
    for each in found:
        number += content.count(b"\n", seen, each.start())
        quotes += content.count(b'"', seen, each.start())
        seen = each.start()
        if quotes % 2 == 0:  # Or it is part of a quoted cell.
            comments[number] = each[1].decode()
            pieces.append(content[start : each.start()].rstrip(b" \t"))
            seen = start = each.end()
    return (b"".join([*pieces, content[start:]]) if comments else content), comments


def _opening_lines(content: bytes) -> Iterator[re.Match[bytes]]:
    """MATLAB's block of % lines. One alone that fits the row below is a header: % fat,age."""
    if block := _OPENING_BLOCK.match(content):
        first, second = content[:_SAMPLE_BYTES].partition(b"\n")[::2]
        below = second.partition(b"\n")[0]
        if below.startswith(b"%") or len(_fields(first)) != len(_fields(below)):
            yield from _OPENING_LINE.finditer(content, 0, block.end())


def _after_values(content: bytes) -> Iterator[re.Match[bytes]]:
    """Only after the number that completes a row, so #N/A and Store #4 stay cells."""
    sample = content[:_SAMPLE_BYTES].split(b"\n")[:200]
    if _ends_in_words(sample):
        return
    widths = [
        len(_fields(line)) for line in sample if line.strip() and not _AFTER_VALUES.search(line)
    ]
    usual = statistics.multimode(widths)
    for found in _AFTER_VALUES.finditer(content):
        fields = _fields(content[content.rfind(b"\n", 0, found.start()) + 1 : found.start()])
        is_complete = len(fields) in usual if usual else found[0].startswith(b"# ")
        if is_complete and _ends_in_a_number(fields):
            yield found


def _ends_in_words(sample: list[bytes]) -> bool:
    """Whether the last column has words. Among them, 5 % off is one more."""
    rows = [_fields(_AFTER_VALUES.sub(b"", line)) for line in sample if line.strip()]
    kinds = [kind(row[-1].decode(errors="replace")) for row in rows if row]
    below_names = itertools.dropwhile(lambda each: each is Kind.TEXT, kinds)
    return Kind.TEXT in below_names or kinds.count(Kind.TEXT) > len(kinds) / 2


def _ends_in_a_number(fields: list[bytes]) -> bool:
    return bool(fields) and kind(fields[-1].decode()) is Kind.NUMBER


def _fields(line: bytes) -> list[bytes]:
    line = line.rstrip()
    return line.split(next((mark for mark in (b"\t", b";", b"|", b",") if mark in line), None))
