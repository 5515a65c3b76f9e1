"""Unit triangular matrices, as lists of the operations x[target] −= value · x[source] that solve with them."""

from typing import TypeAlias

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import F8, FLAGS, NEGLIGIBLE, U4, Array

Triangle: TypeAlias = tuple[Array, Array, Array, Vector]
"""Where the operations of each source start, and their sources, targets and values, in the order of the solve."""
TRIANGLE = f"Tuple(({U4}, {U4}, {U4}, {F8}))"
SHIFT = 3
"""A sparse vector is a full array, with a mark on each block of 2³ entries that may hold a nonzero."""
PROBES = 8
"""The vectors that `solve_many` takes at once: a cache line of each row."""


@njit(f"{TRIANGLE}({U4}, {U4}, {F8}, i8, b1)", cache=True)
def triangle(rows: Array, columns: Array, values: Vector, m: int, lower: bool) -> Triangle:
    """From the entries on one side of the diagonal. Step k of a solve has the source k if `lower`, else m − 1 − k."""
    starts = np.zeros(m + 2, np.uint32)
    for j in columns:
        starts[(j if lower else m - 1 - j) + 2] += 1
    for k in range(m):
        starts[k + 2] += starts[k + 1]
    sources, targets, factors = np.empty_like(rows), np.empty_like(rows), np.empty_like(values)
    for p, j in enumerate(columns):
        after = (j if lower else m - 1 - j) + 1
        q = starts[after]
        sources[q], targets[q], factors[q], starts[after] = j, rows[p], values[p], q + 1
    return starts[: m + 1], sources, targets, factors


@njit(f"void({TRIANGLE}, {F8})", cache=True, fastmath={"contract"})
def solve_dense(T: Triangle, x: Vector) -> None:
    """One flat loop: most columns of a basis are so short that a loop over each would be mostly wrong branches."""
    _, sources, targets, values = T
    for p in range(values.size):
        x[targets[p]] -= values[p] * x[sources[p]]


@njit(f"void({TRIANGLE}, f8[:, ::1])", cache=True, fastmath={"contract"})
def solve_many(T: Triangle, X: Vector) -> None:
    _, sources, targets, values = T
    for p in range(values.size):
        source, target, value = sources[p], targets[p], values[p]
        for c in range(PROBES):
            X[target, c] -= value * X[source, c]


@njit(f"i8({TRIANGLE}, {F8}, {FLAGS}, b1)", cache=True, fastmath={"contract"})
def solve_sparse(T: Triangle, x: Vector, marks: Array, lower: bool) -> int:
    """Visit only the marked blocks and mark those that fill, until the flat loop proves cheaper. Returns the work."""
    starts, sources, targets, values = T
    m, work = starts.size - 1, 0
    for b in range(marks.size):
        block = np.uint32(b if lower else marks.size - 1 - b)
        if marks[block]:
            work += 20
            for offset in range(1 << SHIFT):
                j = np.uint32((block << SHIFT) + (offset if lower else (1 << SHIFT) - 1 - offset))
                value = x[j]
                if abs(value) > NEGLIGIBLE:
                    step = np.uint32(j if lower else m - 1 - j)
                    done = starts[step]
                    if work > done + m // 2:
                        solve_dense((starts, sources[done:], targets[done:], values[done:]), x)
                        marks[:] = True
                        return work + values.size - done + m // 2
                    for p in range(done, starts[step + 1]):
                        x[targets[p]] -= values[p] * value
                        marks[targets[p] >> SHIFT] = True
                    work += 15 + starts[step + 1] - done
    return work + marks.size // 2


@njit(f"i8({F8}, {FLAGS}, {U4}, {F8}, i8)", cache=True)
def drain(x: Vector, marks: Array, indices: Array, values: Vector, end: int) -> int:
    """Move a sparse vector's nonzeros to a list, from `end` on, and return the new end. One more place is written."""
    for block in range(marks.size):
        if marks[block]:
            marks[block] = False
            for j in range(block << SHIFT, (block + 1) << SHIFT):
                indices[np.uint64(end)], values[np.uint64(end)] = j, x[np.uint64(j)]
                end += abs(x[np.uint64(j)]) > NEGLIGIBLE
                x[np.uint64(j)] = 0.0
    return end
