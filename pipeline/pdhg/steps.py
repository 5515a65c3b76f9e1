"""The passes of one step. They work on the displacement from the anchor (x₀, y₀), in single precision.

For that displacement, with c, the bounds and the row bounds shifted to the anchor, step k is

    x⁺ = clip((x + τ(Aᵀy − c)) / (1 + τq), lower, upper),        x̄ = 2x⁺ − x,
    y⁺ = clip(−y₀, t + σ row_lower, t + σ row_upper),            t = y − σAx̄,
    (x, y) ← (x̄, 2y⁺ − y) (k + 1) / (k + 2).

The anchor drops out of Halpern's average, so x need not be stored beside x̄. Rounding errors are relative to the
displacement, and each restart shifts the data afresh in double precision, as iterative refinement does.
"""

import numpy as np
from numba.extending import register_jitable

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share_rows, split
from pipeline.pdhg.sliced import HEIGHT, SLICED, Singles, Sliced, multiply

CURRENT, NEXT, LOWER, UPPER, OFFSET, SHRINK = range(6)
"""The lines of a table, for the variables or the rows. They hold x̄ or y; x⁺ or y⁺, and before that the product that
they are made from; the two bounds; c or −y₀; and for the variables 1 / (1 + τq)."""
BLOCK = 1024
"""Entries whose product is still in the first cache when they are updated."""
TABLE, V = "f4[:, ::1]", "f8[::1]"


@njit(f"void({TABLE}, f4, i8, i8, i8)", cache=True, fastmath={"contract", "nnan", "nsz"})
def primal_step(table: Singles, tau: float, k: int, first: int, end: int) -> None:
    weight = np.float32(k / (k + 1))
    for j in range(np.uintp(first), np.uintp(end)):
        x = weight * table[CURRENT, j]
        moved = (x + tau * (table[NEXT, j] - table[OFFSET, j])) * table[SHRINK, j]
        table[NEXT, j] = new = min(max(moved, table[LOWER, j]), table[UPPER, j])
        table[CURRENT, j] = new + new - x


@njit(f"void({TABLE}, f4, i8, i8, i8)", cache=True, fastmath={"contract", "nnan", "nsz"})
def dual_step(table: Singles, sigma: float, k: int, first: int, end: int) -> None:
    weight = np.float32((k + 1) / (k + 2))
    for i in range(np.uintp(first), np.uintp(end)):
        y, Ax = table[CURRENT, i], table[NEXT, i]
        low, high = y + sigma * (table[LOWER, i] - Ax), y + sigma * (table[UPPER, i] - Ax)
        table[NEXT, i] = new = min(max(table[OFFSET, i], low), high)
        table[CURRENT, i] = weight * (new + new - y)


@njit(f"void(i8[::1], {SLICED}, f4[::1], {TABLE}, f4, i8, b1)", cache=True)
def _half_step(costs: Indices, M: Sliced, v: Singles, table: Singles, size: float, k: int, is_dual: bool) -> None:
    """Each thread reads all of v, half of which another has just written. So a share must be larger than usual."""
    slices = share_rows(split(costs[-1] // 4), costs)
    stop = HEIGHT * np.int64(slices.stop)
    for first in range(HEIGHT * np.int64(slices.start), stop, BLOCK):
        end = min(first + BLOCK, stop)
        multiply(M, v, table[NEXT], first, end)
        if is_dual:
            dual_step(table, size, k, first, end)
        else:
            primal_step(table, size, k, first, end)


@register_jitable
def _costs(starts: Indices) -> Indices:
    """The work before each slice. To update an entry costs about as much as two nonzeros."""
    costs = np.empty(starts.size, np.int64)
    for k in range(starts.size):
        costs[k] = starts[k] + 2 * HEIGHT * k
    return costs


@njit(f"void({SLICED}, {SLICED}, {TABLE}, {TABLE}, f4, f4, i8, i8)", cache=True, nogil=True)
def fused_steps(
    A: Sliced, AT: Sliced, primal: Singles, dual: Singles, tau: float, sigma: float, begin: int, stop: int
) -> None:
    """The steps in range(begin, stop), each with one pass over each matrix and each table."""
    columns, rows = _costs(AT[0]), _costs(A[0])
    for k in range(begin, stop):
        _half_step(columns, AT, dual[CURRENT], primal, tau, k, False)
        _half_step(rows, A, primal[CURRENT], dual, sigma, k, True)


@njit(f"f8(f4[::1], f4[::1], {TABLE}, i8, f8, f8)", cache=True, fastmath={"reassoc", "contract"})
def residual(dx: Singles, Adx: Singles, dual: Singles, k: int, weight: float, step: float) -> float:
    """√(ω‖Δx‖² + ‖Δy‖²/ω + 2ηΔyᵀAΔx) of the last of k steps. The squares need the range of double precision."""
    square = 0.0
    for j in range(dx.size):
        square += weight * dx[j] * dx[j]
    for i in range(Adx.size):
        dy = (1 + 1 / k) * dual[CURRENT, i] - dual[NEXT, i]
        square += dy * (dy * (1 / weight) + 2 * step * Adx[i])
    return np.sqrt(abs(square))


@njit(f"void({TABLE}, i8[::1], {V}, {V}, {V}, {V}, {V})", cache=True, error_model="numpy")
def shift(
    table: Singles, index: Indices, unit: Vector, lower: Vector, upper: Vector, at: Vector, offset: Vector
) -> None:
    """Fill a table for a new anchor, at which x or Ax is `at`. Its kth entry is that of index[k], in this unit."""
    for k in range(index.size):
        i, scale = np.uintp(index[k]), 1 / unit[k]
        table[LOWER, k], table[UPPER, k] = (lower[i] - at[i]) * scale, (upper[i] - at[i]) * scale
        table[CURRENT, k], table[NEXT, k], table[OFFSET, k] = 0.0, 0.0, offset[i] * unit[k]


@njit(f"void({TABLE}, i8[::1], {V}, {V}, {V}, {V})", cache=True)
def add_primal(table: Singles, index: Indices, unit: Vector, lower: Vector, upper: Vector, x: Vector) -> None:
    """x₀ becomes x⁺. A variable that was clipped is put exactly on its bound."""
    for k in range(index.size):
        j, step = np.uintp(index[k]), table[NEXT, k]
        moved = x[j] + unit[k] * step
        x[j] = lower[j] if step <= table[LOWER, k] else upper[j] if step >= table[UPPER, k] else moved


@njit(f"void({TABLE}, i8[::1], {V}, {V})", cache=True, error_model="numpy")
def add_dual(table: Singles, index: Indices, unit: Vector, y: Vector) -> None:
    """y₀ becomes y⁺. The multiplier of an inactive row is exactly zero."""
    for k in range(index.size):
        i, step = np.uintp(index[k]), table[NEXT, k]
        y[i] = 0.0 if step == table[OFFSET, k] else y[i] + step / unit[k]


@njit(f"UniTuple({V}, 2)(UniTuple({V}, 4), UniTuple({V}, 4), {V}, {V})", cache=True, error_model="numpy")
def slacks(
    point: tuple[Vector, ...], bounds: tuple[Vector, ...], column_units: Vector, row_units: Vector
) -> tuple[Vector, Vector]:
    """How far each reduced cost is from moving its variable off a bound, and each inactive row from its bounds."""
    (x, y, Ax, gradient), (lower, upper, row_lower, row_upper) = point, bounds
    of_columns, of_rows = np.empty(x.size), np.empty(y.size)
    for j in range(x.size):
        of_columns[j] = (int(x[j] == lower[j]) - int(x[j] == upper[j])) * gradient[j] * column_units[j]
    for i in range(y.size):
        of_rows[i] = (y[i] == 0) * min(Ax[i] - row_lower[i], row_upper[i] - Ax[i]) / row_units[i]
    return of_columns, of_rows
