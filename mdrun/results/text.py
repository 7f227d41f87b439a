"""Users' text on its way out: without secrets, and never as a formula or a control code."""

import csv
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import count
from types import SimpleNamespace
from typing import Any

HIDDEN = "***"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SECRET = r"(?:password|passwd|pwd|token|secret|api_?key|access_?key|credentials?)"
_SECRET_KEY = re.compile(rf"(?:^|[._-]){_SECRET}$", re.IGNORECASE)
_is_secret = lru_cache(maxsize=1024)(_SECRET_KEY.search)
_ASSIGNED_SECRET = re.compile(rf"(?<![a-z])({_SECRET}=)[^&;\s'\"]+", re.IGNORECASE)
# Up to the last @, as a password may hold one, or a slash.
_LOGIN = re.compile(r"(?<!file)(?<!sqlite)(://)[^\s/]\S*@")
_NAMING_KEYS = {f"problem.{key}" for key in ("label", "positive", "columns", "drop", "categorical")}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def without_login(uri: str) -> str:
    if "=" not in uri and "@" not in uri:  # As in nearly every value of a config.
        return uri
    return _ASSIGNED_SECRET.sub(rf"\1{HIDDEN}", _LOGIN.sub(r"\1", uri))


def redacted(value: Any, key: str = "") -> Any:
    """A copy of a text or a config in which no password or token is left."""
    if isinstance(value, dict):
        return {name: redacted(entry, str(name)) for name, entry in value.items()}
    if isinstance(value, list):
        return [redacted(entry, key) for entry in value]
    if value is not None and _is_secret(key):
        return HIDDEN
    return without_login(value) if isinstance(value, str) else value


def printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def shown(value: Any) -> str:
    """A setting's value as it would be typed."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, list):
        return f"[{','.join(map(shown, value))}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def brief(value: Any, width: int = 40) -> str:
    """`shown`, short enough for a name or a label."""
    text = f"{value:.6g}" if isinstance(value, float) else printable(shown(value))
    return text if len(text) <= width else f"{text[: width // 3]}…{text[width // 3 - width + 1 :]}"


def metric_text(value: float) -> str:
    """For a table: a count in full, and any other number to four digits."""
    return f"{value:.0f}" if value.is_integer() and abs(value) < 1e9 else f"{value:.4g}"


def number_or_shown(value: Any) -> Any:
    """For a CSV file, where a negative number must not pass for text that starts like a formula."""
    return value if type(value) is int or isinstance(value, float) else shown(value)


def setting(key: str, value: Any) -> str:
    """`brief`, but the names of columns and classes stay whole, as the user may type them."""
    return printable(shown(value)) if key in _NAMING_KEYS else brief(value)


def with_distinct_names(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A name that comes again gets _2, _3 and so on, so that no value is lost."""
    listed, named = list(pairs), {}
    taken = {name for name, _ in listed}
    for name, value in listed:
        if name in named:
            name = next(new for n in count(2) if (new := f"{name}_{n}") not in taken)
            taken.add(name)
        named[name] = value
    return named


def as_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula. A leading quote keeps it text."""
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value


def from_cell(text: str) -> str:
    return text[1:] if text and as_cell(text[1:]) == text else text


def csv_bytes(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> bytes:
    """Rows end in LF. They are made with CRLF, as Python may quote only what is in the ending."""
    lines: list[str] = []
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows(map(as_cell, row) for row in (header, *rows))
    return "".join(f"{line[:-2]}\n" for line in lines).encode(errors="backslashreplace")


def power(value: float, place: Any = None, digits: int = 4) -> str:
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = {1: "", -1: "−"}.get(float(mantissa), f"{float(mantissa):g}×".replace("-", "−"))  # type: ignore[call-overload]
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
