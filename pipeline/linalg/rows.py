"""A sparse matrix as three bare arrays. On a small one, SciPy's checks cost ten times what the operations do."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import Indices, Matrix, Vector
from pipeline.jit import njit

Unsigned = NDArray[np.uint32]
"""Indices that spare the test for negative ones."""
Arrays = tuple[Indices, Unsigned, Vector]
CSR = "i8[::1], u4[::1], f8[::1]"
"""The types of `Rows.arrays`, for a kernel's signature."""


class Rows(NamedTuple):
    starts: Indices
    columns: Unsigned
    values: Vector
    width: int

    @staticmethod
    def of(M: "Matrix | Rows") -> "Rows":
        """It shares the columns and values of a CSR matrix."""
        if isinstance(M, Rows):
            return M
        M = M.tocsr() if sp.issparse(M) else sp.csr_array(M)
        columns = M.indices.astype(np.int32, copy=False).view(np.uint32)
        return Rows(M.indptr.astype(np.int64), columns, np.ascontiguousarray(M.data, dtype=float), M.shape[1])

    @staticmethod
    def zero(height: int, width: int) -> "Rows":
        return Rows(np.zeros(height + 1, np.int64), np.empty(0, np.uint32), np.empty(0), width)

    @property
    def arrays(self) -> Arrays:
        return self[:3]

    @property
    def shape(self) -> tuple[int, int]:
        return self.starts.size - 1, self.width

    @property
    def nnz(self) -> int:
        return self.columns.size

    @property
    def lengths(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    @property
    def T(self) -> "Rows":
        """Its rows are sorted, whether these are or not. Without values it is a pattern, and stays one."""
        return Rows._make((*_transposed(*self), self.starts.size - 1))

    def with_values(self, values: Vector) -> "Rows":
        return Rows(self.starts, self.columns, values, self.width)

    def take(self, rows: Indices, columns: Indices) -> "Rows":
        return Rows._make((*_taken(*self, rows, columns), columns.size))

    def shifted(self, left: int, right: int = 0) -> "Rows":
        """With so many columns of zeros on either side."""
        return Rows(self.starts, self.columns + np.uint32(left), self.values, left + self.width + right)

    def above(self, other: "Rows") -> "Rows":
        starts = np.concatenate([self.starts, other.starts[1:] + self.nnz])
        columns, values = np.concatenate([self.columns, other.columns]), np.concatenate([self.values, other.values])
        return Rows(starts, columns, values, self.width)

    def beside(self, other: "Rows") -> "Rows":
        return Rows._make((*_joined(*self, *other.arrays), self.width + other.width))

    def to_scipy(self) -> Matrix:
        starts = self.starts.astype(np.int32) if self.nnz < 2**31 else self.starts
        return sp.csr_array((self.values, self.columns.view(np.int32), starts), self.shape)


def starts_of(lengths: NDArray[np.integer[Any]]) -> Indices:
    """Where pieces of these lengths begin if they are laid end to end, and then where the last ends."""
    starts = np.zeros(lengths.size + 1, np.int64)
    starts[1:] = lengths
    return np.add.accumulate(starts, out=starts)


@njit(f"Tuple(({CSR}))({CSR}, i8)", cache=True)
def _transposed(starts: Indices, columns: Unsigned, values: Vector, width: int) -> Arrays:
    ends = np.zeros(width + 2, np.int64)
    for j in columns:
        ends[j + 2] += 1
    for j in range(width):
        ends[j + 2] += ends[j + 1]
    rows, moved = np.empty(columns.size, np.uint32), np.empty(values.size)
    for i in range(starts.size - 1):
        for p in range(starts[i], starts[i + 1]):
            place = ends[columns[p] + 1]
            rows[place], ends[columns[p] + 1] = i, place + 1
            if values.size:
                moved[place] = values[p]
    return ends[: width + 1], rows, moved


@njit(f"Tuple(({CSR}))({CSR}, i8, i8[::1], i8[::1])", cache=True)
def _taken(starts: Indices, columns: Unsigned, values: Vector, width: int, rows: Indices, wanted: Indices) -> Arrays:
    place, room = np.full(width, -1, np.int32), 0
    for k in range(wanted.size):
        place[wanted[k]] = k
    for i in rows:
        room += starts[i + 1] - starts[i]
    ends, new_columns, new_values, used = (
        np.zeros(rows.size + 1, np.int64),
        np.empty(room, np.uint32),
        np.empty(room),
        0,
    )
    for k in range(rows.size):
        for p in range(starts[rows[k]], starts[rows[k] + 1]):
            new_columns[used], new_values[used] = place[columns[p]], values[p]
            used += place[columns[p]] >= 0
        ends[k + 1] = used
    return ends, new_columns[:used], new_values[:used]


@njit(f"Tuple(({CSR}))({CSR}, i8, {CSR})", cache=True)
def _joined(
    starts: Indices, columns: Unsigned, values: Vector, width: int, begins: Indices, others: Unsigned, more: Vector
) -> Arrays:
    new_columns, new_values = np.empty(columns.size + others.size, np.uint32), np.empty(values.size + more.size)
    for i in range(starts.size - 1):
        for p in range(starts[i], starts[i + 1]):
            new_columns[begins[i] + p], new_values[begins[i] + p] = columns[p], values[p]
        for p in range(begins[i], begins[i + 1]):
            new_columns[starts[i + 1] + p], new_values[starts[i + 1] + p] = others[p] + width, more[p]
    return starts + begins, new_columns, new_values
