"""Orders of elimination that keep a factor sparse: approximate minimum fill, and METIS's nested dissection."""

import math
from typing import Any, NamedTuple

import numpy as np
import pymetis
from numpy.typing import NDArray

from pipeline.contracts import Matrix
from pipeline.jit import njit

IX, PTR, MASK = "i4[::1]", "i8[::1]", "b1[::1]"
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
FULL = 0.7
"""Once a pivot touches this share of what is left, the order of the rest no longer matters."""


class Adjacency(NamedTuple):
    """The neighbours of node i are `neighbours[starts[i]:starts[i + 1]]`."""

    starts: Integers
    neighbours: Integers

    @classmethod
    def of(cls, matrix: Matrix) -> "Adjacency":
        """From what lies below the diagonal of a CSC matrix."""
        return cls(*_mirrored(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)))


def minimum_fill(graph: Adjacency, late: Mask, most_work: float = math.inf, last: Mask | None = None) -> Integers:
    """A `late` node has a weak pivot, and waits until a neighbour has gone. Those in `last` wait for all others.

    The search is given up, and the rest left as it is, once the cliques promise a factor of over `most_work`.
    """
    degrees = graph.starts[1:] - graph.starts[:-1]
    crowded = degrees > max(16.0, 10 * math.sqrt(degrees.size))  # these would be met in most steps, and go last
    steps = _eliminate(*graph, late, crowded, np.zeros_like(late) if last is None else last, most_work)
    return np.lexsort((late, steps)).astype(np.int32)


def nested_dissection(graph: Adjacency, **options: int) -> Integers:
    """The `options` are METIS's."""
    adjacency = pymetis.CSRAdjacency(*(part.astype(pymetis.zero_copy_dtype()) for part in graph))
    return np.asarray(pymetis.nested_dissection(adjacency, options=pymetis.Options(**options))[0], dtype=np.int32)


@njit(f"{IX}({IX}, {IX})", cache=True)
def subtree_sizes(order: Integers, parent: Integers) -> Integers:
    """Of each node of the graph, in the elimination tree of this order. A root has the parent n."""
    sizes, of_nodes = np.ones(order.size + 1, np.int32), np.empty(order.size, np.int32)
    for j in range(order.size):
        sizes[parent[j]] += sizes[j]
        of_nodes[order[j]] = sizes[j]
    return of_nodes


@njit(f"Tuple(({PTR}, {IX}))({PTR}, {IX})", cache=True)
def _mirrored(columns: Integers, rows: Integers) -> tuple[Integers, Integers]:
    n = columns.size - 1
    ends = np.zeros(n + 2, np.int64)
    for j in range(n):
        for p in range(columns[j], columns[j + 1]):
            if rows[p] > j:
                ends[rows[p] + 2] += 1
                ends[j + 2] += 1
    for j in range(n):
        ends[j + 2] += ends[j + 1]
    neighbours = np.empty(ends[-1], np.int32)
    for j in range(n):
        for p in range(columns[j], columns[j + 1]):
            i = rows[p]
            if i > j:
                neighbours[ends[i + 1]], neighbours[ends[j + 1]] = j, i
                ends[i + 1] += 1
                ends[j + 1] += 1
    return ends[: n + 1], neighbours


@njit(f"void({IX}, {IX}, i8, i8)", cache=True)
def _enqueue(after: Integers, before: Integers, node: int, head: int) -> None:
    """The queue is a ring of nodes for each score. The rings' heads follow the nodes in the same two arrays."""
    after[node], before[node] = after[head], head
    before[after[head]] = node
    after[head] = node


@njit(f"{IX}({IX}, {PTR}, {IX}, i8)", cache=True)
def _compacted(pool: Integers, start: Integers, length: Integers, size: int) -> Integers:
    fresh, end = np.empty(size, np.int32), 0
    for i in range(length.size):
        for p in range(length[i]):
            fresh[end + p] = pool[start[i] + p]
        start[i] = end
        end += length[i]
    start[length.size] = end
    return fresh


@njit(f"{IX}({PTR}, {IX}, {MASK}, {MASK}, {MASK}, f8)", cache=True, nogil=True)
def _eliminate(
    starts: Integers, neighbours: Integers, late: Mask, crowded: Mask, last: Mask, most_work: float
) -> Integers:
    """The step at which each node goes. Amestoy, Davis and Duff's quotient graph, with Rothberg and Eisenstat's score.

    A node that has gone stands for the clique of its neighbours. The list of a remaining node holds its `cliques`
    first, and then its other neighbours. Nodes with the same list merge into one of greater `weight`. Scores run from 0
    to n, and those of the nodes in `last` from n + 1 on.
    """
    n = starts.size - 1
    start, length = starts.copy(), np.empty(n, np.int32)
    weight, cliques, degree = np.ones(n, np.int32), np.zeros(n, np.int32), np.zeros(n, np.int32)
    step, leader = np.full(n, n, np.int32), np.arange(n, dtype=np.int32)
    after, before = np.arange(3 * n + 2, dtype=np.int32), np.arange(3 * n + 2, dtype=np.int32)
    outside, stamp = np.ones(n, np.int64), 2  # of a clique: stamp + its weight outside the pivot's; 0 once absorbed
    first_alike, next_alike, key = np.full(n, -1, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    left, is_constrained = n, last.any()
    for i in range(n - 1, -1, -1):
        length[i] = 0 if crowded[i] else starts[i + 1] - starts[i]
        for p in range(starts[i], starts[i] + length[i]):
            degree[i] += not crowded[neighbours[p]]
        if crowded[i]:
            weight[i], left = 0, left - 1
        else:
            _enqueue(after, before, i, n + (n if late[i] else degree[i]) + (n + 1) * last[i])
    room = 2 * neighbours.size + 2 * n
    pool, lowest = _compacted(neighbours, start, length, room), n
    for now in range(n):
        if not left:
            break
        while after[lowest] == lowest:
            lowest += 1
        pivot = after[lowest]
        after[lowest], before[after[pivot]] = after[pivot], lowest
        if start[n] + left > room:
            pool = _compacted(pool, start, length, room)

        # The pivot's clique is the union of its cliques and its neighbours. A negative weight marks its members.
        left, weight[pivot], step[pivot] = left - weight[pivot], 0, now
        begin = end = start[n]
        size = 0
        for c in range(cliques[pivot] + 1):
            low, high = start[pivot] + c, start[pivot] + length[pivot]
            if c < cliques[pivot]:
                e = pool[low]
                low, high, outside[e], length[e] = start[e], start[e] + length[e], 0, 0
            for p in range(low, high):
                i = pool[p]
                if weight[i] > 0:
                    size += weight[i]
                    weight[i], pool[end] = -weight[i], i
                    after[before[i]], before[after[i]] = after[i], before[i]
                    end += 1
        if size > 50 and (size > FULL * left or left * float(size) ** 2 / 15 > most_work):
            break
        for p in range(begin, end):
            i = pool[p]
            for q in range(start[i], start[i] + cliques[i]):
                e = pool[q]
                if outside[e] >= stamp:
                    outside[e] += weight[i]
                elif outside[e]:
                    outside[e] = stamp + degree[e] + weight[i]

        # Prune each member's list, and bound its degree outside the new clique.
        for p in range(begin, end):
            i = pool[p]
            kept, external, digest = start[i], 0, 0
            for q in range(start[i], start[i] + cliques[i]):
                e = pool[q]
                if outside[e] > stamp:
                    external += outside[e] - stamp
                    pool[kept], kept, digest = e, kept + 1, digest + e
                else:
                    outside[e] = length[e] = 0
            middle = kept
            for q in range(start[i] + cliques[i], start[i] + length[i]):
                j = pool[q]
                if weight[j] > 0:
                    external += weight[j]
                    pool[kept], kept, digest = j, kept + 1, digest + j
            if not external and not late[i]:  # it can go with the pivot, at no cost in fill
                size, left = size + weight[i], left + weight[i]
                weight[i], length[i], leader[i] = 0, 0, pivot
                continue
            pool[kept] = pool[middle]
            pool[middle] = pivot
            cliques[i], length[i] = middle + 1 - start[i], kept + 1 - start[i]
            degree[i], key[i] = min(degree[i], external), digest % n
            next_alike[i], first_alike[key[i]] = first_alike[key[i]], i
        stamp += n + 1

        # Merge the members whose lists agree.
        for p in range(begin, end):
            if not weight[pool[p]]:
                continue
            i, first_alike[key[pool[p]]] = first_alike[key[pool[p]]], -1
            while i >= 0 and next_alike[i] >= 0:
                if weight[i]:
                    for q in range(start[i], start[i] + length[i]):
                        outside[pool[q]] = stamp
                    j = next_alike[i]
                    while j >= 0:
                        if weight[j] and length[j] == length[i] and late[j] == late[i] and last[j] == last[i]:
                            q = start[j]
                            while q < start[j] + length[j] and outside[pool[q]] == stamp:
                                q += 1
                            if q == start[j] + length[j]:
                                weight[i] += weight[j]
                                weight[j], length[j], leader[j] = 0, 0, i
                        j = next_alike[j]
                    stamp += 1
                i = next_alike[i]

        # The fill that a node would cause, less what the new clique already holds, for each of its merged nodes.
        # Where separators are given, it is better not to favour the heavy nodes so much.
        kept = begin
        for p in range(begin, end):
            i = pool[p]
            if weight[i]:
                weight[i], pool[kept], kept = -weight[i], i, kept + 1
                inside = size - weight[i]
                degree[i] = min(degree[i] + inside, left - weight[i])
                share = math.sqrt(weight[i]) if is_constrained else float(weight[i])
                head = n + int(math.sqrt((float(degree[i]) ** 2 - float(inside) ** 2) / share)) + (n + 1) * last[i]
                _enqueue(after, before, i, head)
                lowest = min(lowest, head)
        start[pivot], length[pivot], degree[pivot], start[n] = begin, kept - begin, size, kept
    for i in range(n):
        root = i
        while leader[root] != root:
            root = leader[root]
        j = i
        while j != root:
            leader[j], j = root, leader[j]
        step[i] = step[root]
    return step
