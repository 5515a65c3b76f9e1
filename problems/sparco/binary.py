"""Dense matrices with two distinct entries, held as bits: 1/64 of the memory traffic and 1/8 of the additions."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from problems.sparco.operators import Map, operator

GROUP = 8
"""Bytes whose tables (2 kB each) are in the cache together."""


def binary(bits: Any, low: float, high: float) -> LinearOperator:
    """The matrix that is `high` where `bits` is true, and `low` elsewhere."""

    def product(matrix: Any) -> Map:
        padded = np.pad(matrix, [(0, 0), (0, -matrix.shape[1] % (8 * GROUP))])
        packed = np.packbits(padded, axis=1, bitorder="little").reshape(len(matrix), -1, GROUP).swapaxes(0, 1).copy()

        def multiply(x: Vector) -> Vector:
            _sums(packed, np.array(x, dtype=float), terms := np.empty(packed.shape[:2]))
            return (high - low) * terms.sum(axis=0) + low * x.sum()

        return multiply

    return operator(len(bits), bits.shape[1], product(bits), product(bits.T))


@njit("void(u1[:, :, ::1], f8[::1], f8[:, ::1])", cache=True, fastmath=True)
def _sums(packed: Any, x: Vector, terms: Vector) -> None:
    """Each group's term of the product. The 256 subset sums of eight entries of x are tabulated, then looked up."""
    groups, rows, _ = packed.shape
    for group in share(split(packed.size), groups):
        table = np.zeros((GROUP, 256))
        for byte in range(GROUP):
            for bit, value in enumerate(x[8 * (group * GROUP + byte) :][:8]):
                for subset in range(1 << bit):
                    table[byte, (1 << bit) + subset] = table[byte, subset] + value
        for row in range(rows):
            total = 0.0
            for byte in range(GROUP):
                total += table[byte, packed[group, row, byte]]
            terms[group, row] = total
