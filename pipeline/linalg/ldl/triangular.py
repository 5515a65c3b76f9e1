"""The solves with a supernodal factor, one group of supernodes to a thread. They compute in double precision.

A wide panel begins on the rows that are ready while its neighbour in the tree is still at work, so even a chain of
dense panels keeps several threads busy.
"""

from typing import Any

from numba import types

from pipeline.jit import njit
from pipeline.linalg.ldl.pointers import Pointer, address, plain, pointers
from pipeline.linalg.ldl.schedule import GROUPS, I4, I8, SLOTS, TREE, Groups, Slots, Tree, shape
from pipeline.linalg.ldl.simd import inner_kernel, keep_loops_plain, load_doubles, prefetch, put, total
from pipeline.linalg.team import spread, store, wait_for

LANES = 8
"""Of a vector of doubles. Rows of L are loaded as whole vectors, which is faster, so L must end with as many zeros."""
COUNTERS = 8
"""For each group, so that they fill a cache line."""
AHEAD = 384
"""How many entries ahead the small panels are prefetched, as memory sets the pace."""
MIN_STREAMED_ENTRIES, CHUNK_ROWS = 16_000, 128
"""A larger panel comes fastest without prefetching, as four streams: the quarters of a chunk of its rows."""


@inner_kernel
def forward(group: int, plan: Any, count: int, vectors: Any, counters: Pointer) -> None:
    """x ← L⁻¹b in a group's columns. Its first counter tells up to which slot its sums are complete."""
    keep_loops_plain()
    tree, groups, slots = Tree(*plan[0]), Groups(*plan[1]), Slots(*plan[2])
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
        prefetch(panel + AHEAD)
        prefetch(rows + AHEAD)
        if width == 1:
            first = own[0]
            for i in range(1, height):
                x[rows[i]] -= panel[i] * first
            continue
        if width == 2:
            first = own[0]
            own[1] = second = own[1] - panel[2] * first
            for i in range(2, height):
                x[rows[i]] -= panel[2 * i] * first + panel[2 * i + 1] * second
            continue
        low = min(width, LANES)
        for i in range(1, low):
            prefetch(panel + (i * width + AHEAD))
            value = own[i]
            for t in range(i):
                value -= panel[i * width + t] * own[t]
            own[i] = value
        if width <= LANES:
            known = load_doubles(own, width)
            for i in range(width, height):
                prefetch(panel + (i * width + AHEAD))
                x[rows[i]] -= total(load_doubles(panel + i * width, LANES) * known)
            continue
        while low < height:
            quarter = min(height - low, CHUNK_ROWS) // 4
            if width * height < MIN_STREAMED_ENTRIES or low < width or not quarter:
                row, k, sums = panel + low * width, min(low, width), load_doubles(own, 0)
                for t in range(0, k, LANES):
                    prefetch(row + (t + AHEAD))
                    sums = sums + load_doubles(row + t, LANES) * load_doubles(own + t, k - t)
                x[rows[low]] -= total(sums)
                low += 1
                continue
            for i in range(low, low + quarter):
                s0 = s1 = s2 = s3 = load_doubles(own, 0)
                for t in range(0, width, LANES):
                    p, gap, known = panel + (i * width + t), quarter * width, load_doubles(own + t, width - t)
                    s0, s1 = s0 + load_doubles(p, LANES) * known, s1 + load_doubles(p + gap, LANES) * known
                    s2, s3 = (
                        s2 + load_doubles(p + 2 * gap, LANES) * known,
                        s3 + load_doubles(p + 3 * gap, LANES) * known,
                    )
                x[rows[i]] -= total(s0)
                x[rows[i + quarter]] -= total(s1)
                x[rows[i + 2 * quarter]] -= total(s2)
                x[rows[i + 3 * quarter]] -= total(s3)
            low += 4 * quarter
            if end - begin == 1:
                store(progress, COUNTERS * group, rows[low - 1] + 1)
    store(progress, COUNTERS * group, slots.starts[group + 1])


@inner_kernel
def backward(part: int, plan: Any, count: int, vectors: Any, counters: Pointer) -> None:
    """x ← L⁻ᵀD⁻¹x in a group's columns, the last group first. Its second counter tells that it is done."""
    keep_loops_plain()
    tree, groups = Tree(*plan[0]), Groups(*plan[1])
    (order, L, pivots, _, x, solution), done, group = vectors, address(counters + 1), count - 1 - part
    begin, end = groups.begin[group], groups.end[group]
    right = tree.first[end]
    for i in range(tree.first[begin], right):
        x[i] /= pivots[i]
    for s in range(end - 1, begin - 1, -1):
        width, high = shape(tree, s)
        panel, rows, own = L + tree.panels[s], tree.rows + tree.starts[s], x + tree.first[s]
        prefetch(panel + -AHEAD)
        prefetch(rows + -AHEAD)
        is_streamed = width * high >= MIN_STREAMED_ENTRIES and width > LANES
        while is_streamed and high - width >= 4:
            quarter = min(high - width, CHUNK_ROWS) // 4
            high -= 4 * quarter
            if rows[high] >= right:  # the group of a row is done only after those of all later rows
                wait_for(done, COUNTERS * groups.of_column[rows[high]], 1)
            for i in range(high, high + quarter):
                x0, x1, x2, x3 = x[rows[i]], x[rows[i + quarter]], x[rows[i + 2 * quarter]], x[rows[i + 3 * quarter]]
                for t in range(0, width, LANES):
                    p, gap = panel + (i * width + t), quarter * width
                    sums = load_doubles(p, LANES) * x0 + load_doubles(p + gap, LANES) * x1
                    sums = sums + load_doubles(p + 2 * gap, LANES) * x2 + load_doubles(p + 3 * gap, LANES) * x3
                    put(own + t, load_doubles(own + t, width - t) - sums, width - t)
        if high > width and rows[width] >= right:
            wait_for(done, COUNTERS * groups.of_column[rows[width]], 1)
        if width == 1:
            first = own[0]
            for i in range(high - 1, 0, -1):
                first -= panel[i] * x[rows[i]]
            own[0] = first
            continue
        if width == 2:
            first, second = own[0], own[1]
            for i in range(high - 1, 1, -1):
                first, second = first - panel[2 * i] * x[rows[i]], second - panel[2 * i + 1] * x[rows[i]]
            own[0], own[1] = first - panel[2] * second, second
            continue
        while high:
            if high > width:
                low, k = max(width, high - LANES) if width > LANES else width, width
            else:
                low = k = (high - 1) // LANES * LANES
                for t in range(high - 2, low - 1, -1):
                    prefetch(panel + ((t - LANES) * width + low - AHEAD))
                    value = own[t]
                    for i in range(high - 1, t, -1):
                        value -= panel[i * width + t] * own[i]
                    own[t] = value
            for t in range(0, k, LANES):
                sums = load_doubles(own + t, k - t)
                for i in range(high - 1, low - 1, -1):
                    prefetch(panel + ((i - LANES) * width + t - AHEAD))
                    sums = sums - load_doubles(panel + (i * width + t), LANES) * x[rows[i]]
                put(own + t, sums, k - t)
            high = low
    store(done, COUNTERS * group, 1)
    for i in range(tree.first[begin], right):
        solution[order[i]] = x[i]


def signature(real: Any) -> Any:
    vectors = types.Tuple((I4, real[::1], real[::1], *[types.float64[::1]] * 3))
    return types.void(types.intp, types.Tuple((plain(TREE, GROUPS, SLOTS), types.intp, vectors, I8)))


@njit(signature(types.float64), cache=True, nogil=True)
def solve_in_double(count: int, arguments: Any) -> None:
    spread(forward, count, pointers(arguments))
    spread(backward, count, pointers(arguments))
