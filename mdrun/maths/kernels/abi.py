"""The calling convention of stages: `int64 entry(int64 table, int64 t)`.

`table` is the address of the stage's arguments as 8-byte words: a number takes one word, and an
array takes its address and its shape. One convention lets one compiled loop call any stage, so a
kernel is compiled once, not once for each combination that it takes part in.
"""

import ctypes
import struct
from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from mdrun.support.arrays import Indices

ENTRY_SIGNATURE = (types.int64, types.int64), types.int64
PythonEntry = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)

_WORD = ir.IntType(64)
_SCALARS = {int: types.int64, bool: types.int64, float: types.float64}


def native_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    _, element, axes = get_args(annotation)
    return types.Array(getattr(types, element), axes, "C")


def pack(kinds: Sequence[Any], values: Sequence[Any]) -> Indices:
    words: list[int] = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Array):
            fits = value.dtype == kind.dtype.name and value.ndim == kind.ndim
            if not (fits and value.flags.c_contiguous):
                raise TypeError(f"A kernel expected {kind}, not {value.dtype} {value.shape}.")
            words += [value.ctypes.data, *value.shape]
        elif kind is types.float64:
            words += struct.unpack("q", struct.pack("d", value))
        else:
            words.append(int(value))
    return np.array(words, dtype=np.int64)


def unpacker(kinds: Sequence[Any]) -> Any:
    """The compiled inverse of `pack`. Its arrays own no memory, so nothing is reference-counted."""
    arguments = types.Tuple(kinds)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = builder.inttoptr(args[0], _WORD.as_pointer())
        words = (builder.load(builder.gep(table, [_WORD(i)])) for i in range(3 * len(kinds)))
        values = []
        for kind in kinds:
            if not isinstance(kind, types.Array):
                values.append(builder.bitcast(next(words), context.get_value_type(kind)))
                continue
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(next(words), array.data.type)
            shape = [next(words) for _ in range(kind.ndim)]
            item = _WORD(kind.dtype.bitwidth // 8)
            strides = [builder.mul(size, item) for size in shape[1:]] + [item]
            populate_array(array, data, shape, strides, itemsize=item, meminfo=None)
            values.append(array._getvalue())
        return context.make_tuple(builder, arguments, values)

    def unpack(typing_context: Any, table: Any) -> Any:
        return arguments(types.int64), generate

    return intrinsic(unpack)


@intrinsic
def call(typing_context: Any, entry: Any, table: Any, t: Any) -> Any:
    """Call the stage whose entry point is at this address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = builder.inttoptr(args[0], ir.FunctionType(_WORD, [_WORD, _WORD]).as_pointer())
        return builder.call(function, args[1:])

    return types.int64(types.int64, types.int64, types.int64), generate


@intrinsic
def call_python(typing_context: Any, function: Any, raised: Any, t: Any) -> Any:
    """Call the Python function at this address. If it raises, append that to the list `raised`.

    A ctypes callback would drop an exception that no `try` can catch, as when Ctrl-C strikes on
    entering the function.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        python = context.get_python_api(builder)
        function, raised = (builder.inttoptr(each, python.pyobj) for each in args[:2])

        def invoke(name: str, result: Any, *arguments: Any) -> None:
            kind = ir.FunctionType(result, [each.type for each in arguments])
            builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

        lock = python.gil_ensure()
        step = python.long_from_longlong(args[2])
        returned = python.call_function_objargs(function, [step])
        with builder.if_then(failed := cgutils.is_null(builder, returned), likely=False):
            slots = [cgutils.alloca_once(builder, python.pyobj) for _ in range(3)]
            python.err_fetch(*slots)
            invoke("PyErr_NormalizeException", ir.VoidType(), *slots)
            kind, error, traceback = map(builder.load, slots)
            with builder.if_then(cgutils.is_not_null(builder, traceback)):
                invoke("PyException_SetTraceback", ir.IntType(32), error, traceback)
            python.list_append(raised, error)
            for each in (kind, error, traceback):
                python.decref(each)
        python.decref(returned)
        python.decref(step)
        python.gil_release(lock)
        return failed

    return types.boolean(types.int64, types.int64, types.int64), generate
