"""A first basis from the weights alone, without elimination."""

import numpy as np

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import F8, I8, LINES, Lines

LARGEST_GROWTH = 1e6
"""Of the estimate of ‖B⁻¹eᵢ‖², which could otherwise double with each column of a triangular matrix."""
LEVELS, STEPS = 2048, 4
"""The queues for weighted entries, and how many of them share a factor of 2."""


@njit(f"Tuple(({I8}, f8))({LINES}, {LINES}, {F8})", cache=True, error_model="numpy")
def crash(columns: Lines, rows: Lines, roots: Vector) -> tuple[Indices, float]:
    """A triangular basis, and the logarithm of its volume. It needs I's columns, positive roots, no entry above 1.

    Of the columns with just one entry in the rows that are still open, the one whose weighted entry is largest closes
    that row. A column of I always qualifies. On a network this is Prim's algorithm. Entries of about one size wait in
    one queue and take turns, which is quicker than a heap and makes the tree shallower.
    """
    (starts, indices, values), (row_starts, row_indices, _) = columns, rows
    m, top, volume = row_starts.size - 1, 0, 0.0
    basic, best, growth = np.empty(m, np.int64), np.zeros(m), np.zeros(m)
    open_rows = np.zeros((roots.size, 2), np.int32)  # their number, and their exclusive or, which names the last one
    first, last, following = np.full(LEVELS, -1), np.full(LEVELS, -1), np.empty(roots.size, np.int32)
    singletons, found = np.empty(roots.size, np.uint32), 0
    for j in range(roots.size):
        for p in range(starts[j], starts[j + 1]):
            open_rows[j, 0] += 1
            open_rows[j, 1] ^= indices[p]
        singletons[found] = j
        found += open_rows[j, 0] == 1

    for _ in range(m):
        for k in range(found):
            j = singletons[k]
            row, pivot, inherited = open_rows[j, 1], 0.0, 1.0
            if roots[j] <= best[row]:
                continue
            for p in range(starts[j], starts[j + 1]):
                if indices[p] == row:
                    pivot = abs(values[p])
                else:
                    inherited += values[p] ** 2 * growth[indices[p]]
            if pivot * roots[j] > best[row] and inherited <= LARGEST_GROWTH * pivot**2:
                basic[row], best[row], growth[row] = j, pivot * roots[j], inherited / pivot**2
                level = int(min(max(LEVELS / 2 + STEPS * np.log2(best[row]), 0.0), LEVELS - 1.0))
                if first[level] < 0:
                    first[level] = j
                else:
                    following[last[level]] = j
                last[level], following[j], top = j, -1, max(top, level)
        while first[top] < 0 or open_rows[first[top], 0] == 0:
            if first[top] < 0:
                top -= 1
            else:
                first[top] = following[first[top]]
        row, found = open_rows[first[top], 1], 0
        volume += np.log(best[row])
        for p in range(row_starts[row], row_starts[row + 1]):
            j = singletons[found] = row_indices[p]
            open_rows[j, 0] -= 1
            open_rows[j, 1] ^= row
            found += open_rows[j, 0] == 1
    return basic, volume
