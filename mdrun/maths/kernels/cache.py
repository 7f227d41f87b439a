"""Where compiled code is kept between processes."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from numba.core import config


@cache
def _folder() -> str:
    # Numba notices a change in a kernel's own file only. Every helper that kernels share
    # lives in this package, so its digest names the folder.
    sources = sorted(Path(__file__).parent.glob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(os.environ.get("NUMBA_CACHE_DIR") or user_cache, "mdrun", digest)


@contextmanager
def kernel_cache() -> Iterator[None]:
    """Numba functions defined inside this block are cached in mdrun's folder."""
    previous = config.CACHE_DIR
    config.CACHE_DIR = _folder()
    try:
        yield
    finally:
        config.CACHE_DIR = previous
