"""LU factors that follow a basis through its exchanges, by the update of Forrest and Tomlin (1972).

An exchange gives up one pivot and appends another. U gains the column L⁻¹a, the spike. L gains a row that clears the
old pivot's row of U, and its entries are those of U⁻ᵀe. Both are the first halves of the solves that a simplex
iteration makes anyway. Nothing is deleted: an old pivot's inverse is set to zero, and the solves with U pass over it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.basis.border import Border, Scattered, add, backward, extend, forward
from pipeline.linalg.basis.lu import LU
from pipeline.linalg.basis.storage import Array, Lines
from pipeline.linalg.basis.triangle import Triangle

MOST_UPDATES = 8000
DRIFT = 1e-7
"""The relative difference between two ways to compute a pivot at which the factors are too inaccurate to update."""
LONGEST_WORK = 2e8
"""About a fifth of a second. Unless a factorization costs more, one is due after that, and the time can be checked."""
TALLY = np.dtype([(name, np.int64) for name in ("updates", "spike_end", "row_end", "border_work", "work", "cost")])
"""`cost` is the work of the last factorization, and the two ends are those of the borders' scratch entries."""


class Packed(NamedTuple):
    """Room for the nonzeros of a vector. Whoever fills it returns their number."""

    indices: Array
    values: Vector

    @classmethod
    def empty(cls, size: int) -> "Packed":
        return cls(np.empty(size, np.uint32), np.empty(size))


class Factors(NamedTuple):
    triangles: tuple[Triangle, ...]
    rows: Indices
    place: Indices
    """These three are those of the `LU`."""
    basic: Indices
    """The column of each pivot."""
    position: Indices
    """The pivot of each column, or −1 if it is not basic."""
    inverses: Vector
    """Of the pivots."""
    L: Border
    U: Border
    x: Scattered
    tally: Any

    @classmethod
    def of(cls, lu: LU, columns: int, cost: int) -> "Factors":
        m = lu.rows.size
        most = min(MOST_UPDATES, m + 100)
        position, tally = np.full(columns, -1), np.zeros(1, TALLY)[0]
        position[lu.basic], tally["cost"] = np.arange(m), cost
        basic, inverses = np.r_[lu.basic, np.zeros(most, np.int64)], np.r_[1 / lu.pivots, np.zeros(most)]
        L, U = (Border.empty(m, most, min(most * m, 2 * lu.entries + 100_000) + 2 * (m + most)) for _ in "LU")
        return cls(lu.triangles, lu.rows, lu.place, basic, position, inverses, L, U, Scattered.empty(m + most), tally)


def example() -> Factors:
    """Of the right types, for the kernels' signatures."""
    indices, short = np.zeros(1, np.int64), np.zeros(1, np.uint32)
    return Factors.of(LU(indices, indices, np.ones(1), indices, ((short, short, short, np.ones(1)),) * 4), 1, 0)


FACTORS, PACKED, INTEGER = typeof(example()), typeof(Packed.empty(1)), typeof(0)
_LINES = typeof((np.empty(0, np.uint32), *Packed.empty(0)))


@njit((FACTORS,), cache=True)
def is_stale(f: Factors) -> bool:
    """Whether there is no room for an update, or the updates have cost the solves as much as new factors would."""
    tally, size = f.tally, f.basic.size
    used = max(f.L.starts[tally.updates], f.U.starts[tally.updates])
    is_full = f.rows.size + tally.updates == size or used + size >= f.L.values.size
    return is_full or tally.border_work > tally.cost or tally.work > max(LONGEST_WORK, 10 * tally.cost)


@njit((FACTORS, _LINES, INTEGER), cache=True)
def begin_column(f: Factors, columns: Lines, j: int) -> None:
    """The spike of column j."""
    (starts, indices, values), (x, bits), tally = columns, f.x, f.tally
    for p in range(starts[j], starts[j + 1]):
        add(x, bits, f.place[indices[p]], values[p])
    start = np.int64(f.U.starts[tally.updates])
    tally.spike_end, work = forward(f.triangles[0], f.L, x[:0], f.x, f.U.indices, f.U.values, start)
    tally.border_work += work
    tally.work += work + bits.size + 20 * (tally.spike_end - start)


@njit((FACTORS, PACKED), cache=True)
def finish_column(f: Factors, out: Packed) -> int:
    """B⁻¹a from its spike. The indices are those of the basic columns."""
    (x, bits), tally, (indices, values) = f.x, f.tally, out
    for p in range(f.U.starts[tally.updates], tally.spike_end):
        add(x, bits, f.U.indices[p], f.U.values[p])
    count, work = backward(f.triangles[1], f.U, f.inverses, f.x, indices, values, 0)
    for k in range(count):
        indices[k], values[k] = f.basic[indices[k]], values[k] * f.inverses[indices[k]]
    tally.border_work += work
    tally.work += work + bits.size + 30 * count
    return count


@njit((FACTORS, INTEGER), cache=True)
def begin_row(f: Factors, j: int) -> None:
    """U⁻ᵀe for the pivot of the basic column j."""
    (x, bits), tally = f.x, f.tally
    add(x, bits, f.position[j], 1.0)
    start = np.int64(f.L.starts[tally.updates])
    tally.row_end, work = forward(f.triangles[2], f.U, f.inverses, f.x, f.L.indices, f.L.values, start)
    tally.border_work += work
    tally.work += work + bits.size + 20 * (tally.row_end - start)


@njit((FACTORS, INTEGER, PACKED), cache=True)
def finish_row(f: Factors, j: int, out: Packed) -> int:
    """The row of B⁻¹ that belongs to the basic column j, after `begin_row`."""
    (x, bits), tally, (indices, values), count = f.x, f.tally, out, 0
    for p in range(f.L.starts[tally.updates], tally.row_end):
        add(x, bits, f.L.indices[p], f.L.values[p])
    found, work = backward(f.triangles[3], f.L, x[:0], f.x, indices, values, 0)
    inverse = f.inverses[f.position[j]]
    for k in range(found):
        if indices[k] < f.rows.size:
            indices[count], values[count] = f.rows[indices[k]], values[k] * inverse
            count += 1
    tally.border_work += work
    tally.work += work + bits.size + 30 * found
    return count


@njit((FACTORS, INTEGER, INTEGER, typeof(0.0)), cache=True, error_model="numpy")
def replace(f: Factors, leaving: int, entering: int, pivot: float) -> bool:
    """Exchange two columns, after `begin_row` for the one and `begin_column` for the other.

    `pivot` is their entry of the tableau. If updated factors do not reproduce it, nothing is done and False returned.
    """
    x, L, U, tally, old = f.x.values, f.L, f.U, f.tally, f.position[leaving]
    count, diagonal, new = tally.updates, 0.0, f.rows.size + tally.updates
    for p in range(U.starts[count], tally.spike_end):
        x[U.indices[p]] = U.values[p]
    for p in range(L.starts[count], tally.row_end):
        diagonal += L.values[p] * x[L.indices[p]]
    for p in range(U.starts[count], tally.spike_end):
        x[U.indices[p]] = 0.0
    if not abs(diagonal * f.inverses[old] - pivot) <= DRIFT * abs(pivot):
        if count:
            return False
        diagonal = pivot / f.inverses[old]
    extend(L, count, new, tally.row_end, -1.0)
    extend(U, count, new, tally.spike_end, 1 / diagonal)
    f.basic[new], f.position[entering], f.position[leaving] = entering, new, -1
    f.inverses[new], f.inverses[old] = 1 / diagonal, 0.0
    tally.updates += 1
    return True
