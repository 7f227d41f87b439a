"""A file's bytes: found, unpacked within limits, and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from mdrun.data import limits
from mdrun.errors import InputError
from mdrun.support.checks import suggestion
from mdrun.support.machine import require_memory

_PACKINGS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 2**24


def read_bytes(key: str, name: str, see: Callable[[bytes], None] = lambda part: None) -> bytes:
    """In parts, between which Ctrl-C is heard. `see` gets each."""
    path = Path(name).expanduser()
    try:
        if path.is_dir():
            raise InputError(f"{key} names the folder {name}. Name a file in it.")
        if path.exists() and not path.is_file():
            raise InputError(f"{key} names {name}, which is not a regular file. Save it as one.")
        if (size := path.stat().st_size) > limits.MOST_BYTES:
            raise InputError(f"{name} is above the limit of 8 GiB. Use fewer rows.")
        require_memory(size / 2, f"Reading {name}", "Use fewer rows.")
        with path.open("rb") as file, io.BytesIO() as content:
            while part := file.read(_CHUNK):
                see(part)
                content.write(part)
            return content.getvalue()
    except FileNotFoundError:
        siblings = [each.name for each in path.parent.glob("*")][:1000]
        near = suggestion(path.name, siblings) or f" Paths start from {Path.cwd()}."
        raise InputError(f"{key} names {name}, and there is no such file.{near}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {name}: {error}. Check the path in {key}.") from error


def unpacked(name: str, content: bytes) -> bytes:
    for signature, opener in _PACKINGS.items():
        if re.match(signature, content):
            with opener(io.BytesIO(content)) as stream:
                first = stream.read(_CHUNK)
                if (size := len(first)) < _CHUNK:
                    return bytes(first)
                while chunk := stream.read(_CHUNK):  # Measured before any of it is kept.
                    size += len(chunk)
                    limits.check_unpacked(name, size, len(content))
            require_memory(size / 2, f"Unpacking {name}", "Use fewer rows.")
            with opener(io.BytesIO(content)) as stream:
                return bytes(stream.read(size))
    return content


def checked_zip(name: str, content: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    limits.check_unpacked(name, sum(each.file_size for each in archive.infolist()), len(content))
    if damaged := archive.testzip():  # This also shows that the stated sizes are true.
        raise zipfile.BadZipFile(f"its part {damaged} is damaged")
    return archive


def as_utf8(name: str, content: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text in UTF-8, with \\n for every line end."""
    encoding = encoding or _encoding(name, content, notes)
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"{name} is not {encoding} text ({error}). Set problem.encoding, or save it again."
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content:
        raise InputError(
            f"{name} is not text, or is damaged. mdrun reads CSV, TSV, LIBSVM, ARFF, JSON, xlsx, "
            "Parquet, npy, npz and MATLAB files."
        )
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")


def _encoding(name: str, content: bytes, notes: list[str]) -> str | None:
    """None for UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if len(head) > 3 and len(high_bytes) / 2 < high_bytes.count(0) > 0.9 * head.count(0):
            return encoding
    with suppress(UnicodeDecodeError):
        if content.isascii() or b"\0" in content or content.decode():
            return None
    # Western text has its accents one or two at a time. Other scripts come in runs.
    encoding = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"
    if re.search(rb"[\x80-\xff]{4}", content):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(re.findall(rb"[^\n]*[\x80-\xff][^\n]*", content[:200_000])[:200])
        encoding = best.encoding if (best := from_bytes(foreign).best()) else encoding
        encoding = "cp1252" if encoding.startswith("utf") else encoding
    notes.append(f"{name} is not UTF-8, and is read as {encoding}. problem.encoding changes that.")
    return encoding
