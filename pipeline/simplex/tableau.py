"""The columns and rows of the tableau B⁻¹M, and the ratio test, for minimizing cᵀx subject to Mx = 0 and bounds.

No variable has a stored status. One that is not basic may rise if it is below its upper bound, and then needs a
reduced cost z ≥ 0. It may fall if it is above its lower bound, and then needs z ≤ 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import Array, Lines
from pipeline.linalg.basis.updated import (
    FACTORS,
    INTEGER,
    PACKED,
    Factors,
    Packed,
    begin_column,
    begin_row,
    finish_column,
    finish_row,
)

FEASIBLE = 1e-9
NO_BLOCK = -1


class Tableau(NamedTuple):
    columns: Lines
    rows: Lines
    """Both of M."""
    lower: Vector
    upper: Vector
    x: Vector
    z: Vector
    column: Packed
    row: Packed
    multipliers: Packed
    """The latest column of the tableau, its latest row, and the row of B⁻¹ which that came from."""
    gaps: Vector
    """For each entry of a ratio test, how far its variable is from the bound that it moves towards."""
    sums: Vector
    """Zeros, between calls."""
    tolerance: float = FEASIBLE
    """By how much a value or a reduced cost may pass its bound."""

    @classmethod
    def of(cls, columns: Lines, rows: Lines, lower: Vector, upper: Vector) -> "Tableau":
        n = lower.size
        x, z, gaps, sums = (np.zeros(n) for _ in range(4))
        room = 2 * rows[0].size + 100
        return cls(
            columns, rows, lower, upper, x, z, Packed.empty(room), Packed.empty(n + 1), Packed.empty(room), gaps, sums
        )


_LINES: tuple[Array, Array, Vector] = (np.empty(0, np.uint32), *Packed.empty(0))
TABLEAU, REAL, VECTOR = typeof(Tableau.of(_LINES, _LINES, np.empty(0), np.empty(0))), typeof(0.0), typeof(np.empty(0))


def kernel(*arguments: Any) -> Any:
    """Compiles, at import, a function of the tableau, the factors, and arguments of these types."""
    return njit((TABLEAU, FACTORS, *arguments), cache=True, error_model="numpy")


@kernel(INTEGER)
def column_of(t: Tableau, f: Factors, j: int) -> int:
    """Fill `t.column` for the nonbasic j. As j rises by 1, the basic variables fall by these amounts."""
    begin_column(f, t.columns, j)
    return finish_column(f, t.column)


@kernel(INTEGER)
def row_of(t: Tableau, f: Factors, j: int) -> int:
    """Fill `t.row` for the basic j. As its reduced cost rises by 1, those that are not fixed rise by these amounts."""
    (starts, indices, values), (found, entries), (rows, multipliers) = t.rows, t.row, t.multipliers
    sums, position, lower, upper, count, kept, work = t.sums, f.position, t.lower, t.upper, 0, 0, 0
    begin_row(f, j)
    for k in range(finish_row(f, j, t.multipliers)):
        i, multiplier = rows[k], multipliers[k]
        for p in range(starts[i], starts[i + 1]):
            q = found[np.uint64(count)] = indices[p]
            count += sums[q] == 0
            sums[q] = (sums[q] + multiplier * values[p]) or 1e-300  # a zero would list it again
        work += int(starts[i + 1]) - int(starts[i])
    for k in range(count):
        q = found[k]
        found[np.uint64(kept)], entries[np.uint64(kept)], sums[q] = q, sums[q], 0.0
        kept += abs(entries[np.uint64(kept)]) > 1e-13 and position[q] < 0 and lower[q] < upper[q]
    f.tally.work += 3 * work + 15 * count
    return kept


@njit((TABLEAU, INTEGER, REAL), cache=True)
def primal_gaps(t: Tableau, count: int, sign: float) -> None:
    """For a move of the column's variable in the direction `sign`."""
    (indices, values), x, lower, upper, gaps = t.column, t.x, t.lower, t.upper, t.gaps
    for k in range(count):
        j = indices[k]
        gaps[k] = x[j] - lower[j] if sign * values[k] > 0 else upper[j] - x[j]


@njit((TABLEAU, INTEGER, REAL), cache=True)
def dual_gaps(t: Tableau, count: int, sign: float) -> None:
    """For a move of the reduced cost of the row's variable in the direction `sign`."""
    (indices, values), x, z, lower, upper, gaps = t.row, t.x, t.z, t.lower, t.upper, t.gaps
    for k in range(count):
        j = indices[k]
        if sign * values[k] < 0:
            gaps[k] = z[j] if x[j] < upper[j] else np.inf
        else:
            gaps[k] = -z[j] if x[j] > lower[j] else np.inf


@njit((TABLEAU, VECTOR, INTEGER, REAL, REAL), cache=True, error_model="numpy")
def ratio_test(t: Tableau, entries: Vector, count: int, limit: float, least_pivot: float) -> tuple[int, float]:
    """The entry that ends a step before `limit`, or NO_BLOCK; and the step.

    This is the test of Harris (1973): the gaps are first widened by a part of the tolerance, and the largest entry that
    blocks within the widened step is the pivot.
    """
    gaps, widened, chosen = t.gaps, limit, NO_BLOCK
    for k in range(count):
        size, gap = abs(entries[k]), max(gaps[k] + t.tolerance / 2, 0.0)
        if size > least_pivot and gap < widened * size:
            widened, chosen = gap / size, k
    if chosen == NO_BLOCK:
        return NO_BLOCK, limit
    largest = abs(entries[chosen])
    for k in range(count):
        if abs(entries[k]) > largest and gaps[k] <= widened * abs(entries[k]):
            chosen, largest = k, abs(entries[k])
    return chosen, max(gaps[chosen], 0.0) / largest


@njit((VECTOR, PACKED, INTEGER, REAL), cache=True)
def add_multiple(v: Vector, line: Packed, count: int, factor: float) -> None:
    indices, values = line
    for k in range(count if factor else 0):
        v[indices[k]] += factor * values[k]
