"""Words of an int64 array that several threads read and write."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from mdrun.maths.kernels.stage import helper
from mdrun.support.system import NAP, YIELD_FUNCTION

_ORDER = "seq_cst"
_SLEEP_FUNCTION, _MILLISECOND = NAP
_sleep = types.ExternalFunction(_SLEEP_FUNCTION, types.void(types.int32))
# Lets another thread have this core, if one is waiting for it.
give_way = types.ExternalFunction(YIELD_FUNCTION, types.int32())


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


@helper
def nap() -> None:
    """Use no core for a millisecond."""
    _sleep(_MILLISECOND)
