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
    kernel,
    remove,
    top,
)
from pipeline.prepare.reductions.tape import CLAIM, Span, note, segment

TRUSTED = 1e3
"""An implied bound is used if the terms that cancel in it are at most this many times as large."""
MARGIN = 1e-11
"""A row that fixes its columns takes this share more of their multipliers than it must. Along a chain of such rows the
multipliers can grow to 1e38, and without it their rounding errors would leave some with the wrong sign."""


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
    note(g, CLAIM, i, sign, segment(g.nodes[i]), MARGIN)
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
        note(g, CLAIM, i, np.sign(a), span, MARGIN * (lower == upper))
    if high < node.upper:
        note(g, CLAIM, i, -np.sign(a), span, MARGIN * (lower == upper))
    if low > node.lower or high < node.upper:
        node.lower, node.upper, node.stale = lower, upper, True
        if v >= g.state.n:
            node.terms = terms
        enqueue(g, v)
    return True


@kernel()
def drop_implied(g: Graph) -> None:
    """An inequality is redundant if it holds within the bounds that the other rows imply, one row at a time.

    Those bounds are not written down: they would add to the interior point method's work, and cut off nothing.
    """
    n, nodes = g.state.n, g.nodes
    limits, sources = np.empty((n, 2)), np.empty((n, 2), np.int64)  # on −x and on x
    for j in range(n):
        limits[j, 0], limits[j, 1], sources[j, 0], sources[j, 1] = -nodes[j].lower, nodes[j].upper, -1, -1
    for i in range(n, nodes.size):
        for sign in (-1.0, 1.0):
            if nodes[i].removed or nodes[i].stale or top(nodes[i], sign) == np.inf:
                continue
            for p in range(nodes[i].start, nodes[i].start + nodes[i].length):
                j, a = g.entries[p].node, sign * g.entries[p].value
                others, size = greatest(g, i, -sign, top(nodes[j], -a))
                limit, side = top(nodes[i], sign) + others, int(a > 0)
                if limit < abs(a) * limits[j, side] and size <= TRUSTED * abs(limit):
                    limits[j, side], sources[j, side] = limit / abs(a), i
    for i in range(n, nodes.size):
        row = nodes[i]
        if row.removed or (row.lower > -np.inf and row.upper < np.inf):
            continue
        sign, most, size = (1.0 if row.upper < np.inf else -1.0), 0.0, 0.0
        for p in range(row.start, row.start + row.length):
            j, a = g.entries[p].node, sign * g.entries[p].value
            source = sources[j, int(a > 0)]
            is_void = source == i or (source >= 0 and nodes[source].removed > 0)
            term = top(nodes[j], a) if is_void else abs(a) * limits[j, int(a > 0)]
            most, size = most + term, size + abs(term)
            if most == np.inf:
                break
        if most < np.inf and most - top(row, sign) <= ROUNDING * size:
            remove(g, i, Reason.REDUNDANT_ROWS.value)
