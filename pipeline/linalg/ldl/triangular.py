"""The solves with a supernodal factor, one group of supernodes to a thread. They compute in double precision.

A wide panel begins on the rows that are ready while its neighbour in the tree is still at work, so even a chain of
dense panels keeps several threads busy.
"""

from typing import Any

from numba import types

from pipeline.jit import njit
from pipeline.linalg.ldl.dense import inner_kernel
from pipeline.linalg.ldl.pointers import Pointer, address, pointers
from pipeline.linalg.ldl.schedule import GROUPS_TYPE, I4, I8, SLOTS, TREE, Groups, Slots, Tree, shape
from pipeline.linalg.ldl.simd import keep_loops_plain, load_doubles, prefetch, put, total
from pipeline.linalg.team import spread, store, wait_for

LANES = 8
COUNTERS = 8
"""For each group, so that they fill a cache line."""
AHEAD = 256


@inner_kernel
def forward(group: int, tree: Tree, groups: Groups, slots: Slots, count: int, vectors: Any, counters: Pointer) -> None:
    """x ← L⁻¹b in a group's columns. Its first counter tells up to which slot its sums are complete."""
    keep_loops_plain()
    (order, L, _, b, x, _), progress = vectors, address(counters)
    begin, end = groups.begin[group], groups.end[group]
    for i in range(tree.first[begin], tree.first[end]):
        x[i] = b[order[i]]
    for i in range(slots.starts[group], slots.starts[group + 1]):
        x[i] = 0.0
    for p in range(slots.sum_starts[group], slots.sum_starts[group + 1]):
        item = slots.sums[p]
        wait_for(progress, COUNTERS * item.group, item.slot + 1)
        x[item.row] += x[item.slot]
    for s in range(begin, end):
        width, height = shape(tree, s)
        panel, rows, own = L + tree.panels[s], slots.rows + tree.starts[s], x + tree.first[s]
        if width == 1:
            value = own[0]
            for i in range(1, height):
                x[rows[i]] -= panel[i] * value
        elif width == 2:
            value = own[0]
            own[1] = second = own[1] - panel[2] * value
            for i in range(2, height):
                x[rows[i]] -= panel[2 * i] * value + panel[2 * i + 1] * second
        elif width <= LANES:
            for i in range(1, width):
                value = own[i]
                for t in range(i):
                    value -= panel[i * width + t] * own[t]
                own[i] = value
            known = load_doubles(own, width)
            for i in range(width, height):
                x[rows[i]] -= total(load_doubles(panel + i * width, width) * known)
        else:
            for i in range(1, height):
                row, k = panel + i * width, min(i, width)
                whole = k - k % LANES
                sums = load_doubles(row + whole, k - whole) * load_doubles(own + whole, k - whole)
                prefetch(row + whole + AHEAD)
                for t in range(0, whole, LANES):
                    prefetch(row + t + AHEAD)
                    sums = sums + load_doubles(row + t, LANES) * load_doubles(own + t, LANES)
                x[rows[i]] -= total(sums)
                if i % 64 == 0 and end - begin == 1 and i >= width:
                    store(progress, COUNTERS * group, rows[i] + 1)
    store(progress, COUNTERS * group, slots.starts[group + 1])


@inner_kernel
def backward(part: int, tree: Tree, groups: Groups, slots: Slots, count: int, vectors: Any, counters: Pointer) -> None:
    """x ← L⁻ᵀD⁻¹x in a group's columns, the last group first. Its second counter tells that it is done."""
    keep_loops_plain()
    (order, L, pivots, _, x, solution), done, group = vectors, address(counters + 1), count - 1 - part
    begin, end = groups.begin[group], groups.end[group]
    right = tree.first[end]
    for i in range(tree.first[begin], right):
        x[i] /= pivots[i]
    for s in range(end - 1, begin - 1, -1):
        width, height = shape(tree, s)
        panel, rows, own = L + tree.panels[s], tree.rows + tree.starts[s], x + tree.first[s]
        if width <= LANES and width < height and rows[width] >= right:
            wait_for(done, COUNTERS * groups.of_column[rows[width]], 1)
        if width == 1:
            value = own[0]
            for i in range(height - 1, 0, -1):
                value -= panel[i] * x[rows[i]]
            own[0] = value
        elif width == 2:
            value, second = own[0], own[1]
            for i in range(height - 1, 1, -1):
                value, second = value - panel[2 * i] * x[rows[i]], second - panel[2 * i + 1] * x[rows[i]]
            own[0], own[1] = value - panel[2] * second, second
        else:
            high = height
            while high:
                if high > width:
                    low, k = max(width, high - LANES) if width > LANES else width, width
                    if rows[low] >= right:
                        wait_for(done, COUNTERS * groups.of_column[rows[low]], 1)
                else:
                    low = k = (high - 1) // LANES * LANES
                    for t in range(high - 2, low - 1, -1):
                        value = own[t]
                        for i in range(high - 1, t, -1):
                            value -= panel[i * width + t] * own[i]
                        own[t] = value
                ahead = panel + (low * width - LANES)
                for t in range(0, k, LANES):
                    sums = load_doubles(own + t, k - t)
                    for i in range(high - 1, low - 1, -1):
                        prefetch(ahead)
                        ahead = ahead + -LANES
                        sums = sums - load_doubles(panel + i * width + t, k - t) * x[rows[i]]
                    put(own + t, sums, k - t)
                high = low
    store(done, COUNTERS * group, 1)
    for i in range(tree.first[begin], right):
        solution[order[i]] = x[i]


def signature(real: Any) -> Any:
    vectors = types.Tuple((I4, real[::1], real[::1], *[types.float64[::1]] * 3))
    return types.void(types.intp, types.Tuple((TREE, GROUPS_TYPE, SLOTS, types.intp, vectors, I8)))


@njit(signature(types.float64), cache=True, nogil=True)
def solve_in_double(count: int, arguments: Any) -> None:
    spread(forward, count, pointers(arguments))
    spread(backward, count, pointers(arguments))
