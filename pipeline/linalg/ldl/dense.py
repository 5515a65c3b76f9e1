"""The dense kernels of the factorization, in double or single precision, on panels that are stored by rows.

They take the place of BLAS. Most updates are too small to repay its packing of both operands, and it cannot subtract a
product from scattered rows and columns.
"""

from pipeline.linalg.ldl.pointers import Pointer
from pipeline.linalg.ldl.simd import inner_kernel, keep_loops_plain, lanes, load, prefetch, put, substitute
from pipeline.linalg.ldl.symbolic import WIDEST

TILE_ROWS = 6
"""A tile of six vectors fills 12 of the 16 registers of AVX2, which leaves room for the operands."""
MIN_VECTOR_WIDTH = 4
"""Fewer columns are eliminated one number at a time."""
SCRATCH = (WIDEST + TILE_ROWS) * WIDEST
"""The numbers that a thread needs for a packed operand and a tile."""


@inner_kernel
def subtract_tiles(
    panel: Pointer,
    offsets: Pointer,
    rows: Pointer,
    A: Pointer,
    stride: int,
    pivots: Pointer,
    k: int,
    n: int,
    low: int,
    high: int,
    scratch: Pointer,
) -> None:
    """Subtract rows `low` to `high` of AD(A's first n rows)ᵀ from a panel, where A has k columns.

    Row i of A belongs to the matrix's row `rows[i]`, and the matrix's entry (r, c) is `panel[offsets[r] + c]`.
    It may also change entries above the diagonal, which are never used.
    """
    keep_loops_plain()
    width, tile = lanes(A), scratch + WIDEST * WIDEST
    zero = load(A, 0)
    for j in range(0, n, width):  # pack DAᵀ into strips of one vector's width
        packed = scratch + j * k
        if n - j < width:
            for t in range(k):
                put(packed + t * width, zero, width)
        for c in range(min(width, n - j)):
            source = A + (j + c) * stride
            for t in range(0, k, width):
                prefetch(source + (4 * stride + 96 + t))
            for t in range(k):
                packed[t * width + c] = pivots[t] * source[t]
    for i in range(low, high, TILE_ROWS):
        last = min(TILE_ROWS, high - i) - 1  # a short tile repeats its last row, and discards the copies
        a0 = A + i * stride
        a1, a2, a3 = a0 + min(1, last) * stride, a0 + min(2, last) * stride, a0 + min(3, last) * stride
        a4, a5, ahead = a0 + min(4, last) * stride, a0 + last * stride, a0 + TILE_ROWS * stride
        for j in range(0, min(n, i + TILE_ROWS), width):
            packed = scratch + j * k
            c0 = c1 = c2 = c3 = c4 = c5 = zero
            for t in range(k):
                b = load(packed + t * width, width)
                prefetch(ahead + TILE_ROWS * t)
                c0, c1, c2 = c0 + b * a0[t], c1 + b * a1[t], c2 + b * a2[t]
                c3, c4, c5 = c3 + b * a3[t], c4 + b * a4[t], c5 + b * a5[t]
            put(tile, c0, width)
            put(tile + width, c1, width)
            put(tile + 2 * width, c2, width)
            put(tile + 3 * width, c3, width)
            put(tile + 4 * width, c4, width)
            put(tile + 5 * width, c5, width)
            if j + width <= n and rows[j + width - 1] - rows[j] == width - 1:
                for r in range(last + 1):
                    target = panel + offsets[rows[i + r]] + rows[j]
                    put(target, load(target, width) - load(tile + r * width, width), width)
            elif last == TILE_ROWS - 1:
                r0, r1, r2 = panel + offsets[rows[i]], panel + offsets[rows[i + 1]], panel + offsets[rows[i + 2]]
                r3, r4, r5 = panel + offsets[rows[i + 3]], panel + offsets[rows[i + 4]], panel + offsets[rows[i + 5]]
                for c in range(min(width, n - j)):
                    column = rows[j + c]
                    r0[column] -= tile[c]
                    r1[column] -= tile[c + width]
                    r2[column] -= tile[c + 2 * width]
                    r3[column] -= tile[c + 3 * width]
                    r4[column] -= tile[c + 4 * width]
                    r5[column] -= tile[c + 5 * width]
            else:
                for r in range(last + 1):
                    target = panel + offsets[rows[i + r]]
                    for c in range(min(width, n - j)):
                        target[rows[j + c]] -= tile[r * width + c]


@inner_kernel
def eliminate(
    panel: Pointer,
    offsets: Pointer,
    rows: Pointer,
    pivots: Pointer,
    width: int,
    low: int,
    high: int,
    floor: float,
    scratch: Pointer,
) -> None:
    """Turn rows `low` to `high` of an updated panel into those of L, by groups of columns that fill a vector.

    With `low` zero it also finds the pivots, which hold the matrix's diagonal until then. Otherwise they must be known.
    """
    keep_loops_plain()
    group = lanes(panel)
    for first in range(0, width, group):
        n, A = min(group, width - first), panel + first * width
        if first:
            top, bottom = max(low - first, 0), high - first
            subtract_tiles(panel, offsets, rows + first, A, width, pivots, first, n, top, bottom, scratch)
        end = high if n < MIN_VECTOR_WIDTH else first + n
        for j in range(first, first + n):
            for t in range(first, j):
                factor = pivots[t] * panel[j * width + t]
                for i in range(max(low, j), end):
                    panel[i * width + j] -= factor * panel[i * width + t]
            if not low and not (floor and panel[j * width + j] / pivots[j] < floor):
                pivots[j] = panel[j * width + j]
            inverse = 1 / pivots[j]
            for i in range(max(low, j + 1), end):
                panel[i * width + j] *= inverse
        if end < high:  # the rows below the group's own triangle, a vector at a time
            inverses = scratch + group * group
            for t in range(group):
                put(scratch + t * group, load(panel, 0), group)
            for j in range(n):
                inverses[j] = 1 / pivots[first + j]
                for t in range(j):
                    scratch[t * group + j] = A[j * width + first + t]
            scale = load(inverses, n)
            for i in range(max(low, end), high):
                row = panel + i * width + first
                put(row, substitute(load(row, n), scratch) * scale, n)
