"""Stages: the pieces of work that the loop runs at every step t, compiled or in Python."""

from collections.abc import Callable, Sequence
from functools import cached_property
from importlib import import_module
from types import FunctionType
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast, get_type_hints

import numba
from numba.core.ccallback import CFunc

from mdrun.maths.kernels import abi
from mdrun.maths.kernels.abi import call_python
from mdrun.maths.kernels.cache import KernelCache

Arguments = ParamSpec("Arguments")
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which vectorises them. NaN and infinity keep their meaning.
_OPTIONS = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


class Stage:
    entry: int
    table: int = 0
    arguments: tuple[Any, ...] = ()  # The table holds bare addresses, and these keep them alive.
    calls: Sequence["Stage"] = ()  # Likewise, the stages that it calls by their addresses.
    error: BaseException | None = None  # What the loop raises if this stage halts it.
    may_fail = False  # It may halt the loop with an error.

    def run(self, t: int = 1) -> None:
        """By itself, outside a loop."""
        abi.PythonEntry(self.entry)(self.table, t)


class Alarm(Stage):
    """A test that halts the loop, with an error that is made only then."""

    may_fail = True

    def __init__(self, test: Stage, error: Callable[[], BaseException]) -> None:
        self._test, self._error, self.entry, self.table = test, error, test.entry, test.table
        self.arguments = test.arguments

    @property
    def error(self) -> BaseException:  # type: ignore[override]
        return self._error()


class CompiledStage(Stage):
    def __init__(self, entry: int, kinds: list[Any], arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments
        self._words = abi.pack(kinds, arguments)
        self.entry, self.table = entry, self._words.ctypes.data


class Kernel(Generic[Arguments]):
    """Decorates `f(t, *arrays and numbers)`. Calling the result binds all but t, as a stage.

    The function is compiled, or loaded from the disk cache, when it is first bound. It may return
    a bool, on which the loop jumps or halts.
    """

    def __init__(self, function: Callable[Concatenate[int, Arguments], bool | None]) -> None:
        self._function = function
        hints = get_type_hints(function, include_extras=True)
        self._names = [name for name in hints if name not in ("t", "return")]
        self._kinds = [abi.native_type(hints[name]) for name in self._names]

    def __call__(self, *args: Arguments.args, **named: Arguments.kwargs) -> CompiledStage:
        values = (*args, *(named[name] for name in self._names[len(args) :]))
        return CompiledStage(self._entry.address, self._kinds, values)

    @cached_property
    def _entry(self) -> Any:
        source = self._function.__code__
        if {"np", "dot"} <= set(source.co_names):  # Or else BLAS would load in the timed loop.
            import_module("scipy.linalg.cython_blas")
        # The entry takes the kernel's name and file, so that its symbol is its own.
        code = _entry_template.__code__.replace(
            co_filename=source.co_filename,
            co_name=source.co_name,
            co_qualname=f"{source.co_qualname}_entry",
            co_firstlineno=source.co_firstlineno,
        )
        scope = {
            "__name__": self._function.__module__,
            "_body": helper(self._function, _nrt=True),  # np.dot does not compile without.
            "_unpack": abi.unpacker(self._kinds),
        }
        entry = CFunc(FunctionType(code, scope), abi.ENTRY_SIGNATURE, {}, {"error_model": "numpy"})
        entry._cache = KernelCache(self._function)
        entry.compile()
        return entry


_body: Any = None
_unpack: Any = None


def _entry_template(table: int, t: int) -> int:
    return 1 if _body(t, *_unpack(table)) else 0


def helper(function: Function, **options: Any) -> Function:
    """Decorates a function that kernels call. It is inlined into each of them."""
    inlined = {"forceinline": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**(_OPTIONS | inlined | options))(function))


class PythonStage(Stage):
    """A Python function of t. Any exception stops the loop, which raises it again."""

    may_fail = True

    def __init__(self, function: Callable[[int], None]) -> None:
        self._function = function
        self._raised: list[BaseException] = []
        self._call = _call_python(id(function), id(self._raised))
        self.entry, self.table = self._call.entry, self._call.table

    def run(self, t: int = 1) -> None:
        self._function(t)

    @property
    def error(self) -> BaseException | None:  # type: ignore[override]
        return self._raised.pop() if self._raised else None


@Kernel
def _call_python(t: int, function: int, raised: int) -> bool:
    return bool(call_python(function, raised, t))
