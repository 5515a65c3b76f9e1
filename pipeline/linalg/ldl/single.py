"""The supernodal factorization in single precision, as a preconditioner. Its kernels compile when this is imported."""

from typing import Any

import numpy as np
from numba import types

from pipeline.contracts import Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.ldl import numeric, triangular
from pipeline.linalg.ldl.pointers import pointers
from pipeline.linalg.ldl.schedule import ENTRIES, Entries
from pipeline.linalg.team import spread


class SingleSupernodal:
    """It factorizes SMS with a diagonal of ±1, since M itself may pass the range of single precision.

    It uses the memory of the `double` factor, so only the one that has factorized last can solve.
    """

    def __init__(self, double: numeric.Supernodal) -> None:
        self.double, size = double, double.order.size
        self.L, self.pivots = double.L.view(np.float32)[: double.L.size], np.empty(size, np.float32)
        self.L[-triangular.LANES :], self.scales = 0, np.empty(size)

    def factorize(self, matrix: Matrix, floor: float) -> Vector:
        values = np.ascontiguousarray(matrix.data, dtype=float)
        scaled, scales = np.empty(values.size, np.float32), np.ones(self.pivots.size)
        _scale(self.double.entries, values, scales, scaled)
        self.scales[self.double.order] = scales
        self.double.run(_factorize, scaled, self.L, self.pivots, floor)
        return self.pivots / scales**2

    def solve(self, b: Vector) -> Vector:
        solution = self.double.substitute(_solve, self.L, self.pivots, self.scales * b)
        solution *= self.scales
        return solution


@njit(types.void(ENTRIES, types.float64[::1], types.float64[::1], types.float32[::1]), cache=True, nogil=True)
def _scale(entries: Entries, values: Vector, scales: Vector, scaled: Any) -> None:
    """A row with a zero on the diagonal keeps its scale."""
    for entry in entries.items:
        if entry.row == entry.column and values[entry.place]:
            scales[entry.row] = 1 / np.sqrt(abs(values[entry.place]))
    for entry in entries.items:
        scaled[entry.place] = values[entry.place] * scales[entry.row] * scales[entry.column]


@njit(numeric.signature(types.float32), cache=True, nogil=True)
def _factorize(threads: int, arguments: Any) -> None:
    spread(numeric.work, threads, pointers(arguments))


@njit(triangular.signature(types.float32), cache=True, nogil=True)
def _solve(count: int, arguments: Any) -> None:
    spread(triangular.forward, count, pointers(arguments))
    spread(triangular.backward, count, pointers(arguments))
