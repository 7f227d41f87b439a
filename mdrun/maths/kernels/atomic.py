"""Words of an int64 array that several threads read and write."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mdrun.support.system import NAP, YIELD_FUNCTION

_ORDER = "seq_cst"


def _word(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(
        context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]]
    )


@intrinsic
def load(typing_context: Any, words: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_word(context, builder, signature, args), _ORDER, 8)

    return types.int64(words, types.int64), generate


@intrinsic
def add(typing_context: Any, words: Any, at: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _word(context, builder, signature, args), args[2], _ORDER)

    return types.int64(words, types.int64, types.int64), generate


@intrinsic
def replace(typing_context: Any, words: Any, at: Any, old: Any, new: Any) -> Any:
    """Whether the word still was `old`, and so has been replaced."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = _word(context, builder, signature, args)
        return builder.extract_value(builder.cmpxchg(word, args[2], args[3], _ORDER), 1)

    return types.boolean(words, types.int64, types.int64, types.int64), generate


@intrinsic
def give_way(typing_context: Any) -> Any:
    """Let another thread have this core, if one is waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, YIELD_FUNCTION), []
        )

    return types.int32(), generate


@intrinsic
def nap(typing_context: Any) -> Any:
    """Use no core for a millisecond."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (name, length), word = NAP, ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [word])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [word(length)])
        return context.get_dummy_value()

    return types.none(), generate
