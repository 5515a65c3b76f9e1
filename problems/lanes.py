"""Eight doubles as one value in compiled code.

Numba unrolls a loop this short into scalar operations. An LLVM vector type is compiled into whatever SIMD registers
the machine has. Arrays must be C-contiguous float64, and row k is entries 8k to 8k + 7; nothing is bounds-checked.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from pipeline.contracts import Vector

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("Lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def zeros(materials: int, rows: int) -> Vector:
    """`rows` rows for each pair of materials, aligned so that each row is one cache line."""
    size = (materials + 1) // 2 * rows * WIDTH
    spare = np.zeros(size + WIDTH)
    return spare[-spare.ctypes.data // 8 % WIDTH :][:size].reshape(-1, rows * WIDTH)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def axpy(typing: Any, a: Any, x: Any, y: Any) -> Any:
    """ax + y for a scalar a."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        scalar, x, y = arguments
        first = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        return builder.fadd(builder.fmul(spread, x, flags=["fast"]), y, flags=["fast"])

    return _LANES(types.float64, _LANES, _LANES), generate
