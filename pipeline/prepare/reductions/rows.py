"""Rows that the columns' bounds settle: redundant, singleton and forcing rows."""

import numpy as np

from pipeline.prepare.reductions.columns import end_of, fix
from pipeline.prepare.reductions.graph import (
    FORGIVEN,
    ROUNDING,
    Graph,
    Reason,
    Record,
    enqueue,
    entries_of,
    inner,
    remove,
    top,
)
from pipeline.prepare.reductions.tape import CLAIM, Span, note, segment


@inner
def measure(g: Graph, i: int) -> None:
    """Bring the row's reach up to date. Its largest term is kept apart, to be left out without cancellation."""
    down, up = g.reach[i - g.state.n, 0], g.reach[i - g.state.n, 1]
    down.largest = down.rest = down.size = up.largest = up.rest = up.size = 0.0
    for e in entries_of(g, i):
        _add(down, top(g.nodes[e.node], -e.value))
        _add(up, top(g.nodes[e.node], e.value))
        if down.rest == np.inf and up.rest == np.inf:
            break
    g.nodes[i].stale = False


@inner
def _add(reach: Record, term: float) -> None:
    if abs(term) > abs(reach.largest):
        term, reach.largest = reach.largest, term
    reach.rest += term
    reach.size += abs(term)


@inner
def greatest(g: Graph, i: int, sign: float, without: float) -> tuple[float, float]:
    """The greatest value of sign · row, less one of its terms, and the size of what was summed."""
    reach = g.reach[i - g.state.n, int(sign > 0)]
    if reach.rest == np.inf or without == reach.largest:
        return reach.rest, reach.size + g.nodes[i].terms
    return reach.rest - without + reach.largest, reach.size + abs(reach.largest) + g.nodes[i].terms


@inner
def reduce_row(g: Graph, i: int) -> None:
    row = g.nodes[i]
    if row.length == 1:
        e = g.entries[row.start]
        if hand_bounds(g, i, e.node, e.value, segment(row)):
            remove(g, i, Reason.SINGLETON_ROWS.value)
        return
    measure(g, i)
    needed = False
    for sign in (-1.0, 1.0):  # sign · row ≤ bound
        bound = top(row, sign)
        if bound == np.inf:
            continue
        most, size = greatest(g, i, sign, 0.0)
        if most < np.inf and most - bound <= (ROUNDING if row.length else FORGIVEN) * size:
            continue
        needed = True
        most, size = greatest(g, i, -sign, 0.0)
        if most < np.inf and -FORGIVEN * size <= bound + most <= ROUNDING * size:
            _force(g, i, -sign)
            return
    if not needed:
        remove(g, i, Reason.REDUNDANT_ROWS.value)


@inner
def _force(g: Graph, i: int, sign: float) -> None:
    """Only the greatest value of sign · row meets its bound."""
    note(g, CLAIM, i, sign, segment(g.nodes[i]), 0.0)
    remove(g, i, Reason.FORCING_ROWS.value)
    for e in entries_of(g, i):
        fix(g, e.node, end_of(g.nodes[e.node], sign * e.value), Reason.FIXED_COLUMNS.value)


@inner
def hand_bounds(g: Graph, i: int, v: int, a: float, span: Span) -> bool:
    """Row i is a times node v, which takes over its bounds unless they contradict its own. `span` holds (v, a)."""
    row, node = g.nodes[i], g.nodes[v]
    low, high = (row.lower / a, row.upper / a) if a > 0 else (row.upper / a, row.lower / a)
    lower, upper = max(low, node.lower), min(high, node.upper)
    terms = max(row.terms / abs(a), node.terms if v >= g.state.n else 0.0)
    size = terms + min(abs(lower), abs(upper))
    if lower == np.inf or upper == -np.inf or lower - upper > FORGIVEN * size:
        return False
    if size < np.inf and upper - lower <= ROUNDING * size:
        lower = upper = node.upper if upper == node.upper else lower
    if low > node.lower:
        note(g, CLAIM, i, np.sign(a), span, 0.0)
    if high < node.upper:
        note(g, CLAIM, i, -np.sign(a), span, 0.0)
    if low > node.lower or high < node.upper:
        node.lower, node.upper, node.stale = lower, upper, True
        if v >= g.state.n:
            node.terms = terms
        enqueue(g, v)
    return True
