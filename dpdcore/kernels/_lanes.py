"""A number that holds one value for each of `WIDTH` members of a batch.

Code written for one panel then fits a block of them with every instruction, however small its
matrices are. LLVM splits the vector to suit the processor. Lanes never mix, so a member's result
does not depend on its neighbours.
"""

import math
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)
from numba.np.arrayobj import populate_array

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
WIDTH = 8 if "+avx512f" in _FEATURES else 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BYTES = 8 * WIDTH
_SCALARS = (types.Float, types.Integer)
# For annotations: one such number, and a matrix of them.
Lanes = Any
Table = Any


class _LanesType(types.Type):
    """A plain number converts to it, with the same value in every lane."""

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, _SCALARS) else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, _SCALARS) else None


_LANES = _LanesType("lanes")
# Tables, their slices and their transposes have this one type, so a part is compiled once.
_TABLE = types.Array(_LANES, 2, "A")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _broadcast(context: Any, builder: Any, source: Any, _: Any, value: Any) -> Any:
    value, vector = context.cast(builder, value, source, types.float64), _VECTOR(None)
    for place in range(WIDTH):
        vector = builder.insert_element(vector, value, ir.IntType(32)(place))
    return vector


def _define(operation: Any, instruction: str) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES) if _LANES in (left, right) else None

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return getattr(builder, instruction)(*operands, flags=("contract",))

    type_callable(operation)(lambda _: typer)
    lower_builtin(operation, _LanesType, _LanesType)(emit)


for _scalar in _SCALARS:
    lower_cast(_scalar, _LanesType)(_broadcast)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@intrinsic
def everywhere(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _LANES(_LANES), lambda context, builder, signature, operands: operands[0]


@intrinsic
def sqrt(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)

    return _LANES(_LANES), emit


@intrinsic
def above(_: Any, value: Any, floor: Any) -> Any:
    """The value where it exceeds the floor, and NaN elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        exceeds = builder.fcmp_ordered(">", *operands)
        return builder.select(exceeds, operands[0], _VECTOR([math.nan] * WIDTH))

    return _LANES(_LANES, _LANES), emit


@intrinsic
def lane(_: Any, value: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.extract_element(*operands)

    return types.float64(_LANES, types.intp), emit


@intrinsic
def with_lane(_: Any, value: Any, number: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.insert_element(*operands)

    return _LANES(_LANES, types.float64, types.intp), emit


@intrinsic
def zeros(_: Any, n_rows: Any, n_columns: Any) -> Any:
    """A new table."""

    def emit(context: Any, builder: Any, signature: Any, shape: Any) -> Any:
        item = context.get_constant(types.intp, _BYTES)
        strides = [builder.mul(shape[1], item), item]
        size = builder.mul(shape[0], strides[0])
        memory = context.nrt.meminfo_alloc_aligned(builder, size, _BYTES)
        data = context.nrt.meminfo_data(builder, memory)
        cgutils.memset(builder, data, size, 0)
        table = context.make_array(_TABLE)(context, builder)
        data = builder.bitcast(data, table.data.type)
        populate_array(table, data, list(shape), strides, item, memory)
        return table._getvalue()

    return _TABLE(types.intp, types.intp), emit
