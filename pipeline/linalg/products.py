"""Matrix-vector products with one interface for entries and operators."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from numba import njit
from numpy.typing import NDArray

from pipeline.contracts import Matrix, Vector

Unsigned = NDArray[np.unsignedinteger]
"""Indices that spare the test for negative ones."""
CSR = "u8[::1], u4[::1], f8[::1]"
"""Row starts, columns and values."""
SHORTEST, LONGEST = 8, 1024
"""Rows in a run: the mean from which runs pay, and as many as stay in the first cache."""
DENSE = 100_000
"""Entries from which a matrix that is mostly full goes to BLAS."""
WIDE = 400_000
"""Columns from which v leaves the cache. It is then better read in order, and the shorter product written at random."""


class Multiplier:
    """`M @ v` as a new contiguous array, counted. On small matrices SciPy's dispatch would cost more than the sum."""

    def __init__(self, M: Matrix) -> None:
        self.matrix, self.count = M, 0
        self.rows, self.columns = M.shape
        self.is_zero = 0 in M.shape or (sp.issparse(M) and M.nnz == 0)
        self.kernel = _kernel(M.tocsr()) if sp.issparse(M) and not self.is_zero else None

    def __matmul__(self, v: Vector) -> Vector:
        if v.shape != (self.columns,):
            raise ValueError(f"a matrix with {self.columns} columns cannot multiply an array of shape {v.shape}")
        if self.is_zero:
            return np.zeros(self.rows)
        self.count += 1
        if self.kernel:
            return self.kernel(np.ascontiguousarray(v, dtype=float))
        return np.array(self.matrix @ v, dtype=float)  # an operator may hand back v itself, or a buffer that it reuses


def is_mostly_full(M: Matrix) -> bool:
    return M.nnz > max(DENSE, 0.5 * M.shape[0] * M.shape[1])


def _kernel(M: Matrix) -> Callable[[Vector], Vector]:
    """On a grid or in a band, most rows are the row above moved one column right. Of such a run only the first is kept.

    A product then reads next to nothing of the matrix from memory. It adds the same terms in the same order.
    """
    if is_mostly_full(M):
        is_full = M.nnz == M.shape[0] * M.shape[1] and M.has_canonical_format
        return partial(np.dot, M.data.reshape(M.shape) if is_full else M.toarray())
    arrays = _arrays(M)
    bounds = _run_bounds(*arrays)
    if M.shape[0] < SHORTEST * bounds.size:
        if M.shape[1] > max(WIDE, 4 * M.shape[0]):
            return partial(_by_columns, *_arrays(M.tocsc()), M.shape[0])
        return partial(_by_rows, *arrays)
    return partial(_by_runs, *_arrays(M[bounds[:-1]]), bounds)


def _arrays(M: Matrix) -> tuple[Unsigned, Unsigned, Vector]:
    return M.indptr.astype(np.uint64), M.indices.astype(np.int32, copy=False).view(np.uint32), M.data


@njit(f"u8[::1]({CSR})", cache=True)
def _run_bounds(starts: Unsigned, columns: Unsigned, values: Vector) -> Unsigned:
    """The first row of each run, and then the number of rows."""
    bounds, runs = np.zeros(starts.size, np.uint64), 0
    for i in range(1, starts.size - 1):
        length = starts[i] - starts[i - 1]
        continues = starts[i + 1] - starts[i] == length and i - bounds[runs] < LONGEST
        for p in range(starts[i], starts[i + 1]):
            continues = continues and columns[p] == columns[p - length] + 1 and values[p] == values[p - length]
        if not continues:
            runs += 1
            bounds[runs] = i
    bounds[runs + 1] = starts.size - 1
    return bounds[: runs + 2].copy()


@njit(f"f8[::1]({CSR}, f8[::1])", cache=True, fastmath={"contract"})
def _by_rows(starts: Unsigned, columns: Unsigned, values: Vector, v: Vector) -> Vector:
    product = np.empty(starts.size - 1)
    for i in range(product.size):
        total = 0.0
        for p in range(starts[i], starts[i + 1]):
            total += values[p] * v[columns[p]]
        product[i] = total
    return product


@njit(f"f8[::1]({CSR}, i8, f8[::1])", cache=True, fastmath={"contract"})
def _by_columns(starts: Unsigned, rows: Unsigned, values: Vector, size: int, v: Vector) -> Vector:
    product = np.zeros(size)
    for j in range(v.size):
        for p in range(starts[j], starts[j + 1]):
            product[rows[p]] += values[p] * v[j]
    return product


@njit(f"f8[::1]({CSR}, u8[::1], f8[::1])", cache=True, fastmath={"contract"})
def _by_runs(starts: Unsigned, columns: Unsigned, values: Vector, bounds: Unsigned, v: Vector) -> Vector:
    product = np.empty(bounds[-1])
    for run in range(bounds.size - 1):
        first, rows = bounds[run], bounds[run + 1] - bounds[run]
        for k in range(rows):
            product[first + k] = 0.0
        for p in range(starts[run], starts[run + 1]):
            value, column = values[p], columns[p]
            for k in range(rows):
                product[first + k] += value * v[column + k]
    return product


class GramProduct:
    """(A diag(weights) Aᵀ + diag(shift))v in one pass over A.

    The columns are sorted by their length, so that the processor foresees where each one ends.
    """

    def __init__(self, A: Matrix) -> None:
        columns = sp.csr_array(A.T)
        self.order = np.argsort(np.diff(columns.indptr), kind="stable")
        self.arrays = _arrays(columns[self.order])
        self.weights: Vector | None = None

    def __call__(self, weights: Vector, shift: Vector, v: Vector) -> Vector:
        """New weights must come as a new array."""
        if v.shape != shift.shape:
            raise ValueError(f"a matrix with {shift.size} columns cannot multiply an array of shape {v.shape}")
        if weights is not self.weights:
            self.weights, self.sorted_weights = weights, weights[self.order]
        return _gram_product(*self.arrays, self.sorted_weights, shift, np.ascontiguousarray(v, dtype=float))


@njit(f"f8[::1]({CSR}, f8[::1], f8[::1], f8[::1])", cache=True, fastmath={"contract"})
def _gram_product(
    starts: Unsigned, rows: Unsigned, values: Vector, weights: Vector, shift: Vector, v: Vector
) -> Vector:
    product = shift * v
    for j in range(weights.size):
        total = 0.0
        for p in range(starts[j], starts[j + 1]):
            total += values[p] * v[rows[p]]
        total *= weights[j]
        for p in range(starts[j], starts[j + 1]):
            product[rows[p]] += total * values[p]
    return product
