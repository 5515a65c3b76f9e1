"""A sparse matrix in slices of eight rows, for fast products and the residuals of multigrid.

On a grid, neighbouring rows have their nonzeros on the same diagonals. Such a slice is stored by its diagonals, and its
rows are multiplied at once in a SIMD register. Equal slices share their storage, so where the coefficients are
piecewise constant the matrix stays in the cache. Any other slice is multiplied row by row.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

from pipeline.contracts import Indices, Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.rows import CSR, Arrays, Rows, Unsigned
from pipeline.linalg.team import parts_for, span, spread
from pipeline.linalg.vectors import rank, scaled

HEIGHT = 8
MAX_FILL = 2
"""The diagonals of a slice may hold this multiple of its nonzeros."""
REMEMBERED = 65521
"""Earlier slices, by their hash, with which a new one may be compared. It is a prime."""
Slices = tuple[Indices, Indices, Vector]
"""The range of each slice's diagonals, which is empty if it has none; their offsets; and their values, eight each."""
SLICES, V = "Tuple((i8[:, ::1], i8[::1], f8[::1]))", "f8[::1]"
_NO_WEIGHTS = np.empty(0)


class Stencils:
    def __init__(self, M: Matrix | Rows) -> None:
        rows = Rows.of(M)
        self.rows, self.slices, self.shape = rows.arrays, _sliced(*rows), rows.shape
        self._zero = np.zeros(self.shape[0])
        diagonals = np.diff(self.slices[0]).ravel()
        self.work = int(2 * diagonals.sum() + rows.lengths[diagonals.repeat(HEIGHT)[: self.shape[0]] == 0].sum())

    def product(self, x: Vector) -> Vector:
        return self.residual(self._zero, scaled(-1.0, x))

    def residual(self, b: Vector, x: Vector) -> Vector:
        """b − Mx."""
        return self.relaxed(b, x, _NO_WEIGHTS)

    def relaxed(self, b: Vector, x: Vector, weights: Vector) -> Vector:
        """x + diag(weights)(b − Mx)."""
        if (b.size, x.size) != self.shape:
            raise ValueError(f"a matrix of shape {self.shape} cannot take vectors of {b.size} and {x.size} numbers")
        _relax(self.rows, self.slices, b, x, weights, result := np.empty(b.size), self.work)
        return result


@njit(f"{SLICES}({CSR}, i8)", cache=True)
def _sliced(starts: Indices, columns: Unsigned, values: Vector, width: int) -> Slices:
    height, room = starts.size - 1, MAX_FILL * columns.size // HEIGHT + 1
    ranges = np.zeros(((height + HEIGHT - 1) // HEIGHT, 2), np.int64)
    offsets, table, used = np.empty(room, np.int64), np.empty(HEIGHT * room), 0
    place, earlier = np.zeros(height + width, np.int64), np.zeros(REMEMBERED, np.int64)
    for k in range(height // HEIGHT):
        top, end, digest, fits = HEIGHT * k, used, 0, True
        limit = used + MAX_FILL * (starts[top + HEIGHT] - starts[top]) // HEIGHT
        for lane in range(HEIGHT):
            for p in range(starts[top + lane], starts[top + lane + 1]):
                offset = np.int64(columns[p]) - top - lane
                d = place[height + offset]
                if not (used <= d < end and offsets[d] == offset):
                    fits = bool(end < limit and 0 <= top + offset <= width - HEIGHT)
                    if not fits:
                        break
                    d = place[height + offset] = end
                    offsets[d], end = offset, end + 1
                    for q in range(HEIGHT * d, HEIGHT * end):
                        table[q] = 0.0
                table[HEIGHT * d + lane] += values[p]
                digest = 31 * digest + offset + lane + rank(values[p]) % REMEMBERED
            if not fits:
                break
        if not fits:
            continue
        twin = earlier[digest % REMEMBERED]
        first, is_equal = ranges[twin, 0], ranges[twin, 1] - ranges[twin, 0] == end - used
        for q in range(HEIGHT * (end - used) if is_equal else 0):
            is_equal &= offsets[first + q // HEIGHT] == offsets[used + q // HEIGHT]
            is_equal &= table[HEIGHT * first + q] == table[HEIGHT * used + q]
        ranges[k, 0], ranges[k, 1] = (first, first + end - used) if is_equal else (used, end)
        if not is_equal:
            earlier[digest % REMEMBERED], used = k, end
    return ranges, offsets[:used].copy(), table[: HEIGHT * used].copy()


@intrinsic
def _subtract_diagonals(typing: Any, slices: Any, first: Any, end: Any, top: Any, b: Any, x: Any, result: Any) -> Any:
    """The eight rows of b − Mx from `top` on, where M has the diagonals first < end. Numba would not use SIMD here."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        lanes, (slices, first, end, top, *vectors) = ir.VectorType(ir.DoubleType(), HEIGHT), arguments
        arrays = [builder.extract_value(slices, 1), builder.extract_value(slices, 2), *vectors]
        offsets, table, b, x, result = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip([*signature.args[0].types[1:], *signature.args[4:]], arrays, strict=True)
        )

        def eight(array: Any, start: Any) -> Any:
            return builder.bitcast(builder.gep(array, [start]), lanes.as_pointer())

        given, before = builder.load(eight(b, top), align=8), builder.block
        loop, after = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(loop)
        builder.position_at_end(loop)
        d, total = builder.phi(first.type), builder.phi(lanes)
        column = builder.add(top, builder.load(builder.gep(offsets, [d])))
        factors = (builder.load(eight(*at), align=8) for at in ((table, builder.mul(d, d.type(HEIGHT))), (x, column)))
        left = builder.fsub(total, builder.fmul(*factors, flags=["contract"]), flags=["contract"])
        following = builder.add(d, d.type(1))
        for variable, initial, later in (d, first, following), (total, given, left):
            variable.add_incoming(initial, before)
            variable.add_incoming(later, loop)
        builder.cbranch(builder.icmp_signed("<", following, end), loop, after)
        builder.position_at_end(after)
        builder.store(left, eight(result, top), align=8)

    return types.void(slices, types.intp, types.intp, types.intp, b, x, result), generate


@register_jitable(fastmath={"contract"})
def _relax_part(
    part: int, parts: int, rows: Arrays, slices: Slices, b: Vector, x: Vector, weights: Vector, result: Vector
) -> None:
    (starts, columns, values), ranges = rows, slices[0]
    for k in span(part, parts, len(ranges)):
        top, bottom = np.uintp(HEIGHT * k), np.uintp(min(HEIGHT * (k + 1), b.size))
        if ranges[k, 0] < ranges[k, 1]:
            _subtract_diagonals(slices, ranges[k, 0], ranges[k, 1], HEIGHT * k, b, x, result)
        else:
            for i in range(top, bottom):
                total = b[i]
                for p in range(np.uintp(starts[i]), np.uintp(starts[i + np.uintp(1)])):
                    total -= values[p] * x[columns[p]]
                result[i] = total
        if weights.size:
            for i in range(top, bottom):
                result[i] = x[i] + weights[i] * result[i]


@njit(f"void(Tuple(({CSR})), {SLICES}, {V}, {V}, {V}, {V}, i8)", cache=True)
def _relax(rows: Arrays, slices: Slices, b: Vector, x: Vector, weights: Vector, result: Vector, work: int) -> None:
    parts = parts_for(work)
    spread(_relax_part, parts, (parts, rows, slices, b, x, weights, result))
