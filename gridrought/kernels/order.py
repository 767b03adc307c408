"""Sorting and ranking down the rows of scratch memory, each lane on its own."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from gridrought.kernels.jit import routine
from gridrought.kernels.lanes import WIDTH, at_least, at_most, get, intrinsic, put


@routine
def sort_rows(memory: np.ndarray, rows: int) -> None:
    """Batcher's merge exchange (Knuth's 5.2.2M), whose steps do not depend on the values. No NaN."""
    top = 1
    while 2 * top < rows:
        top *= 2
    bit = top
    while bit > 0:
        span, offset, distance = top, 0, bit
        while True:
            row = offset
            while row < rows - distance:
                first, second = get(memory, row), get(memory, row + distance)
                put(memory, row, at_most(first, second))
                put(memory, row + distance, at_least(first, second))
                row += 1
                row += (row & bit) ^ offset  # on to the next row whose `bit` equals `offset`
            if span == bit:
                break
            span, offset, distance = span // 2, bit, span - bit
        bit //= 2


@intrinsic
def count_below_and_equal(_: Any, sample: Any, rows: Any, x: Any) -> Any:
    """How many of the first rows of `sample` are less than x, and how many equal it. NaN is neither.

    Half the lanes at a time, in whole numbers: so all stays in registers, even where there are only sixteen.
    """
    doubles, words = (ir.VectorType(kind, WIDTH // 2) for kind in (ir.DoubleType(), ir.IntType(64)))
    large = doubles([2.0**52] * (WIDTH // 2))  # its last bit counts ones

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def lanes(first: Any, second: Any, start: int, count: int) -> Any:
            places = ir.Constant(ir.VectorType(ir.IntType(32), count), list(range(start, start + count)))
            return builder.shuffle_vector(first, second, places)

        data = builder.bitcast(context.make_array(sample)(context, builder, values[0]).data, doubles.as_pointer())
        stop, halves = context.cast(builder, values[1], rows, types.intp), []
        for half in range(2):
            own = lanes(values[2], values[2], half * WIDTH // 2, WIDTH // 2)
            totals = [cgutils.alloca_once_value(builder, builder.bitcast(large, words)) for _ in range(2)]
            with cgutils.for_range(builder, stop) as loop:
                place = builder.add(builder.add(loop.index, loop.index), stop.type(half))
                member = builder.load(builder.gep(data, [place]), align=8)
                for total, symbol in zip(totals, ("<", "=="), strict=True):
                    found = builder.zext(builder.fcmp_ordered(symbol, member, own), words)
                    builder.store(builder.add(builder.load(total), found), total)
            halves.append([builder.fsub(builder.bitcast(builder.load(total), doubles), large) for total in totals])
        counts = [lanes(first, second, 0, WIDTH) for first, second in zip(*halves, strict=True)]
        return context.make_tuple(builder, signature.return_type, counts)

    return types.UniTuple(x, 2)(sample, rows, x), lower
