"""The reductions that look at one row or column, applied to every node that changes until none does."""

import numpy as np

from pipeline.prepare.reductions.columns import fix, reduce_column
from pipeline.prepare.reductions.graph import Graph, Reason, enqueue, entries_of, kernel, remove
from pipeline.prepare.reductions.rows import reduce_row

PASSES = 20
"""After the work of this many passes only short nodes are looked at, or a chain beside a dense row would take n²."""


@kernel()
def simplify(g: Graph) -> None:
    """Leaves no fixed column and no free row."""
    state = g.state
    work = PASSES * state.used
    while state.first >= 0:
        v = state.first
        node = g.nodes[v]
        state.first, node.queued = node.next, False
        if node.removed:
            continue
        work -= node.length
        is_affordable = work > 0 or node.length <= 2
        if v >= state.n:
            if node.lower == -np.inf and node.upper == np.inf:
                remove(g, v, Reason.REDUNDANT_ROWS.value)
            elif is_affordable:
                reduce_row(g, v)
        elif node.lower == node.upper:
            fix(g, v, node.lower, Reason.FIXED_COLUMNS.value)
        else:
            if node.stale:
                node.stale = False
                for e in entries_of(g, v):
                    enqueue(g, e.node)
            if is_affordable:
                reduce_column(g, v)
