"""One step of Gaussian elimination: a row that holds with equality is solved for a column, which then leaves A and c.

What remains of the row states the column's bounds. Q must not hold the column, and so never changes.
"""

import numpy as np

from pipeline.contracts import Indices, Vector
from pipeline.prepare.reductions.graph import (
    INDICES,
    ROUNDING,
    VECTOR,
    Graph,
    Reason,
    Record,
    cleaned,
    enqueue,
    entries_of,
    inner,
    kernel,
    link,
    relocate,
    remove,
    shift,
    spare,
    unlink,
)
from pipeline.prepare.reductions.tape import BALANCE, note, note_solve, segment, term

PIVOT, DOUBLETON_PIVOT = 0.5, 1e-2
"""A pivot is at least this share of its row's largest entry, in the columns' own units. A doubleton only rescales a
variable, where a longer row would make it a difference of larger terms."""
GROWTH = 30.0
"""No row receives an entry above this multiple of its largest at the start, however acceptable each pivot."""
GAIN = 1e4
"""Nor may postsolve magnify a column by more than this, as it would by marching back through free singletons."""
CANCELLED = 1e-4
"""An entry that shrinks below this share of itself, and does not vanish, has lost too many digits."""
SWAMPED = 1e6
"""No term is added to a cost or a bound that it exceeds by more than this factor."""
SWEEPS = 6


@kernel(INDICES, INDICES, VECTOR)
def find_units(g: Graph, starts: Indices, columns: Indices, logarithms: Vector) -> None:
    """The column factors that bring the entries nearest to 1 in the geometric mean, after Curtis and Reid (1972)."""
    n = g.state.n
    units, sums = np.zeros(n), np.zeros(n)
    for _ in range(SWEEPS):
        for i in range(starts.size - 1):
            mean = 0.0
            for p in range(starts[i], starts[i + 1]):
                mean += logarithms[p] + units[columns[p]]
            mean /= starts[i + 1] - starts[i]
            for p in range(starts[i], starts[i + 1]):
                sums[columns[p]] += mean - logarithms[p]
        for j in range(n):
            units[j], sums[j] = sums[j] / max(g.nodes[j].length, 1), 0.0
    for j in range(n):
        g.nodes[j].unit = units[j] = np.exp(units[j])
    for i in range(n, g.nodes.size):
        for e in entries_of(g, i):
            g.nodes[i].unit = max(g.nodes[i].unit, abs(e.value) * units[e.node])


@inner
def _find(g: Graph, i: int, k: int) -> int:
    """The position of the entry that joins two nodes, or −1."""
    node, other = (g.nodes[i], k) if g.nodes[i].length < g.nodes[k].length else (g.nodes[k], i)
    for p in range(node.start, node.start + node.length):
        if g.entries[p].node == other:
            return p
    return -1


@inner
def _swamps(term: float, value: float) -> bool:
    return abs(term) > SWAMPED * abs(value) > 0


@inner
def _swamps_bounds(term: float, node: Record) -> bool:
    return _swamps(term, max(_finite_size(node.lower), _finite_size(node.upper)))


@inner
def _finite_size(bound: float) -> float:
    return abs(bound) if abs(bound) < np.inf else 0.0


@inner
def is_safe(g: Graph, j: int, pivot: int, b: float, dearest: float, fill: int) -> bool:
    """Whether the entry at `pivot` in column j keeps the data accurate, and adds at most `fill` entries on balance.

    A cost above `dearest` is a penalty. Spread over the row, it would wipe out the digits of the other costs.
    """
    column, i, a = g.nodes[j], g.entries[pivot].node, g.entries[pivot].value
    length, largest, room = g.nodes[i].length, 0.0, 0
    for f in entries_of(g, i):
        if _swamps(column.cost / a * f.value, g.nodes[f.node].cost):
            return False
        largest = max(largest, abs(f.value) * g.nodes[f.node].unit)
        room += 4 * (g.nodes[f.node].length + column.length) if column.length > 1 else 1
    threshold = 0.0 if column.length == 1 else DOUBLETON_PIVOT if length == 2 else PIVOT
    if abs(column.cost / a) * largest > dearest or abs(a) * column.unit < threshold * largest:
        return False
    if _swamps_bounds(b / a, column) or (1 + column.gain) * largest > GAIN * abs(a) * column.unit:
        return False
    added = 1 - length - column.length
    for e in entries_of(g, j):
        if e.node == i:
            continue
        target, factor = g.nodes[e.node], e.value / a
        if _swamps_bounds(factor * b, target) or abs(factor) * largest > GROWTH * target.unit:
            return False
        room += 4 * (target.length + length)
        for f in entries_of(g, i):
            if f.node != j:
                p = _find(g, e.node, f.node)
                share = 1.0 if p < 0 else abs(1 - factor * f.value / g.entries[p].value)
                added += int(p < 0) - int(share <= ROUNDING)
                if ROUNDING < share < CANCELLED or added > fill:
                    return False
    return room + length <= spare(g)


@inner
def eliminate(g: Graph, j: int, pivot: int, b: float, lower: float, upper: float, reason: int) -> None:
    """The row of the entry at `pivot` in column j equals b. Of the column's bounds, `lower` and `upper` are needed."""
    i, a = np.int64(g.entries[pivot].node), g.entries[pivot].value
    row, column = g.nodes[i], g.nodes[j]
    unlink(g, pivot)
    for e in entries_of(g, j):
        shift(g.nodes[e.node], e.value / a * b)
        _subtract_row(g, e.node, i, e.value / a)
    g.state.offset += column.cost / a * b
    for f in entries_of(g, i):
        other, change = g.nodes[f.node], column.cost / a * f.value
        other.gain += (1 + column.gain) * abs(f.value / a) * other.unit / column.unit
        other.terms = max(other.terms, abs(change))
        other.cost = cleaned(other.cost - change, other.terms)
        enqueue(g, f.node)
    note(g, BALANCE, i, a, segment(column), column.cost)
    note_solve(g, j, a, segment(row), b, b)
    remove(g, j, reason)
    if lower == -np.inf and upper == np.inf:
        remove(g, i, Reason.SUBSTITUTED_ROWS.value)
        return
    note(g, BALANCE, j, 1.0, term(g, i, a), 0.0)
    relocate(g, i, row.length)
    row.lower, row.upper = (-a * upper, -a * lower) if a > 0 else (-a * lower, -a * upper)
    shift(row, -b)
    enqueue(g, i)


@inner
def _subtract_row(g: Graph, target: int, i: int, factor: float) -> None:
    for f in entries_of(g, i):
        k, change = f.node, factor * f.value
        p = _find(g, target, k)
        if p < 0:
            for v in (target, k):
                if g.nodes[v].length == g.nodes[v].room:
                    relocate(g, v, 2 * g.nodes[v].length + 1)
            link(g, target, k, -change)
        elif abs(1 - change / g.entries[p].value) < CANCELLED / 2:  # `is_safe` has seen that it is rounding
            unlink(g, p)
        else:
            e = g.entries[p]
            e.value = g.entries[e.twin].value = e.value - change
