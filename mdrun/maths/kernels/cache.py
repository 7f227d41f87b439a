"""Compiled code, kept between processes. Whatever goes wrong here only costs a compilation.

Numba's own cache raises on a full disk or a damaged file, and its index can hand one machine
another's code when they share a home. Here each entry is one checked file, named by all it
depends on.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from mdrun.errors import InputError
from mdrun.maths.kernels.tile import LANES
from mdrun.support import user_cache


def require_compiler() -> None:
    if config.DISABLE_JIT:
        raise InputError("mdrun's loop exists only compiled, so unset NUMBA_DISABLE_JIT.")


class KernelCache(NullCache):
    """What a Numba function takes as its `_cache`. It serves one signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        require_compiler()
        source = _digest(Path(inspect.getfile(function)))
        self._name, self._identity = function.__name__, [function.__qualname__, source]

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := user_cache.load(self._entry(context.codegen()))) is None:
            return None
        rtsys.initialize(context)  # All that loading needs. A refresh would import the compiler.
        try:
            return CompileResult._rebuild(context, *pickle.loads(content))
        except Exception:
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # Those are addresses in this process.
            user_cache.save(self._entry(compiled.codegen), serialize.dumps(compiled._reduce()))

    def _entry(self, codegen: Any) -> str:
        # Every helper that kernels share lives in this package.
        shared = [_digest(path) for path in _shared_sources()]
        tools = sys.version, numba.__version__, codegen.magic_tuple(), config.BOUNDSCHECK, LANES
        key = hashlib.sha256(repr([self._identity, shared, tools]).encode()).hexdigest()
        return f"kernels/{self._name}-{key[:24]}"


@cache
def _shared_sources() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.py"))


@cache
def _digest(source: Path) -> str:
    return hashlib.sha256(source.read_bytes()).hexdigest()
