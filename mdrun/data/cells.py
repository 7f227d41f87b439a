"""How people spell numbers, dates and missing values. Patterns suit both `re` and Arrow."""

import re
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache

_SPACES = " \u00a0\u202f\u2009"
_CURRENCY = "[$€£¥₹]"
GROUPING = f"[{_SPACES}'’]"
ORNAMENTS = f"{_CURRENCY}|{GROUPING}|[%()+]"


def _number(point: str, thousands: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:{thousands}|{GROUPING})[0-9]{{3}})+)"
    digits = rf"(?:{whole}(?:{point}[0-9]*)?|{point}[0-9]+)"
    money = rf"(?:{_CURRENCY}[{_SPACES}]?)?"
    unit = rf"(?:[{_SPACES}]?(?:%|{_CURRENCY}))?"
    signed = rf"(?:[-+−]?{money}|{money}[-+−]){digits}(?:[eE][-+]?[0-9]+|{unit})"
    bracketed = rf"(?:\({money}|{money}\(){digits}{unit}\)"  # An accountant's negative sum.
    return rf"^(?:{signed}|{bracketed})$"


NUMBER = {".": _number(r"\.", ","), ",": _number(",", r"\.")}
PLAIN_NUMBER = r"^[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?$"
_FRACTION = re.compile(r"\d+\.\d*[1-9]0*")
PLAIN = re.compile(PLAIN_NUMBER)
BOOLEANS = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
MISSING_LABELS = ("", "na", "n/a", "n.a.", "nan", "null", "<na>", "?", "#n/a", "#div/0!", "#value!")
MISSING = (*MISSING_LABELS, "#ref!", "#num!", "#name?", "#null!", "none", "-", "--", "–", ".")

_MONTH = (
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|m[aä]r(?:ch|z)?|apr(?:il)?|ma[iy]|jun[ei]?|jul[iy]?|"
    r"aug(?:ust)?|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)\.?"
)
ZONE = r"(?:utc|gmt|[ecmp][sd]t|ces?t|bst|jst)"
_TIME = (
    r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)? ?(?:[ap]m)? ?"
    rf"(?:z|{ZONE}|[-+][0-9:]{{2,5}})?"
)
_YEAR = r"(?:19|20)[0-9]{2}"
_WEEKDAY = r"(?:[a-z]{3,9},|mon|tue|wed|thu|fri|sat|sun) "
_DAYS = (
    r"[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}",
    r"[0-9]{1,2}[-/.][0-9]{1,2}[-/.](?:[0-9]{4}|[0-9]{2})",
    r"[0-9]{4}(?:[-/][0-9]{2}|[- ]?[qmw][0-9]{1,2})|[0-9]{2}/[0-9]{4}",
    rf"{_YEAR}[:./]q[1-4]|q[1-4][-/ ]?{_YEAR}|q[1-4](?:[-/ ]| ?')[0-9]{{2}}",
    rf"[1-4]q ?{_YEAR}|[1-4]q[0-9]{{2}}|(?:0[1-9]|1[0-2])-{_YEAR}",
    rf"{_YEAR}[-/ ]{_MONTH}(?:[-/ ][0-9]{{1,2}})?|{_YEAR}年[0-9]{{1,2}}月[0-9]{{1,2}}日",
    rf"{_YEAR}[01][0-9][0-3][0-9][t ]{_TIME}",
    rf"(?:[0-9]{{1,2}}\.?[-/ ]?)?{_MONTH}[-/ ]?'?[0-9]{{2,4}}|[0-9]{{1,2}}[- ]{_MONTH}",
    rf"{_MONTH}[-/ ][0-9]{{1,2}},?[-/ ][0-9]{{4}}",
)
DATE = rf"(?i)^(?:(?:{_WEEKDAY})?(?:{'|'.join(_DAYS)})(?:(?:t|,? ){_TIME})?|{_TIME})$"
WITHOUT_YEAR = rf"(?i)^(?:{_TIME}|[0-9]{{1,2}}[- ]{_MONTH})$"


class Kind(Enum):
    MISSING = 0
    NUMBER = 1
    DATE = 2
    TEXT = 3


ANY_NUMBER = re.compile(f"{PLAIN_NUMBER}|{NUMBER['.']}|{NUMBER[',']}")
# Not usable, but meant as data, so its row is neither a header nor units.
_NEARLY_A_NUMBER = re.compile(r"(?i)(?:true|false|-?inf)$|[<>≤≥~≈]=? ?-?[\d.]")
_DATE = re.compile(DATE)
_VALUE = r"(?:[-+]?[\d.]+(?:e[-+]?\d+)?|\?|nan?)"
_SEVERAL_NUMBERS = re.compile(rf"(?i)\s*{_VALUE}(?: +{_VALUE})+\s*")


@lru_cache(maxsize=4096)
def kind(cell: str) -> Kind:
    cell = cell.strip()
    if cell.lower() in MISSING:
        return Kind.MISSING
    if ANY_NUMBER.match(cell) or _NEARLY_A_NUMBER.match(cell):
        return Kind.NUMBER
    return Kind.DATE if _DATE.match(cell) else Kind.TEXT


def are_spaced_numbers(cell: str) -> bool:
    """Whether it holds several cells, as 18.0 8 or 1.5 ? 2 do. 1 000 is one, and so is 10 - 20."""
    return bool(_SEVERAL_NUMBERS.fullmatch(cell)) and kind(cell) is Kind.TEXT


def spelt(number: float) -> str:
    return repr(number).removesuffix(".0")


def are_codes(column: Iterable[str]) -> bool:
    """1.1 beside 1.10 are two names, as of versions or sections. 1 beside 1.0 is one number."""
    fractions = [float(cell) for cell in set(column) if _FRACTION.fullmatch(cell)]
    return len(set(fractions)) < len(fractions)
