"""Megiddo's pushes, which take a complementary pair of solutions to a vertex and keep both optimal.

Each kernel works through `queue` from `start` on, and returns where it had to stop for new factors.
"""

import numpy as np
from numba import typeof

from pipeline.contracts import Indices
from pipeline.linalg.basis.updated import INTEGER, Factors, begin_column, begin_row, is_stale, replace
from pipeline.simplex.tableau import (
    NO_BLOCK,
    Tableau,
    add_multiple,
    column_of,
    dual_gaps,
    kernel,
    primal_gaps,
    ratio_test,
    row_of,
)

LEAST_PIVOT = 1e-5
"""Smaller entries do not block a push. The bounds that are passed for it are restored by the simplex method."""
INDICES = typeof(np.empty(0, np.intp))


@kernel(INDICES, INTEGER)
def push_duals(t: Tableau, f: Factors, queue: Indices, start: int) -> int:
    """Bring each basic variable's reduced cost to zero. If another gets there first, the two are exchanged."""
    z = t.z
    for at in range(start, queue.size):
        j = queue[at]
        if is_stale(f):
            return at
        if f.position[j] < 0:
            continue
        count, sign = row_of(t, f, j), -np.sign(z[j])
        dual_gaps(t, count, sign)
        k, step = ratio_test(t, t.row.values, count, abs(z[j]), LEAST_PIVOT)
        entering = j if k == NO_BLOCK else np.int64(t.row.indices[k])
        if k != NO_BLOCK:
            begin_column(f, t.columns, entering)
            if not replace(f, j, entering, t.row.values[k]):
                return at
        add_multiple(z, t.row, count, sign * step)
        z[j] += sign * step
        z[entering] = 0.0
    return queue.size


@kernel(INDICES, INTEGER)
def push_primals(t: Tableau, f: Factors, queue: Indices, start: int) -> int:
    """Bring each nonbasic variable to its nearer bound, or a free one to zero. If a basic one blocks, it leaves."""
    x, lower, upper = t.x, t.lower, t.upper
    for at in range(start, queue.size):
        j = queue[at]
        if is_stale(f):
            return at
        if f.position[j] >= 0:
            continue
        target = lower[j] if x[j] - lower[j] <= upper[j] - x[j] else upper[j]
        target = target if np.isfinite(target) else 0.0
        count, sign = column_of(t, f, j), np.sign(target - x[j])
        primal_gaps(t, count, sign)
        k, step = ratio_test(t, t.column.values, count, abs(target - x[j]), LEAST_PIVOT)
        leaving = j if k == NO_BLOCK else np.int64(t.column.indices[k])
        if k != NO_BLOCK:
            target = lower[leaving] if sign * t.column.values[k] > 0 else upper[leaving]
            begin_row(f, leaving)
            if not replace(f, leaving, j, t.column.values[k]):
                return at
        add_multiple(x, t.column, count, -sign * step)
        x[j] += sign * step
        x[leaving] = target
    return queue.size
