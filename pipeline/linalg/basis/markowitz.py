"""Sparse Gaussian elimination with Markowitz's rule and threshold pivoting (Suhl and Suhl, 1990).

The k columns and the k rows of the active matrix are lines 0 to 2k − 1. They share one pool, in which a row has indices
only, and a line that outgrows its room moves to the end. Lines of one kind and length are linked in a ring.
"""

import numpy as np

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import ENTRIES, F8, I8, LINES, NEGLIGIBLE, U4, Array, Entries, Lines

THRESHOLD = 0.1
"""A pivot is at least this share of its column's largest entry."""
SINGULAR = 1e-11
"""A column with no larger entry left depends on the others."""
SEARCHED = 4
"""The lines in which a pivot is sought, shortest first."""
NO_ROOM = -1


@njit(f"UniTuple(i8, 3)({U4}, {F8}, {U4}, {U4}, {F8}, {U4})", cache=True)
def _pivot(index: Array, value: Vector, start: Array, length: Array, largest: Vector, after: Array) -> tuple[int, ...]:
    """The row and column of a large enough entry that can make little fill, or −1 twice; and the work."""
    k, row, column, least, searched, work = largest.size, -1, -1, np.inf, 0, 0
    for ring in range(2 * k + 2, after.size):
        count, line = (ring - 2 * k) // 2, np.int64(after[ring])
        while line != ring:
            for p in range(start[line], start[line] + count):
                i, j = (np.int64(index[p]), line) if line < k else (line - k, np.int64(index[p]))
                fill = (length[k + i] - 1.0) * (length[j] - 1.0)
                if fill < least + 1 and largest[j] > SINGULAR:
                    at = p if line < k else np.int64(start[j])
                    while index[at] != i:
                        at += 1
                        work += 1
                    share = abs(value[at]) / largest[j]
                    if share >= THRESHOLD and fill - share / 2 < least:  # the larger entry wins a tie
                        row, column, least = int(i), int(j), fill - share / 2
            searched += 1
            work += 3 * count
            if row >= 0 and (searched >= SEARCHED or least <= (count - 1) ** 2):
                return row, column, work
            line = np.int64(after[line])
    return row, column, work


@njit(f"UniTuple(i8, 4)({LINES}, {U4}, {F8}, {ENTRIES}, {I8}, {I8}, f8)", cache=True, error_model="numpy")
def eliminate(
    M: Lines, index: Array, value: Vector, out: Entries, pivot_rows: Indices, pivot_columns: Indices, density: float
) -> tuple[int, ...]:
    """Eliminate in the square M until no pivot is left, or the active matrix is fuller than `density`.

    M must have no negligible entry, and the pool (`index`, `value`) four places for each of the others.
    `out` gets the entries of the pivots' rows and columns as they were when eliminated, and then the active matrix.
    Returns the number of pivots or NO_ROOM, the ends of those two parts of `out`, and the work.
    """
    (starts, indices, values), (out_rows, out_columns, out_values) = M, out
    k = starts.size - 1
    start, length, room = np.zeros(2 * k, np.uint32), np.zeros(2 * k, np.uint32), np.zeros(2 * k, np.uint32)
    before, after = np.zeros(4 * k + 2, np.uint32), np.zeros(4 * k + 2, np.uint32)
    largest, multiplier, met = np.zeros(k), np.zeros(k), np.zeros(k, np.uint32)
    used = written = pivots = visit = 0
    active, work = values.size, 30 * values.size

    def link(line: int) -> None:
        ring = 2 * k + 2 * np.int64(length[line]) + (line >= k)
        before[line], after[line] = ring, after[ring]
        before[after[ring]] = line
        after[ring] = line

    def unlink(line: int) -> None:
        after[before[line]], before[after[line]] = after[line], before[line]

    def remove(line: int, item: int) -> float:
        at = np.int64(start[line])
        while index[at] != item:
            at += 1
        length[line] -= 1
        removed, last = value[at], start[line] + length[line]
        index[at], value[at] = index[last], value[last]
        return removed

    def reserve(line: int, more: int, used: int) -> int:
        if min(k, length[line] + more) > room[line]:
            for p in range(length[line]):
                index[used + p], value[used + p] = index[start[line] + p], value[start[line] + p]
            start[line], room[line] = used, min(k, 2 * (length[line] + more))
            used += room[line]
        return used

    def append(line: int, item: int, entry: float) -> None:
        at = start[line] + length[line]
        index[at], value[at] = item, entry
        length[line] += 1

    for ring in range(after.size):
        before[ring] = after[ring] = ring
    for i in indices:
        room[k + i] += 1
    for line in range(2 * k):
        start[line] = used
        room[line] = 2 * (starts[line + 1] - starts[line] if line < k else room[line])
        used += room[line]
    for j in range(k):
        for p in range(starts[j], starts[j + 1]):
            append(j, indices[p], values[p])
            append(k + indices[p], j, 0.0)
            largest[j] = max(largest[j], abs(values[p]))
    for line in range(2 * k):
        link(line)

    while pivots < k and active <= density * (k - pivots) ** 2:
        row, column, searching = _pivot(index, value, start, length, largest, after)
        if row < 0:
            break
        pivot = remove(column, row)
        remove(k + row, column)
        below = index[start[column] : start[column] + length[column]]
        beside = index[start[k + row] : start[k + row] + length[k + row]]
        if written + active + below.size * beside.size > out_values.size:
            return NO_ROOM, 0, 0, work
        unlink(column)
        unlink(k + row)
        pivot_rows[pivots], pivot_columns[pivots] = row, column
        out_rows[written], out_columns[written], out_values[written] = row, column, pivot
        pivots, written, active = pivots + 1, written + 1, active - 1 - below.size - beside.size
        work += 150 + searching + 40 * (below.size + beside.size)
        for p, i in enumerate(below):
            if used + k > index.size:
                return NO_ROOM, 0, 0, work
            out_rows[written], out_columns[written], out_values[written] = i, column, value[start[column] + p]
            multiplier[i] = out_values[written] / pivot
            written += 1
            unlink(k + i)
            remove(k + i, column)
            used = reserve(k + i, beside.size, used)
            work += length[k + i] // 2
        for j in beside:
            if used + k > index.size:
                return NO_ROOM, 0, 0, work
            unlink(j)
            entry = remove(j, row)
            out_rows[written], out_columns[written], out_values[written] = row, j, entry
            written, visit, top = written + 1, visit + 1, 0.0
            used = reserve(j, below.size, used)
            first, count = start[j], np.int64(length[j])
            end = np.uint64(first)
            for p in range(first, first + count):
                i = index[np.uint64(p)]
                met[i], updated = visit, value[np.uint64(p)] - multiplier[i] * entry
                if abs(updated) > NEGLIGIBLE:
                    index[end], value[end], top = i, updated, max(top, abs(updated))
                    end += np.uint64(1)
                else:
                    remove(k + i, j)
            length[j] = end - first
            for i in below:
                if met[i] != visit and abs(multiplier[i] * entry) > NEGLIGIBLE:
                    append(j, i, -multiplier[i] * entry)
                    append(k + i, j, 0.0)
                    top = max(top, abs(multiplier[i] * entry))
            largest[j] = top
            link(j)
            active = active + length[j] - int(count)
            work += 2 * count + 3 * below.size
        for i in below:
            multiplier[i] = 0.0
            link(k + i)
        length[column] = 0

    eliminated = written
    for j in range(k):
        for p in range(start[j], start[j] + length[j]):
            out_rows[written], out_columns[written], out_values[written] = index[p], j, value[p]
            written += 1
    return pivots, eliminated, written, work
