"""What a factor will hold and cost, from the pattern alone and in memory of the matrix's own size."""

from functools import cached_property

import numpy as np

from pipeline.jit import njit
from pipeline.linalg.ldl.ordering import IX, PTR, Adjacency, Integers
from pipeline.linalg.ldl.schedule import Schedule, Tree
from pipeline.linalg.rows import starts_of

WIDEST = 128
"""Columns of a supernode. Wider ones gain little, and their packed updates leave the cache."""


class Symbolic:
    """The factor of a graph in some order. A supernode is a run of columns that are stored as one dense panel."""

    def __init__(self, graph: Adjacency, order: Integers) -> None:
        self.graph = graph
        parent = _elimination_tree(*graph, order, inverse(order))
        order, parent = _renumbered(order, parent, np.zeros(order.size, np.int32))
        counts = np.empty(order.size, np.int32)
        counts[order] = _column_counts(*graph, order, inverse(order), parent)
        self.order, self.parent = _renumbered(order, parent, counts[order])  # the longest child can join its parent
        self.position = inverse(self.order)
        self.first, self.heights = _supernodes(self.parent, counts[self.order])
        """Each supernode's first column, and its rows, counting those of its own columns."""
        self.widths = self.first[1:] - self.first[:-1]
        self.entries, self.memory, self.work, self.solve_work = _costs(self.widths, self.heights)

    @cached_property
    def rows(self) -> tuple[Integers, Integers]:
        """Where each supernode's rows start, and the rows, in rising order."""
        starts = starts_of(self.heights)
        return starts, _rows(*self.graph, self.order, self.position, self.parent, self.first, self.owner, starts)

    @cached_property
    def schedule(self) -> Schedule:
        panels = starts_of(self.widths * self.heights.astype(np.int64))
        return Schedule(Tree(self.first, *self.rows, self.owner, panels))

    @cached_property
    def owner(self) -> Integers:
        """The supernode of each column."""
        return np.arange(self.heights.size, dtype=np.int32).repeat(self.widths)


@njit(f"UniTuple(f8, 4)({IX}, {IX})", cache=True)
def _costs(widths: Integers, heights: Integers) -> tuple[float, float, float, float]:
    """The factor's entries and bytes, the work of making it, and that of a solve."""
    entries = memory = work = solve_work = 0.0
    for s in range(heights.size):
        width, height = float(widths[s]), float(heights[s])
        below, flops = height - width, width * (height - width) * height + width**3 / 3
        entries += width * height
        memory += (8 * width + 8) * height + 160  # the values, two row numbers, and some four updates
        # The tiles, the scatter of each update, and a few passes over the factor
        work += flops / 50 + 0.4 * below**2 + 4 * width * height + 60
        solve_work += 0.6 * width * height + below + 15
    return entries, memory, work, solve_work


def inverse(order: Integers) -> Integers:
    position = np.empty_like(order)
    position[order] = np.arange(order.size, dtype=order.dtype)
    return position


@njit(f"{IX}({PTR}, {IX}, {IX}, {IX})", cache=True)
def _elimination_tree(starts: Integers, neighbours: Integers, order: Integers, position: Integers) -> Integers:
    """Liu's algorithm. A root has the parent n."""
    n = order.size
    parent, top = np.full(n, n, np.int32), np.full(n, n, np.int32)
    for i in range(n):
        for p in range(starts[order[i]], starts[order[i] + 1]):
            j = position[neighbours[p]]
            while j < i:
                if top[j] == n:
                    parent[j] = i
                top[j], j = i, top[j]
    return parent


def _renumbered(order: Integers, parent: Integers, rank: Integers) -> tuple[Integers, Integers]:
    """The order and the tree in postorder, with siblings by rising `rank`."""
    number = _postorder(parent, rank.argsort(kind="stable"))
    old = inverse(number[:-1])
    return order[old], number[parent[old]]


@njit(f"{IX}({IX}, {PTR})", cache=True)
def _postorder(parent: Integers, by_rank: Integers) -> Integers:
    """A subtree takes a range of numbers, which its root ends."""
    n = parent.size
    size, used, number = np.ones(n + 1, np.int32), np.zeros(n + 1, np.int32), np.zeros(n + 1, np.int32)
    for j in range(n):
        size[parent[j]] += size[j]
    for j in by_rank:
        number[j] = used[parent[j]]
        used[parent[j]] += size[j]
    for j in range(n - 1, -1, -1):
        number[j] += number[parent[j]]
    for j in range(n + 1):
        number[j] += size[j] - 1
    return number


@njit(f"{IX}({PTR}, {IX}, {IX}, {IX}, {IX})", cache=True)
def _column_counts(
    starts: Integers, neighbours: Integers, order: Integers, position: Integers, parent: Integers
) -> Integers:
    """Gilbert, Ng and Peyton's counts, for a tree in postorder.

    Row i of the factor is a subtree. It adds 1 at each of its entries in the matrix, and takes 1 off where two
    successive ones meet and above i, so that sums over subtrees count the rows of each column.
    """
    n = order.size
    counts, latest, top = np.zeros(n + 1, np.int32), np.full(n, -1, np.int32), np.arange(n + 1, dtype=np.int32)
    for j in range(n):
        counts[j] += latest[j] < 0
        for p in range(starts[order[j]], starts[order[j] + 1]):
            i = position[neighbours[p]]
            if i > j:
                counts[j] += 1
                meeting = latest[i]
                if meeting >= 0:
                    while top[meeting] != meeting:
                        top[meeting] = top[top[meeting]]
                        meeting = top[meeting]
                    counts[meeting] -= 1
                latest[i] = j
        top[j] = parent[j]
        counts[parent[j]] += counts[j] - 1
    return counts[:n]


@njit(f"UniTuple({IX}, 2)({IX}, {IX})", cache=True)
def _supernodes(parent: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """From the root down, a column joins the supernode of its parent if the zeros that this stores are few."""
    n = parent.size
    first, heights = np.full(n + 1, n, np.int32), np.zeros(n + 1, np.int32)
    s, width, zeros = n, 0, 0
    for j in range(n - 1, -1, -1):
        more = heights[s] + 1 - counts[j]
        few = more <= 2 + 0.15 * counts[j] or zeros + more <= 0.05 * width * heights[s]
        if width and width < WIDEST and parent[j] < first[s + 1] and few:
            heights[s], width, zeros = heights[s] + 1, width + 1, zeros + more
        else:
            s, width, zeros = s - 1, 1, 0
            heights[s] = counts[j]
        first[s] = j
    return first[s:].copy(), heights[s:n].copy()


@njit(f"{IX}({PTR}, {IX}, {IX}, {IX}, {IX}, {IX}, {IX}, {PTR})", cache=True)
def _rows(
    starts: Integers,
    neighbours: Integers,
    order: Integers,
    position: Integers,
    parent: Integers,
    first: Integers,
    owner: Integers,
    row_starts: Integers,
) -> Integers:
    """Row i is in each supernode on the way from one of its entries up to its own."""
    rows, ends, seen = np.empty(row_starts[-1], np.int32), row_starts.copy(), np.full(first.size, -1, np.int32)
    for i in range(order.size):
        s = owner[i]
        rows[ends[s]], seen[s] = i, i
        ends[s] += 1
        for p in range(starts[order[i]], starts[order[i] + 1]):
            j = position[neighbours[p]]
            while j < i and seen[owner[j]] != i:
                s = owner[j]
                rows[ends[s]], seen[s] = i, i
                ends[s] += 1
                j = parent[first[s + 1] - 1]
    return rows
