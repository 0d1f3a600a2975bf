"""The innermost loop of a product of tables: a tile of ab', whose sums stay in registers.

It is written as LLVM's instructions, because the tile's shape depends on the processor and numba
unrolls no loop over variables.
"""

from itertools import product
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpdcore.kernels._lanes import WIDTH

# A square needs a register for each sum and for one side's values. AVX-512 has 32, and AVX2 has 16.
BAND = 4 if WIDTH == 8 else 3
# With fewer sums than this under way, each addition would wait for the one before it.
STRIP = 8


def _tile(height: int, width: int) -> Any:
    """A function that adds to `out` the tile of sign × ab' whose first entry is (i, j)."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        a, b, out = (
            context.make_array(signature.args[k])(context, builder, operands[k]) for k in range(3)
        )
        sign, i, j = operands[3:]
        (n_rows, length), (n_columns, _) = (cgutils.unpack_tuple(builder, t.shape) for t in (a, b))

        def entry(table: Any, *place: Any) -> Any:
            shape, strides = (
                cgutils.unpack_tuple(builder, t) for t in (table.shape, table.strides)
            )
            return cgutils.get_item_pointer2(
                context, builder, table.data, shape, strides, "A", place
            )

        def span(first: Any, count: int, end: Any) -> list[tuple[Any, Any]]:
            """Each row, and whether it exists. The first stands in for those past the end."""
            rows = [builder.add(first, first.type(step)) for step in range(count)]
            exist = [builder.icmp_signed("<", row, end) for row in rows]
            return [(builder.select(e, row, first), e) for row, e in zip(rows, exist, strict=True)]

        def add_product(total: Any, x: Any, y: Any) -> None:
            term = builder.fmul(x, y, flags=("contract",))
            builder.store(builder.fadd(builder.load(total), term, flags=("contract",)), total)

        rows, columns = span(i, height, n_rows), span(j, width, n_columns)
        sums = [cgutils.alloca_once_value(builder, sign.type(None)) for _ in range(height * width)]
        with cgutils.for_range(builder, length) as loop:
            left = [builder.load(entry(a, row, loop.index)) for row, _ in rows]
            right = [builder.load(entry(b, column, loop.index)) for column, _ in columns]
            for total, (x, y) in zip(sums, product(left, right), strict=True):
                add_product(total, x, y)
        for total, ((row, in_a), (column, in_b)) in zip(sums, product(rows, columns), strict=True):
            with cgutils.if_likely(builder, builder.and_(in_a, in_b)):
                add_product(entry(out, row, column), sign, builder.load(total))
        return context.get_dummy_value()

    @intrinsic
    def add_tile(_: Any, a: Any, b: Any, out: Any, sign: Any, i: Any, j: Any) -> Any:
        return types.void(a, b, out, out.dtype, types.intp, types.intp), emit

    return add_tile


add_square, add_strip = _tile(BAND, BAND), _tile(1, STRIP)
