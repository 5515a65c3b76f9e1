"""The product form of the inverse: after k exchanges B⁻¹ is Eₖ ⋯ E₁(LU)⁻¹, where each E is I but for one column.

These columns are stored one after another. The entries of each row are also linked, latest first, so that a row of the
product costs only the entries that take part in it.
"""

from typing import TypeAlias

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import F8, FLAGS, NEGLIGIBLE, U4, Array
from pipeline.linalg.basis.triangle import SHIFT

Etas: TypeAlias = tuple[Array, Array, Array, Vector, Array, Array, Array]
"""For each E its start and its column's number; for each entry its row, value, E and link; each row's latest entry."""
ETAS = f"Tuple(({U4}, {U4}, {U4}, {F8}, {U4}, {U4}, {U4}))"
MOST = 4096
"""Exchanges between two factorizations."""


def empty_etas(m: int) -> Etas:
    size = min(MOST * m, 2_000_000) + 2 * m + 2
    starts, replaced, rows, owners, links, latest = (np.zeros(n, np.uint32) for n in (MOST + 1, MOST, *[size] * 3, m))
    starts[0] = 1  # entry 0 ends every chain of links
    return starts, replaced, rows, np.empty(size), owners, links, latest


@njit(f"void({ETAS}, i8, i8, i8)", cache=True, error_model="numpy")
def append(etas: Etas, count: int, diagonal: int, end: int) -> None:
    """Turn the column B⁻¹a, which was written after the last E, into the E that brings a in at entry `diagonal`."""
    starts, replaced, rows, values, owners, links, latest = etas
    if count == 0:
        latest[:] = 0
    starts[count + 1], replaced[count], inverse = end, rows[diagonal], 1 / values[diagonal]
    for p in range(starts[count], starts[count + 1]):
        values[p] *= -inverse
        owners[p], links[p], latest[rows[p]] = count, latest[rows[p]], p
    values[diagonal] = inverse


@njit(f"i8({ETAS}, i8, {F8}, {FLAGS})", cache=True, fastmath={"contract"})
def multiply(etas: Etas, count: int, x: Vector, marks: Array) -> int:
    """x ← Eₖ ⋯ E₁x for a sparse vector. Returns the work."""
    starts, replaced, rows, values, _, _, _ = etas
    work = count
    for e in range(count):
        value = x[replaced[e]]
        if abs(value) > NEGLIGIBLE:
            x[replaced[e]] = 0.0
            for p in range(starts[e], starts[e + 1]):
                x[rows[p]] += values[p] * value
                marks[rows[p] >> SHIFT] = True
            work += 10 + starts[e + 1] - starts[e]
    return work


@njit(f"i8({ETAS}, i8, {F8}, {FLAGS})", cache=True)
def last_row(etas: Etas, count: int, x: Vector, marks: Array) -> int:
    """Write to the empty x the row of Eₖ₋₁ ⋯ E₁ in which Eₖ makes its exchange. Returns the work.

    Going back from Eₖ, each E replaces one entry of the row by a sum. A new entry adds to the sums of the earlier ones
    until one of them replaces it in turn, and is final if none does.
    """
    _, replaced, _, values, owners, links, latest = etas
    sums, work = np.zeros(count), count
    sums[-1] = 1.0
    for e in range(count - 1, -1, -1):
        if abs(sums[e]) > NEGLIGIBLE:
            row, p = replaced[e], latest[replaced[e]]
            while p:
                work += 4
                if owners[p] < e:
                    sums[owners[p]] += values[p] * sums[e]
                    if replaced[owners[p]] == row:
                        break
                p = links[p]
            if not p:
                x[row], marks[row >> SHIFT] = sums[e], True
    return work
