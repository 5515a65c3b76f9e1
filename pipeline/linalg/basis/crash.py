"""A first basis from the weights alone, without elimination."""

from heapq import heappop, heappush

import numpy as np
from numba import njit

from pipeline.contracts import Indices, Vector
from pipeline.linalg.basis.storage import F8, I8, LINES, Lines

LARGEST_GROWTH = 1e6
"""Of the estimate of ‖B⁻¹eᵢ‖², which could otherwise double with each column of a triangular matrix."""


@njit(f"Tuple(({I8}, f8))({LINES}, {LINES}, {F8})", cache=True, error_model="numpy")
def crash(columns: Lines, rows: Lines, roots: Vector) -> tuple[Indices, float]:
    """A triangular basis, and the logarithm of its volume. The last columns must be those of I.

    Of the columns with just one entry in the rows that are still open, the one whose weighted entry is largest closes
    that row. A column of I always qualifies. On a network this is Prim's algorithm, and no basis has more volume.
    """
    (starts, indices, values), (row_starts, row_indices, _) = columns, rows
    m = row_starts.size - 1
    basic, best, growth = np.empty(m, np.int64), np.zeros(m), np.zeros(m)
    closed, open_entries = np.zeros(m, np.bool_), np.empty(roots.size, np.int32)
    heap, volume = [(0.0, -1)], 0.0

    def offer(j: int) -> None:
        row, pivot, inherited = 0, 0.0, 1.0
        for p in range(starts[j], starts[j + 1]):
            if closed[indices[p]]:
                inherited += values[p] ** 2 * growth[indices[p]]
            else:
                row, pivot = indices[p], abs(values[p])
        if pivot * roots[j] > best[row] and inherited <= LARGEST_GROWTH * pivot**2:
            basic[row], best[row], growth[row] = j, pivot * roots[j], inherited / pivot**2
            heappush(heap, (-best[row], row))

    for j in range(roots.size):
        open_entries[j] = starts[j + 1] - starts[j]
        if open_entries[j] == 1:
            offer(j)
    while len(heap) > 1:
        i = heappop(heap)[1]
        if not closed[i]:
            closed[i] = True
            volume += np.log(best[i])
            for q in range(row_starts[i], row_starts[i + 1]):
                open_entries[row_indices[q]] -= 1
                if open_entries[row_indices[q]] == 1:
                    offer(row_indices[q])
    return basic, volume
