"""Columns that can be fixed: by their bounds, or because their reduced cost has one sign whatever the multipliers."""

import numpy as np

from pipeline.contracts import Indices, Vector
from pipeline.prepare.reductions.graph import (
    INDICES,
    ROUNDING,
    VECTOR,
    Graph,
    Reason,
    Record,
    entries_of,
    inner,
    kernel,
    remove,
    shift,
    top,
    unlink,
)
from pipeline.prepare.reductions.tape import BALANCE, note, note_solve, segment


@inner
def fix(g: Graph, j: int, value: float, reason: int) -> None:
    column = g.nodes[j]
    column.value = value
    g.state.offset += column.cost * value
    for e in entries_of(g, j):
        shift(g.nodes[e.node], e.value * value)
    note(g, BALANCE, j, 1.0, segment(column), column.cost)
    remove(g, j, reason)


@inner
def end_of(node: Record, direction: float) -> float:
    return node.upper if direction > 0 else node.lower


@inner
def nearest(column: Record, value: float) -> float:
    return min(max(value, column.lower), column.upper)


@inner
def next_lock(g: Graph, j: int, direction: float, start: int) -> int:
    """The first entry from position `start` whose row can stop the column's move in this direction, or −1."""
    for p in range(start, g.nodes[j].start + g.nodes[j].length):
        if top(g.nodes[g.entries[p].node], direction * g.entries[p].value) < np.inf:
            return p
    return -1


@inner
def reduce_column(g: Graph, j: int) -> None:
    """Dual fixing: a column that neither its cost nor a row holds back goes to its bound."""
    column = g.nodes[j]
    if column.curved:
        return
    for direction in (-1.0, 1.0):
        if direction * column.cost > 0 or next_lock(g, j, direction, column.start) >= 0:
            continue
        bound = end_of(column, direction)
        if column.cost == 0 and (column.length == 0 or abs(bound) == np.inf):
            bound = nearest(column, 0.0)
            _release_rows(g, j)
        if abs(bound) < np.inf:
            fix(g, j, bound, Reason.DOMINATED_COLUMNS.value)
            return


@inner
def _release_rows(g: Graph, j: int) -> None:
    """At no cost the column can go as far as its rows need, so they constrain nothing."""
    while g.nodes[j].length:
        p = g.nodes[j].start
        i, a = g.entries[p].node, g.entries[p].value
        unlink(g, p)
        note_solve(g, j, a, segment(g.nodes[i]), g.nodes[i].lower, g.nodes[i].upper)
        remove(g, i, Reason.REDUNDANT_ROWS.value)


@inner
def _is_source(g: Graph, j: int, sources: Indices) -> bool:
    if g.nodes[j].length != 1:
        return False
    i = g.entries[g.nodes[j].start].node - g.state.n
    return sources[i, 0] == j or sources[i, 1] == j


@kernel()
def fix_dominated(g: Graph) -> None:
    """A singleton column with an infinite bound limits its row's multiplier, and these limits bound the other z.

    The columns that supply the limits stay, so that the reduced problem's multipliers still obey them.
    """
    n, nodes = g.state.n, g.nodes
    limits = np.empty((nodes.size - n, 2))  # on −y and on y
    sources = np.empty((nodes.size - n, 2), np.int64)
    for i in range(nodes.size - n):
        limits[i, 0] = np.inf if nodes[n + i].upper < np.inf else 0.0
        limits[i, 1] = np.inf if nodes[n + i].lower > -np.inf else 0.0
        sources[i, 0] = sources[i, 1] = -1
    for j in range(n):
        column = nodes[j]
        if column.length == 1 and not (column.removed or column.curved):
            e = g.entries[column.start]
            for direction in (-1.0, 1.0):  # with no bound this way, direction · (c − ay) ≥ 0
                i, side, limit = e.node - n, int(direction * e.value > 0), direction * column.cost / abs(e.value)
                if top(column, direction) == np.inf and limit < limits[i, side]:
                    limits[i, side], sources[i, side] = limit, j
    for j in range(n):
        column = nodes[j]
        for direction in (-1.0, 1.0):
            if column.removed or column.curved or top(column, direction) == np.inf:
                continue
            greatest, size = direction * column.cost, abs(column.cost)  # of direction · z
            for p in range(column.start, column.start + column.length):
                i, a = g.entries[p].node - n, g.entries[p].value
                side = int(direction * a < 0)
                greatest += abs(a) * limits[i, side]
                size += abs(a * limits[i, side])
                if greatest == np.inf:
                    break
            if greatest < np.inf and greatest <= ROUNDING * size and not _is_source(g, j, sources):
                fix(g, j, end_of(column, direction), Reason.DOMINATED_COLUMNS.value)


@kernel(INDICES, INDICES, VECTOR)
def fix_separable(g: Graph, starts: Indices, columns: Indices, Q: Vector) -> None:
    """A column in no row, which Q ties to no other that is left, minimizes a parabola of its own."""
    for j in range(g.state.n):
        column = g.nodes[j]
        if column.removed or column.length or not column.curved:
            continue
        slope, curvature, is_alone = column.cost, 0.0, True
        for p in range(starts[j], starts[j + 1]):
            if columns[p] == j:
                curvature += Q[p]
            else:
                slope += Q[p] * g.nodes[columns[p]].value
                is_alone = is_alone and g.nodes[columns[p]].removed > 0
        best = nearest(column, -slope / abs(curvature) if slope else 0.0)
        if is_alone and curvature >= 0 and abs(best) < np.inf:
            fix(g, j, best, Reason.DOMINATED_COLUMNS.value)
