"""The search for exchanges that enlarge the volume.

The tableau T = W_B^−½ B⁻¹[A I]W^½ is never formed. With a few columns G of normal random numbers, the sketch
Y = B⁻ᵀW_B^−½G estimates the norm of column j of T from aⱼᵀY, at the cost of aⱼ's entries. Each exchange changes Y by a
matrix of rank one, so a candidate that an earlier exchange has made pointless is passed over without a solve.
"""

import numpy as np

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.basis import etas as product
from pipeline.linalg.basis.etas import ETAS, MOST, Etas
from pipeline.linalg.basis.storage import F8, I8, LINES, Lines
from pipeline.linalg.basis.triangle import PROBES, SHIFT, TRIANGLE, Triangle, drain, solve_sparse

SMALLEST_PIVOT = 1e-7
"""Relative to its column, before weighting: the weights would otherwise magnify a rounding error into a pivot."""
DRIFT = 1e-6
"""How far a pivot computed from its row may be from the same one computed from its column."""
SEARCHED, DISCOURAGED, STALE, SPENT = range(4)
"""Why `exchange` returned: no candidate is left, the gains are too small, new factors are due, or no budget is left."""
NEXT, ALLOWED, COUNT, ETA_WORK, WORK, EARNED, EXCHANGES = range(7)
"""The tally: the next candidate, the work at which to give up, the etas and the work on them, and three totals."""
SKETCH = "f8[:, ::1]"


@njit(f"{F8}({LINES}, {SKETCH})", cache=True, fastmath=True)
def sketched_norms(columns: Lines, Y: Vector) -> Vector:
    """The root mean square of each aⱼᵀY."""
    starts, indices, values = columns
    norms = np.empty(starts.size - 1)
    for j in range(norms.size):
        a = b = c = d = e = f = g = h = 0.0  # in registers, which an array would not be
        for p in range(starts[j], starts[j + 1]):
            i, v = indices[p], values[p]
            a, b, c, d = a + v * Y[i, 0], b + v * Y[i, 1], c + v * Y[i, 2], d + v * Y[i, 3]
            e, f, g, h = e + v * Y[i, 4], f + v * Y[i, 5], g + v * Y[i, 6], h + v * Y[i, 7]
        norms[j] = np.sqrt((a * a + b * b + c * c + d * d + e * e + f * f + g * g + h * h) / PROBES)
    return norms


@njit(
    f"i8({LINES}, {F8}, Tuple((UniTuple({TRIANGLE}, 4), {I8}, {I8})), {I8}, {F8}, {ETAS}, UniTuple({SKETCH}, 2),"
    f" {I8}, {F8}, {F8}, f8, i8, f8, UniTuple(f8, 2), {I8})",
    cache=True,
    error_model="numpy",
)
def exchange(
    columns: Lines,
    roots: Vector,
    factors: tuple[tuple[Triangle, ...], Indices, Indices],
    basic: Indices,
    pivots: Vector,
    etas: Etas,
    sketch: tuple[Vector, Vector],
    candidates: Indices,
    promise: Vector,
    peak: Vector,
    rho: float,
    factor_work: int,
    limit: float,
    prices: tuple[float, float],
    tally: Indices,
) -> int:
    """Try the candidates in turn, and bring in each that enlarges the volume by more than ρ.

    `promise` is the gain that was expected of each, and `peak` the ratio of a column's largest entry in T to its norm,
    as last seen. `basic` and `pivots` start as those of the factors, and follow the exchanges. `prices` are the work
    that a factor e of volume earns, and the most that may be spent beyond the earnings.
    """
    (starts, indices, values), ((L, U, UT, LT), rows, place), (Y, G) = columns, factors, sketch
    eta_starts, _, eta_rows, eta_values, _, _, _ = etas
    worth, patience = prices
    m, probe = basic.size, np.zeros(PROBES)
    marks = np.zeros((m >> SHIFT) + 1, np.bool_)
    x = np.zeros(marks.size << SHIFT)
    scales = np.empty((m, 2))  # what turns an entry of a solution into one of B⁻¹a, and into one of W_B^−½B⁻¹a
    for i in range(m):
        scales[i, 0], scales[i, 1] = 1 / abs(pivots[i]), 1 / abs(pivots[i] * roots[basic[i]])
    while tally[NEXT] < candidates.size:
        count = tally[COUNT]
        first = np.int64(eta_starts[count])
        if tally[WORK] >= limit:
            return SPENT
        if tally[WORK] >= tally[ALLOWED]:
            return DISCOURAGED
        if count == MOST or first + 2 * m >= eta_rows.size or tally[ETA_WORK] > factor_work:
            return STALE
        j, expected = candidates[tally[NEXT]], promise[tally[NEXT]]
        tally[NEXT] += 1
        tally[WORK] += 60 + 10 * np.int64(starts[j + 1] - starts[j])

        squares = 0.0
        for c in range(PROBES):
            probe[c] = 0.0
            for p in range(starts[j], starts[j + 1]):
                probe[c] += values[p] * Y[indices[p], c]
            squares += probe[c] ** 2
        if not np.sqrt(squares / PROBES) * roots[j] * peak[j] > expected / 2:
            continue

        for p in range(starts[j], starts[j + 1]):
            x[place[indices[p]]], marks[place[indices[p]] >> SHIFT] = values[p], True
        work = solve_sparse(L, x, marks, True) + solve_sparse(U, x, marks, False)
        eta_work = product.multiply(etas, count, x, marks)
        end = drain(x, marks, eta_rows, eta_values, first)
        tally[WORK] += 200 + work + eta_work + marks.size // 2 + 4 * (end - first)
        tally[ETA_WORK] += eta_work

        smallest, gain, leaving, squares = SMALLEST_PIVOT, 0.0, 0, 0.0
        for p in range(first, end):
            entry = SMALLEST_PIVOT * abs(eta_values[p]) * scales[eta_rows[p], 0]
            if entry > smallest:
                smallest = entry
        for p in range(first, end):
            weighted = abs(eta_values[p]) * scales[eta_rows[p], 1] * roots[j]
            squares += weighted**2
            if weighted > gain and abs(eta_values[p]) * scales[eta_rows[p], 0] > smallest:
                gain, leaving = weighted, p
        if gain <= rho:
            peak[j] = gain / np.sqrt(squares) if gain else 0.0
            continue

        position, pivot = eta_rows[leaving], eta_values[leaving]
        product.append(etas, count, leaving, end)
        eta_work = product.last_row(etas, count + 1, x, marks)
        work = solve_sparse(UT, x, marks, True) + solve_sparse(LT, x, marks, False)
        by_row = 0.0
        for p in range(starts[j], starts[j + 1]):
            by_row += values[p] * x[place[indices[p]]]
        last = drain(x, marks, eta_rows, eta_values, end)
        tally[WORK] += 200 + work + eta_work + marks.size // 2 + 3 * (end - first) + 10 * (last - end)
        tally[ETA_WORK] += eta_work
        if not abs(by_row - pivot) <= DRIFT * abs(pivot):
            peak[j] = 0.0
            if count:
                return STALE
            continue

        for c in range(PROBES):
            probe[c] = (G[j % G.shape[0], c] / roots[j] - probe[c]) / pivot
        for p in range(end, last):
            i, entry = rows[eta_rows[p]], eta_values[p]
            for c in range(PROBES):
                Y[i, c] += entry * probe[c]
        basic[position], pivots[position] = j, 1.0
        scales[position, 0], scales[position, 1] = 1.0, 1 / roots[j]
        tally[COUNT] += 1
        tally[EXCHANGES] += 1
        earned = int(worth * np.log(gain))
        tally[EARNED] += earned
        tally[ALLOWED] = min(tally[ALLOWED] + earned, tally[WORK] + int(patience))
    return SEARCHED
