"""The inner loop of a matrix product, in vector registers. Numba's own loops leave half idle."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

# A tile is twelve registers of sums.
HEIGHT, LANES = 6, 16 if "+avx512f" in get_host_cpu_features() else 8
_WORD, _INDEX, _ROW = ir.IntType(64), ir.IntType(32), ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)


@intrinsic
def add_product(typing_context: Any, a: Any, across: Any, along: Any, b: Any, c: Any) -> Any:
    """c[r] += Σ_l a[r·across + l·along] b[l], for r < HEIGHT. b and c have LANES columns."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, c = (
            context.make_array(signature.args[i])(context, builder, args[i]) for i in (0, 3, 4)
        )
        b_rows, c_rows = (builder.bitcast(each.data, _ROW.as_pointer()) for each in (b, c))
        places = [builder.gep(c_rows, [_WORD(r)]) for r in range(HEIGHT)]
        sums = [cgutils.alloca_once_value(builder, builder.load(at, align=8)) for at in places]
        with cgutils.for_range(builder, builder.extract_value(b.shape, 0)) as loop:
            row = builder.load(builder.gep(b_rows, [loop.index]), align=8)
            column = builder.gep(a.data, [builder.mul(loop.index, args[2])])
            for r, total in enumerate(sums):
                factor = builder.load(builder.gep(column, [builder.mul(_WORD(r), args[1])]))
                term = builder.fmul(_in_every_lane(builder, factor), row, flags=_FUSED)
                builder.store(builder.fadd(builder.load(total), term, flags=_FUSED), total)
        for at, total in zip(places, sums, strict=True):
            builder.store(builder.load(total), at, align=8)
        return context.get_dummy_value()

    return types.none(a, types.int64, types.int64, b, c), generate


def _in_every_lane(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


@intrinsic
def prefetch(typing_context: Any, a: Any, at: Any) -> Any:
    """Start fetching the entry at this flat index. One beyond the array is harmless."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entry = builder.gep(
            context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]]
        )
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            fetch, [builder.bitcast(entry, cgutils.voidptr_t), _INDEX(0), _INDEX(3), _INDEX(1)]
        )
        return context.get_dummy_value()

    return types.none(a, types.int64), generate
