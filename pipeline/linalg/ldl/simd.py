"""Vectors of 64 bytes for compiled kernels, which LLVM maps to the SIMD registers of whatever processor it finds.

A vector holds 8 doubles or 16 singles. It has `+`, `-` and `*`, with another vector or with a number on the right.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_jitable, register_model, type_callable

VECTOR_BYTES = 64
I32, FUSED = ir.IntType(32), ("contract",)
inner_kernel = register_jitable(error_model="numpy", fastmath=set(FUSED))
"""Marks a function that only kernels call. It divides by zero as NumPy does, and fuses products with sums."""


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.lanes = dtype, 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"vector({dtype})")


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.lanes))


@intrinsic
def lanes(typing: Any, p: Any) -> Any:
    """The length of a vector of the numbers that p points to."""
    return types.intp(p), lambda context, *_: context.get_constant(types.intp, VectorType(p.dtype).lanes)


@intrinsic
def load(typing: Any, p: Any, count: Any) -> Any:
    """The first `count` numbers at p, as far as a vector holds them, and then zeros."""
    vector = VectorType(p.dtype)
    return vector(p, types.intp), lambda context, builder, _, args: _load(
        context, builder, p.dtype, args[0], args[1], vector.lanes
    )


@intrinsic
def load_doubles(typing: Any, p: Any, count: Any) -> Any:
    """As `load`, converted to double precision."""
    vector = VectorType(types.float64)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fpext(
            _load(context, builder, p.dtype, args[0], args[1], vector.lanes), context.get_value_type(vector)
        )

    return vector(p, types.intp), emit


@intrinsic
def put(typing: Any, p: Any, vector: Any, count: Any) -> Any:
    """Write the first `count` lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values, count = args[1:]
        address = builder.bitcast(args[0], values.type.as_pointer())
        with builder.if_else(builder.icmp_signed(">=", count, count.type(vector.lanes))) as (whole, part):
            with whole:
                builder.store(values, address, align=1)
            with part:
                operands = values, address, I32(1), _mask(builder, count, vector.lanes)
                _call(builder, f"llvm.masked.store.{_suffix(values.type)}.p0", ir.VoidType(), *operands)

    return types.none(p, vector, types.intp), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = args[0]
        while half := values.type.count // 2:
            values = builder.fadd(*(_pick(builder, values, range(first, first + half)) for first in (0, half)))
        return builder.extract_element(values, I32(0))

    return vector.dtype(vector), emit


@intrinsic
def substitute(typing: Any, vector: Any, triangle: Any) -> Any:
    """The x with x(I + U) = `vector`, where `triangle` points to the rows of a strictly upper triangular U."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, rows = args[0], builder.bitcast(args[1], args[0].type.as_pointer())
        for t in range(vector.lanes - 1):
            row = builder.load(builder.gep(rows, [I32(t)]), align=1)
            x = builder.fsub(x, builder.fmul(_pick(builder, x, [t] * vector.lanes), row, flags=FUSED), flags=FUSED)
        return x

    return vector(vector, triangle), emit


@intrinsic
def prefetch(typing: Any, p: Any) -> Any:
    """Ask for the cache line at p, which need not be a valid address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(args[0], ir.IntType(8).as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, I32(0), I32(3), I32(1))

    return types.none(p), emit


@intrinsic
def keep_loops_plain(typing: Any) -> Any:
    """Keep LLVM from unrolling or vectorizing this function's loops, which slows short ones and the compilation."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")

    return types.none(), emit


@intrinsic
def flush_denormals(typing: Any, wanted: Any) -> Any:
    """Set whether this thread rounds denormal results to zero, and return whether it did.

    It acts on x86 alone, where an operation on a denormal number can take a hundred times as long.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not builder.module.triple.startswith("x86_64"):
            return args[0]
        bit, register = I32(1 << 15), builder.alloca(I32)
        address = builder.bitcast(register, ir.IntType(8).as_pointer())
        _call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), address)
        before = builder.load(register)
        builder.store(
            builder.select(args[0], builder.or_(before, bit), builder.and_(before, builder.not_(bit))), register
        )
        _call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), address)
        return builder.icmp_unsigned("!=", builder.and_(before, bit), I32(0))

    return types.boolean(types.boolean), emit


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def result(typing: Any) -> Any:
        return lambda left, right: left if isinstance(left, VectorType) and right in (left, left.dtype) else None

    @lower_builtin(operation, VectorType, VectorType)
    @lower_builtin(operation, VectorType, types.Float)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = args
        right = right if right.type == left.type else _repeat(builder, right, left.type.count)
        return getattr(builder, instruction)(left, right, flags=FUSED)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _load(context: Any, builder: Any, dtype: Any, p: Any, count: Any, length: int) -> Any:
    kind = ir.VectorType(context.get_value_type(dtype), length)
    operands = builder.bitcast(p, kind.as_pointer()), I32(1), _mask(builder, count, length), kind(None)
    return _call(builder, f"llvm.masked.load.{_suffix(kind)}.p0", kind, *operands)


def _mask(builder: Any, count: Any, length: int) -> Any:
    numbers = ir.VectorType(I32, length)(list(range(length)))
    return builder.icmp_signed("<", numbers, _repeat(builder, builder.trunc(count, I32), length))


def _repeat(builder: Any, number: Any, length: int) -> Any:
    return _pick(builder, builder.insert_element(ir.VectorType(number.type, 1)(None), number, I32(0)), [0] * length)


def _pick(builder: Any, values: Any, chosen: Any) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(I32, len(chosen))(list(chosen)))


def _suffix(kind: Any) -> str:
    return f"v{kind.count}{kind.element.intrinsic_name}"


def _call(builder: Any, name: str, returned: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(returned, [operand.type for operand in operands])
    return builder.call(builder.module.declare_intrinsic(name, fnty=kind), operands)
