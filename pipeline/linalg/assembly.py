"""Sparse matrices whose pattern stays fixed while their values follow the outer iterations."""

import copy

import numpy as np
import scipy.sparse as sp
from numba import njit

from pipeline.contracts import Indices, Matrix, Vector, require_memory


class Shifted:
    """M + diag(shift), for a fixed square M. Every diagonal entry is stored, even a zero."""

    def __init__(self, M: Matrix) -> None:
        entries, diagonal = sp.coo_array(M), np.arange(M.shape[0], dtype=np.int32)
        coordinates = np.concatenate([entries.row, diagonal]), np.concatenate([entries.col, diagonal])
        self.base = sp.csc_array((np.concatenate([entries.data, np.zeros(diagonal.size)]), coordinates), M.shape)
        self.positions = np.flatnonzero(self.base.indices == np.repeat(diagonal, np.diff(self.base.indptr)))

    def __call__(self, shift: Vector) -> Matrix:
        matrix = copy.copy(self.base)  # shares the pattern, and skips the constructor's checks of it
        matrix.data = self.base.data.copy()
        matrix.data[self.positions] += shift
        return matrix


class Gram:
    """base + A diag(weights) Aᵀ + diag(shift), for a fixed A and a fixed symmetric base."""

    def __init__(self, A: Matrix, base: Matrix | None = None) -> None:
        A = sp.csr_array(A)
        longest = float(np.bincount(A.indices).max(initial=0))
        require_memory(60 * longest**2, f"the block that a row or column of {longest:,.0f} entries in A fills")
        ones = sp.csr_array((np.ones(A.nnz), A.indices, A.indptr), A.shape)
        fill, base = sp.coo_array(ones @ ones.T), sp.coo_array((A.shape[0],) * 2 if base is None else base)
        coordinates = np.concatenate([fill.row, base.row]), np.concatenate([fill.col, base.col])
        self.shifted = Shifted(sp.coo_array((np.concatenate([0 * fill.data, base.data]), coordinates), fill.shape))
        self.arrays = [*_arrays(A), *_arrays(A.tocsc()), *_arrays(self.shifted.base)[:2]]

    def __call__(self, weights: Vector, shift: Vector) -> Matrix:
        matrix = self.shifted(shift)
        _add_gram(*self.arrays, weights, matrix.data)
        return matrix


def _arrays(M: Matrix) -> tuple[Indices, Indices, Vector]:
    return M.indptr.astype(np.int64), M.indices.astype(np.int32, copy=False), M.data


@njit(f"void({'i8[::1], i4[::1], f8[::1], ' * 3}f8[::1])", cache=True)
def _add_gram(
    row_starts: Indices,
    row_columns: Indices,
    row_values: Vector,
    column_starts: Indices,
    column_rows: Indices,
    column_values: Vector,
    starts: Indices,
    indices: Indices,
    weights: Vector,
    data: Vector,
) -> None:
    """Column i of the product is the sum of the columns of A that row i touches."""
    work = np.zeros(starts.size - 1)
    for i in range(work.size):
        for p in range(row_starts[i], row_starts[i + 1]):
            j = row_columns[p]
            scale = row_values[p] * weights[j]
            for q in range(column_starts[j], column_starts[j + 1]):
                work[column_rows[q]] += scale * column_values[q]
        for p in range(starts[i], starts[i + 1]):
            data[p] += work[indices[p]]
            work[indices[p]] = 0.0
