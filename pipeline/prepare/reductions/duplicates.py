"""Rows that are multiples of one another, and columns that are."""

import numpy as np
from numba import boolean

from pipeline.contracts import Vector
from pipeline.prepare.reductions.columns import end_of, fix, nearest
from pipeline.prepare.reductions.graph import (
    ROUNDING,
    Graph,
    Reason,
    cleaned,
    enqueue,
    entries_of,
    inner,
    kernel,
    remove,
    top,
)
from pipeline.prepare.reductions.rows import hand_bounds
from pipeline.prepare.reductions.tape import BALANCE, note, note_solve, term

MIXER = np.uint64(0x9E3779B97F4A7C15)
"""2⁶⁴ over the golden ratio, for multiplicative hashing."""
APART = 1e-6
"""Two rows whose bounds leave a gap below this share of their size would make an equality, or nearly."""


@inner
def _fingerprint(g: Graph, v: int) -> np.uint64:
    """Of the entries over the one with the lowest index, in single precision and in any order."""
    first = g.entries[g.nodes[v].start]
    for e in entries_of(g, v):
        if e.node < first.node:
            first = e
    total, half = np.uint64(0), np.uint64(32)
    for e in entries_of(g, v):
        word = (np.uint64(e.node) << half | np.uint64(np.float32(e.value / first.value).view(np.uint32))) * MIXER
        total += (word ^ word >> half) * MIXER
    return total >> half


@inner
def _ratio(g: Graph, u: int, v: int, dense: Vector) -> float:
    """The r with v = r · u, or zero. `dense` is zero before and after."""
    if g.nodes[u].length != g.nodes[v].length:
        return 0.0
    for e in entries_of(g, u):
        dense[e.node] = e.value
    first = g.entries[g.nodes[v].start]
    ratio = first.value / dense[first.node]
    for e in entries_of(g, v):
        if not abs(e.value - ratio * dense[e.node]) <= ROUNDING * abs(e.value):
            ratio = 0.0
    for e in entries_of(g, u):
        dense[e.node] = 0.0
    return ratio


@inner
def _merge_rows(g: Graph, i: int, k: int, ratio: float, may_equate: bool) -> None:
    """Row k is `ratio` times row i, which takes the tighter of their bounds."""
    kept, row = g.nodes[i], g.nodes[k]
    upper, lower = min(kept.upper, top(row, 1 / ratio)), max(kept.lower, -top(row, -1 / ratio))
    is_narrow = upper - lower <= APART * (min(abs(lower), abs(upper)) + kept.terms + row.terms / abs(ratio))
    if is_narrow and not may_equate:
        return
    if hand_bounds(g, k, i, ratio, term(g, i, ratio)):
        remove(g, k, Reason.DUPLICATE_ROWS.value)
    else:
        g.state.used -= 1  # the term goes back to the pool


@inner
def _merge_columns(g: Graph, j: int, k: int, ratio: float) -> None:
    """Column k is `ratio` times column j. If their costs agree, x_j + ratio · x_k is one variable."""
    kept, column = g.nodes[j], g.nodes[k]
    excess = cleaned(column.cost - ratio * kept.cost, abs(column.cost))
    if excess == 0:
        start, stop = term(g, j, 1.0)
        note_solve(g, j, -1.0, (start, term(g, k, -ratio)[1]), 0.0, 0.0)
        note_solve(g, k, -ratio, (start, stop), kept.lower, kept.upper)
        note(g, BALANCE, k, 1.0, term(g, j, -ratio), 0.0)
        column.value = nearest(column, 0.0)
        kept.lower, kept.upper = kept.lower - top(column, -ratio), kept.upper + top(column, ratio)
        remove(g, k, Reason.DUPLICATE_COLUMNS.value)
        enqueue(g, j)
        return
    # It pays to move x_k against `excess`, with x_j making up for it, until one of them meets a bound.
    end_j, end_k = end_of(kept, excess * ratio), end_of(column, -excess)
    if (abs(end_j) == np.inf) != (abs(end_k) == np.inf):
        v, end = (k, end_k) if abs(end_j) == np.inf else (j, end_j)
        fix(g, v, end, Reason.DOMINATED_COLUMNS.value)


@kernel(boolean)
def merge_duplicates(g: Graph, may_equate: bool) -> None:
    """Each node is compared with one earlier node of the same fingerprint, found in a hash table."""
    size, dense = 2 * (g.nodes.size - g.state.removed) + 1, np.zeros(g.nodes.size)
    table = np.zeros((size, 2), np.uint32)  # a fingerprint, and its node plus one
    for v in range(g.nodes.size):
        node = g.nodes[v]
        if node.removed or node.curved or node.length == 0:
            continue
        if node.hash == 0:
            node.hash = _fingerprint(g, v)
        fingerprint = node.hash
        slot = np.int64(fingerprint) * size >> 32
        while table[slot, 1] and table[slot, 0] != fingerprint:
            slot = slot + 1 if slot + 1 < size else 0
        u = np.int64(table[slot, 1]) - 1
        ratio = _ratio(g, u, v, dense) if u >= 0 and not g.nodes[u].removed else 0.0
        if ratio and v < g.state.n:
            _merge_columns(g, u, v, ratio)
        elif ratio:
            _merge_rows(g, u, v, ratio, may_equate)
        if not node.removed:
            table[slot, 0], table[slot, 1] = fingerprint, v + 1
