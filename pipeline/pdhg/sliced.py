"""A sparse matrix in single precision, stored in slices of eight rows that are multiplied at once (sliced ELLPACK).

Each slice is padded with zeros to its longest row. With the rows sorted by length there is little padding, and the
processor predicts where each slice ends. On the short rows of an LP a product takes about 0.4 of the time of CSR's.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.rows import CSR, Unsigned, starts_of

HEIGHT = 8
Singles = NDArray[np.float32]
Sliced = tuple[Indices, Unsigned, Singles]
"""Where each slice starts, and the columns and values: the first nonzero of each of its rows, then the second, ..."""
SLICED = "Tuple((i8[::1], u4[::1], f4[::1]))"


def layout(lengths: Indices) -> tuple[Indices, Sliced]:
    """The order of rows of these lengths, the longest first, and a matrix of zeros with room for them."""
    order = np.argsort((-lengths).astype(np.int16 if lengths.max(initial=0) < 2**15 else np.int64), kind="stable")
    starts = starts_of(HEIGHT * lengths[order[::HEIGHT]])
    return order, (starts, np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], np.float32))


@njit(f"void({CSR}, i8[::1], i8[::1], f8[::1], f8[::1], {SLICED}, {SLICED})", cache=True)
def fill(
    starts: Indices,
    columns: Unsigned,
    values: Vector,
    row_place: Indices,
    column_place: Indices,
    left: Vector,
    right: Vector,
    M: Sliced,
    MT: Sliced,
) -> None:
    """Write a CSR matrix to M and its transpose to MT, with its rows and columns scaled and moved to their places."""
    ends = MT[0][column_place // HEIGHT] + column_place % HEIGHT
    for i, row in enumerate(row_place):
        end = np.uintp(M[0][row // HEIGHT] + row % HEIGHT)
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            j = columns[p]
            M[2][end] = MT[2][np.uintp(ends[j])] = left[i] * values[p] * right[j]
            M[1][end], MT[1][np.uintp(ends[j])] = column_place[j], row
            end += np.uintp(HEIGHT)
            ends[j] += HEIGHT


@intrinsic
def _multiply_slice(_: Any, columns: Any, values: Any, start: Any, end: Any, v: Any, product: Any, row: Any) -> Any:
    """Sums in one SIMD register. LLVM does not vectorize indexed loads by itself, and scalar code is 40 % slower."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        columns, values, start, end, v, product, row = (
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        index, register = ir.IntType(64), ir.VectorType(ir.FloatType(), HEIGHT)
        before, test, body, after = builder.block, *(builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        p, total = builder.phi(index), builder.phi(register)
        p.add_incoming(start, before)
        total.add_incoming(register(None), before)
        builder.cbranch(builder.icmp_signed("<", p, end), body, after)

        builder.position_at_end(body)
        gathered = register(None)
        for lane in map(index, range(HEIGHT)):
            column = builder.zext(builder.load(builder.gep(columns, [builder.add(p, lane)])), index)
            gathered = builder.insert_element(gathered, builder.load(builder.gep(v, [column])), lane)
        factors = builder.load(builder.bitcast(builder.gep(values, [p]), register.as_pointer()), align=4)
        total.add_incoming(builder.fadd(total, builder.fmul(factors, gathered)), body)
        p.add_incoming(builder.add(p, index(HEIGHT)), body)
        builder.branch(test)

        builder.position_at_end(after)
        builder.store(total, builder.bitcast(builder.gep(product, [row]), register.as_pointer()), align=4)

    return types.void(columns, values, types.int64, types.int64, v, product, types.int64), generate


@njit(f"void({SLICED}, f4[::1], f4[::1], i8, i8)", cache=True)
def multiply(M: Sliced, v: Singles, product: Singles, first: int, end: int) -> None:
    """product[first:end] ← (Mv)[first:end], for multiples of `HEIGHT`."""
    starts, columns, values = M
    for k in range(first // HEIGHT, end // HEIGHT):
        _multiply_slice(columns, values, starts[k], starts[k + 1], v, product, HEIGHT * k)


@njit(f"Tuple((i8[::1], f8[::1], f8[::1]))({CSR}, i8)", cache=True)
def sums(starts: Indices, columns: Unsigned, values: Vector, width: int) -> tuple[Indices, Vector, Vector]:
    """The lengths of a CSR matrix's columns, and the absolute sums of its columns and of its rows."""
    lengths, by_column, by_row = np.zeros(width, np.int64), np.zeros(width), np.zeros(starts.size - 1)
    for i in range(by_row.size):
        total = 0.0
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            lengths[columns[p]] += 1
            by_column[columns[p]] += abs(values[p])
            total += abs(values[p])
        by_row[i] = total
    return lengths, by_column, by_row
