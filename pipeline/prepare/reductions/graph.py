"""The problem while it is reduced: a node for each column and then for each row, joined by the entries of A.

Each node owns a segment of one pool of entries, so an entry is stored twice and knows where its twin is. A segment that
its node has left is never written again, and the tape refers to it in place of a copy.
"""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import typeof
from numba.extending import register_jitable
from numpy.typing import NDArray

from pipeline.contracts import QP, Indices, Vector
from pipeline.jit import njit

ROUNDING = 1e-14
"""A sum below this share of its terms counts as zero."""
FORGIVEN = 1e-10
"""A constraint that is missed by this share of its terms counts as met: no certificate could show otherwise."""
NOTES = 4
"""No node adds more than this many steps to the tape, or loose terms to the pool."""

Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]
inner = register_jitable(error_model="numpy", forceinline=True)
"""For the functions that only kernels call. They are compiled and cached as parts of their callers."""


class Reason(IntEnum):
    """What removed a node."""

    KEPT = 0
    REDUNDANT_ROWS = 1
    SINGLETON_ROWS = 2
    FORCING_ROWS = 3
    DUPLICATE_ROWS = 4
    SUBSTITUTED_ROWS = 5
    FIXED_COLUMNS = 6
    DOMINATED_COLUMNS = 7
    DUPLICATE_COLUMNS = 8
    DOUBLETON_COLUMNS = 9
    SLACK_COLUMNS = 10
    FREE_COLUMNS = 11


def _layout(**fields: str) -> np.dtype[Any]:
    return np.dtype([(name, kind) for kind, names in fields.items() for name in names.split()], align=True)


NODE = _layout(
    f8="lower upper cost terms value unit gain",
    i4="start length room next",
    u4="hash",
    u1="removed queued stale curved",
)
"""`terms` is the largest term that was added to a column's cost or a row's bounds. `unit` is a column's typical size,
or a row's largest term in those units at the start. `gain` bounds how far the eliminated columns move in all, when this
one moves by its unit. A `curved` column has entries in Q. A `stale` row's reach is out of date, a stale column's rows
have yet to learn of its bounds, and a `hash` of zero is to be computed."""
ENTRY = _layout(f8="value", i4="node twin")
REACH = _layout(f8="largest rest size")
"""The greatest value of a row, or of its negative: its largest term, the sum of the others and of their magnitudes."""
STEP = _layout(f8="pivot low high lower upper", i4="kind target start stop")
STATE = _layout(f8="offset", i8="n used steps first last removed")


class Graph(NamedTuple):
    nodes: Records
    entries: Records
    reach: Records
    steps: Records
    state: Record


def _allocated(n: int, m: int, entries: int) -> Graph:
    """Most of the pool and of the tape is never touched, and costs no memory."""
    notes = NOTES * (n + m)
    pool = np.empty(min(8 * entries + 2 * notes, np.iinfo(np.int32).max), ENTRY)
    return Graph(np.zeros(n + m, NODE), pool, np.empty((m, 2), REACH), np.empty(notes, STEP), np.zeros(1, STATE)[0])


GRAPH = typeof(_allocated(1, 1, 1))
INDICES, VECTOR = typeof(np.empty(0, np.intp)), typeof(np.empty(0))


def kernel(*arguments: Any) -> Any:
    """Compiles, at import, a function of the graph and of arguments with these types."""
    return njit((GRAPH, *arguments), cache=True, error_model="numpy")


def compressed(M: Any) -> tuple[Indices, Indices, Vector]:
    """The arrays of a CSR matrix, as kernels take them."""
    return M.indptr.astype(np.intp), M.indices.astype(np.intp), np.ascontiguousarray(M.data, dtype=float)


def graph_of(qp: QP) -> Graph:
    g = _allocated(qp.n, qp.m, qp.A.nnz)
    columns, rows = g.nodes[: qp.n], g.nodes[qp.n :]
    columns["lower"], columns["upper"], columns["cost"] = qp.lower, qp.upper, qp.c
    columns["curved"] = qp.Q.indptr[1:] > qp.Q.indptr[:-1]
    rows["lower"], rows["upper"] = qp.row_lower, qp.row_upper
    g.state["n"], g.state["first"] = qp.n, -1
    _fill(g, *compressed(qp.A))
    return g


@inner
def entries_of(g: Graph, v: int) -> Records:
    node = g.nodes[v]
    return g.entries[node.start : node.start + node.length]


@inner
def top(node: Record, a: float) -> float:
    """The greatest value of a·v within the node's bounds."""
    return a * (node.upper if a > 0 else node.lower)


@inner
def cleaned(total: float, terms: float) -> float:
    return 0.0 if abs(total) <= ROUNDING * terms else total


@inner
def shift(row: Record, term: float) -> None:
    """Take a constant term out of a row."""
    row.terms = max(row.terms, abs(term))
    row.lower, row.upper = cleaned(row.lower - term, row.terms), cleaned(row.upper - term, row.terms)


@inner
def enqueue(g: Graph, v: int) -> None:
    """Have a node that changed looked at again."""
    node, state = g.nodes[v], g.state
    node.hash = 0
    if v >= state.n:
        node.stale = True
    if not node.queued:
        node.queued, node.next = True, -1
        if state.first < 0:
            state.first = v
        else:
            g.nodes[state.last].next = v
        state.last = v


@inner
def link(g: Graph, u: int, v: int, value: float) -> None:
    """Both nodes must have room."""
    one, other = g.nodes[u], g.nodes[v]
    p, q = one.start + one.length, other.start + other.length
    e, twin = g.entries[p], g.entries[q]
    e.node, e.twin, e.value = v, q, value
    twin.node, twin.twin, twin.value = u, p, value
    one.length += 1
    other.length += 1


@inner
def _drop(g: Graph, v: int, p: int) -> None:
    node = g.nodes[v]
    node.length -= 1
    if p != node.start + node.length:
        g.entries[p] = g.entries[node.start + node.length]
        g.entries[g.entries[p].twin].twin = p


@inner
def unlink(g: Graph, p: int) -> None:
    """Delete the entry at position p, and its twin."""
    v, q = g.entries[p].node, g.entries[p].twin
    _drop(g, g.entries[q].node, p)
    _drop(g, v, q)


@inner
def remove(g: Graph, v: int, reason: int) -> None:
    """The node keeps its segment, as it is now."""
    g.nodes[v].removed = reason
    g.state.removed += 1
    for e in entries_of(g, v):
        _drop(g, e.node, e.twin)
        enqueue(g, e.node)


@inner
def relocate(g: Graph, v: int, room: int) -> None:
    """Move a node's entries to a new segment at the end of the pool."""
    p = g.state.used
    for e in entries_of(g, v):
        g.entries[p] = e
        g.entries[e.twin].twin = p
        p += 1
    g.nodes[v].start, g.nodes[v].room = g.state.used, room
    g.state.used += room


@inner
def spare(g: Graph) -> int:
    """How much of the pool new segments may take."""
    return g.entries.size - g.state.used - NOTES * g.nodes.size


@kernel(INDICES, INDICES, VECTOR)
def _fill(g: Graph, starts: Indices, columns: Indices, values: Vector) -> None:
    n, nodes = g.state.n, g.nodes
    for p in range(starts[-1]):
        nodes[columns[p]].room += 1
    for v in range(nodes.size):
        if v >= n:
            nodes[v].room = starts[v - n + 1] - starts[v - n]
        nodes[v].start = g.state.used
        g.state.used += nodes[v].room
        enqueue(g, v)
    for i in range(starts.size - 1):
        for p in range(starts[i], starts[i + 1]):
            if values[p] != 0:
                link(g, n + i, columns[p], values[p])


@kernel(INDICES, INDICES, INDICES, VECTOR)
def write_rows(g: Graph, kept: Indices, ends: Indices, columns: Indices, values: Vector) -> None:
    """Write the `kept` columns in CSR form. `ends` comes in with the position at which each row of the graph begins."""
    for k in range(kept.size):
        for e in entries_of(g, kept[k]):
            i = e.node - g.state.n
            columns[ends[i]], values[ends[i]] = k, e.value
            ends[i] += 1
