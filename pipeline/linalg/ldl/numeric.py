"""The left-looking supernodal factorization.

A supernode is a dense panel, stored by rows. L has a unit diagonal, and the pivots D are kept apart. The threads claim
tasks in order, and a task waits for each earlier panel only when it comes to that panel's update.
"""

from typing import Any

import numpy as np
from numba import types

from pipeline.contracts import Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.ldl.dense import SCRATCH, TILE_ROWS, eliminate, subtract_tiles
from pipeline.linalg.ldl.pointers import Pointer, address, plain, pointers
from pipeline.linalg.ldl.schedule import (
    BLOCK_ROWS,
    ENTRIES,
    GROUPS,
    I4,
    I8,
    TASKS,
    TREE,
    Entries,
    Groups,
    Tasks,
    Tree,
    shape,
)
from pipeline.linalg.ldl.simd import VECTOR_BYTES, flush_denormals, inner_kernel, keep_loops_plain, lanes, prefetch
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.ldl.triangular import COUNTERS, LANES, solve_in_double
from pipeline.linalg.meter import check_time
from pipeline.linalg.team import fetch_add, spread, team_size, wait_for

SLICE_WORK = 2e8
"""For each thread, after which the kernel returns, so that Ctrl-C and the time limit can end a long factorization."""
MIN_TILED_PRODUCTS = 8
"""In each row of an update. With fewer, most lanes of a tile would be idle."""
ENTRIES_AHEAD, UPDATES_AHEAD = 32, 6
"""So far ahead their operands are prefetched, which lie scattered in memory."""


class Supernodal:
    """It works in double precision. `pipeline.linalg.ldl.single` has the other kind."""

    def __init__(self, symbolic: Symbolic, matrix: Matrix) -> None:
        """Only the lower triangle of the CSC `matrix` is read."""
        self.schedule = schedule = symbolic.schedule
        self.order, self.entries = symbolic.order, schedule.entries(matrix, symbolic.position)
        self.L, self.pivots = np.zeros(schedule.tree.panels[-1] + LANES), np.empty(self.order.size)
        self.for_tasks = (*map(tuple, (schedule.tree, schedule.groups, schedule.tasks, self.entries)),)
        self.for_solves = (*map(tuple, (schedule.tree, schedule.groups, schedule.slots)),)
        self.sizes = self.order.size, self.entries.items.size, schedule.tasks.updates.size
        self.groups, self.slots = schedule.groups.begin.size, self.order.size + schedule.slots.sums.size
        self.slices = [0, schedule.tasks.group.size]
        """The first task of each slice, and the number of tasks."""
        if symbolic.work > 2 * SLICE_WORK:
            done = schedule.task_work().cumsum() // SLICE_WORK
            self.slices[1:1] = (np.flatnonzero(np.diff(done)) + 1).tolist()

    def factorize(self, matrix: Matrix, floor: float) -> Vector:
        """The pivots. With a `floor`, one below that share of its diagonal entry is replaced by that entry."""
        self.run(_factorize, np.ascontiguousarray(matrix.data, dtype=float), self.L, self.pivots, floor)
        return self.pivots

    def solve(self, b: Vector) -> Vector:
        return self.substitute(solve_in_double, self.L, self.pivots, np.ascontiguousarray(b, dtype=float))

    def run(self, kernel: Any, *numbers: Any) -> None:
        """Call a kernel of this `signature`, slice by slice."""
        tasks, begin = self.slices[-1], 0
        threads = min(team_size(), tasks) if tasks > 1 else 1
        room = np.empty(threads * self.order.size, np.int32), np.empty(threads * SCRATCH, numbers[0].dtype)
        counters = np.zeros(self.groups + 1, np.int64)
        for end in *self.slices[threads:-1:threads], tasks:
            if begin:
                check_time()
            counters[0], begin = begin, end
            kernel(threads, (self.for_tasks, self.sizes, numbers, room, end, counters))

    def substitute(self, kernel: Any, L: Any, pivots: Any, b: Vector) -> Vector:
        """Call a kernel of the `triangular.signature`."""
        count, solution = self.groups, np.empty(b.size)
        vectors = self.order, L, pivots, b, np.empty(self.slots), solution
        kernel(count, (self.for_solves, count, vectors, np.zeros(COUNTERS * count, np.int64)))
        return solution


def signature(real: Any) -> Any:
    numbers = types.Tuple((real[::1], real[::1], real[::1], types.float64))
    plan, sizes, room = plain(TREE, GROUPS, TASKS, ENTRIES), types.UniTuple(types.intp, 3), types.Tuple((I4, real[::1]))
    return types.void(types.intp, types.Tuple((plan, sizes, numbers, room, types.intp, I8)))


@inner_kernel
def work(thread: int, plan: Any, sizes: Any, numbers: Any, room: Any, end_task: int, counters: Pointer) -> None:
    """One thread's share of the tasks from `counters[0]` to `end_task`. The others count each group's finished ones."""
    keep_loops_plain()
    tree, groups, tasks, entries = Tree(*plan[0]), Groups(*plan[1]), Tasks(*plan[2]), Entries(*plan[3])
    (size, entry_count, update_count), (values, L, pivots, floor) = sizes, numbers
    offsets, scratch, finished = room[0] + thread * size, room[1] + thread * SCRATCH, address(counters + 1)
    scratch = scratch + -address(scratch) % VECTOR_BYTES * lanes(L) // VECTOR_BYTES  # aligned to a cache line
    was_flushing = flush_denormals(True)
    while True:
        task = fetch_add(address(counters), 0, 1)
        if task >= end_task:
            break
        group = tasks.group[task]
        part, own_columns = task - tasks.group_starts[group], tree.first[groups.begin[group]]
        for s in range(groups.begin[group], groups.end[group]):
            (width, high), block, left = shape(tree, s), tasks.blocks[s] + part, tree.first[s]
            low = width + BLOCK_ROWS * (part - 1) if part else 0
            if block + 1 < tasks.blocks[s + 1]:
                high = width + BLOCK_ROWS * part
            panel, rows = L + tree.panels[s], tree.rows + tree.starts[s]

            # The block starts as the matrix's entries, and the pivots as its diagonal.
            for i in range(low, high):
                offsets[rows[i]] = i * width - left
            for p in range(low * width, high * width):
                panel[p] = 0
            for p in range(entries.starts[block], entries.starts[block + 1]):
                prefetch(values + entries.items[min(p + ENTRIES_AHEAD, entry_count - 1)].place)
                entry = entries.items[p]
                panel[offsets[entry.row] + entry.column] += values[entry.place]
            for j in range(low, width):
                pivots[left + j] = panel[j * width + j]

            # Earlier panels update it, each once its group is finished.
            for p in range(tasks.update_starts[block], tasks.update_starts[block + 1]):
                u = tasks.updates[min(p + UPDATES_AHEAD, update_count - 1)]
                for i in range(0, min((u.high - u.low) * u.k, 128) + 7, 8):
                    prefetch(L + (u.values + u.low * u.k + i))
                prefetch(L + u.values)
                prefetch(tree.rows + u.rows)
                prefetch(tree.rows + (u.rows + u.low + 8))
                prefetch(pivots + u.left)
                prefetch(groups.of_column + u.left)
                u = tasks.updates[p]
                if u.left < own_columns:
                    earlier = groups.of_column[u.left]
                    wait_for(finished, earlier, tasks.group_starts[earlier + 1] - tasks.group_starts[earlier])
                A, D, places = L + u.values, pivots + u.left, tree.rows + u.rows
                k, n, top, end = u.k + 0, u.n + 0, u.low + 0, u.high + 0  # as 64-bit integers, like all others
                if n * k >= MIN_TILED_PRODUCTS and (k > 1 or end - top >= TILE_ROWS):
                    subtract_tiles(panel, offsets, places, A, k, D, k, n, top, end, scratch)
                    continue
                for t in range(k):
                    for j in range(n):
                        factor, column = D[t] * A[j * k + t], panel + places[j]
                        for i in range(max(j, top), end):
                            column[offsets[places[i]]] -= factor * A[i * k + t]

            if part:
                wait_for(finished, group, 1)  # the diagonal square, as no other block can finish before it
            eliminate(panel, offsets, rows, pivots + left, width, low, high, floor, scratch)
        fetch_add(finished, group, 1)
    flush_denormals(was_flushing)


@njit(signature(types.float64), cache=True, nogil=True)
def _factorize(threads: int, arguments: Any) -> None:
    spread(work, threads, pointers(arguments))
