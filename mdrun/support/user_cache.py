"""Results that are dear to work out again. A cache that is damaged or full never fails a run."""

import os
import sys
import uuid
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path


def load(name: str) -> bytes | None:
    try:
        stored = (_folder() / name).read_bytes()
    except OSError:
        return None
    return stored[8:] if stored[:8] == _checksum(stored[8:]) else None


def save(name: str, content: bytes) -> None:
    path = _folder() / name
    partial = path.with_name(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(_checksum(content) + content)
        partial.replace(path)
    except OSError as error:
        _say_once(error.strerror)
        with suppress(OSError):
            partial.unlink()


def _folder() -> Path:
    stated = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return Path(stated or os.path.expanduser("~/.cache"), "mdrun")


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)


@cache
def _say_once(cause: str | None) -> None:
    print(
        f"Note: Cannot keep compiled code in {_folder()} ({cause}), so each start is slow. "
        "NUMBA_CACHE_DIR names another folder.",
        file=sys.stderr,
    )
