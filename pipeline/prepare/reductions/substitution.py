"""Which columns to eliminate: those of doubleton equations, slacks, and short ones whose bounds the rows imply."""

import numpy as np
from numba import float64, int64

from pipeline.prepare.reductions.columns import end_of, next_lock
from pipeline.prepare.reductions.elimination import eliminate, is_safe
from pipeline.prepare.reductions.graph import ROUNDING, Graph, Reason, entries_of, inner, kernel, top
from pipeline.prepare.reductions.rows import greatest, measure

LONG = 100
"""A longer row is measured at most once in a sweep, and a larger block of products is not formed."""


@inner
def _is_implied(g: Graph, j: int, direction: float) -> bool:
    """Whether the column has no bound this way, or one of its rows stops it no later than the bound does."""
    column = g.nodes[j]
    if top(column, direction) == np.inf:
        return True
    for p in range(column.start, column.start + column.length):
        i, a = g.entries[p].node, g.entries[p].value
        row, sign = g.nodes[i], np.sign(direction * a)
        if top(row, sign) == np.inf or (row.stale and row.length > LONG):
            continue
        if row.stale:
            measure(g, i)
        others, size = greatest(g, i, -sign, top(column, -sign * a))
        own = top(column, sign * a)
        if others < np.inf and top(row, sign) + others - own <= ROUNDING * (size + abs(own)):
            return True
    return False


@inner
def _shortest_equation(g: Graph, j: int) -> int:
    column, best, length = g.nodes[j], -1, g.nodes.size
    for p in range(column.start, column.start + column.length):
        row = g.nodes[g.entries[p].node]
        if row.lower == row.upper and row.length < length:
            best, length = p, row.length
    return best


@inner
def _tight_row(g: Graph, j: int) -> tuple[int, float]:
    """If just one row keeps a column from lowering the cost, it holds with equality. Returns its entry and bound."""
    column = g.nodes[j]
    for direction in (-1.0, 1.0):
        p = next_lock(g, j, direction, column.start) if direction * column.cost <= 0 else -1
        if p >= 0 and next_lock(g, j, direction, p + 1) < 0 and _is_implied(g, j, direction):
            return p, end_of(g.nodes[g.entries[p].node], direction * g.entries[p].value)
    return -1, 0.0


@inner
def _should_yield(g: Graph, j: int, i: int) -> bool:
    """Whether the other column of doubleton i is the better one to eliminate: shorter, and it has yet to be tried."""
    for e in entries_of(g, i):
        other = g.nodes[e.node]
        if e.node > j and not other.curved and other.length < g.nodes[j].length:
            return True
    return False


@kernel(int64, int64, float64)
def substitute(g: Graph, longest: int, fill: int, dearest: float) -> None:
    """One sweep. Free columns are taken up to the length `longest`; `is_safe` explains the other two limits."""
    for j in range(g.state.n):
        column = g.nodes[j]
        if column.removed or column.curved:
            continue
        pivot = _shortest_equation(g, j)
        if pivot >= 0:
            b = g.nodes[g.entries[pivot].node].lower
        elif column.length <= longest:
            pivot, b = _tight_row(g, j)
        if pivot < 0:
            continue
        i = g.entries[pivot].node
        row = g.nodes[i]
        is_doubleton = row.length == 2
        if row.length < 2 or (is_doubleton and _should_yield(g, j, i)):
            continue
        if not is_doubleton and (column.length > longest or (column.length - 1) * (row.length - 1) > LONG):
            continue
        may_keep_bounds = is_doubleton or column.length == 1
        lower = -np.inf if _is_implied(g, j, -1.0) else column.lower
        upper = np.inf if (may_keep_bounds or lower == -np.inf) and _is_implied(g, j, 1.0) else column.upper
        is_free = lower == -np.inf and upper == np.inf
        if (is_free or may_keep_bounds) and is_safe(g, j, pivot, b, dearest, fill):
            reason = Reason.FREE_COLUMNS if is_free else Reason.SLACK_COLUMNS
            eliminate(g, j, pivot, b, lower, upper, (Reason.DOUBLETON_COLUMNS if is_doubleton else reason).value)
