"""Sparse matrices whose pattern stays fixed while their values follow the outer iterations."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import Indices, Matrix, Vector, require_memory
from pipeline.jit import njit
from pipeline.linalg.blas_threads import blas_threads
from pipeline.linalg.pieces import share_rows, split
from pipeline.linalg.rows import CSR, Rows
from pipeline.linalg.team import team_size

ENTRY = 50
"""Bytes for each entry of a matrix that is formed and then analysed."""


class Shifted:
    """M + diag(shift), for a fixed square M. Every diagonal entry is stored, even a zero."""

    def __init__(self, M: Matrix) -> None:
        entries, diagonal = sp.coo_array(M), np.arange(M.shape[0], dtype=np.int32)
        coordinates = np.concatenate([entries.row, diagonal]), np.concatenate([entries.col, diagonal])
        self.base = sp.csc_array((np.concatenate([entries.data, np.zeros(diagonal.size)]), coordinates), M.shape)
        self.positions = np.flatnonzero(self.base.indices == np.repeat(diagonal, np.diff(self.base.indptr)))

    def __call__(self, shift: Vector) -> Matrix:
        matrix = with_values(self.base, self.base.data.copy())
        matrix.data[self.positions] += shift
        return matrix


class Gram:
    """base + A diag(weights) Aᵀ + diag(shift), for a fixed A and a fixed symmetric base.

    `lower` forms only the lower triangle, which is all that a `Factorization` reads. Dense columns go through BLAS.
    """

    def __init__(self, A: Matrix | Rows, base: Matrix | Rows | None = None, lower: bool = False) -> None:
        A, size, self.lower = Rows.of(A), A.shape[0], lower
        columns = A.T
        counts = columns.lengths
        longest = float(counts.max(initial=0))
        require_memory(
            ENTRY * longest**2 / (1 + lower), f"the block that a row or column of {longest:,.0f} nonzeros in A fills"
        )
        self.dense, self.dense_A = _dense_columns(counts, size), np.empty((size, 0))
        base = Rows.zero(size, size) if base is None else _sorted(base)
        self.arrays = reach = [*A.arrays, *columns.arrays, *base.arrays]
        if self.dense.any():
            self.dense_A = A.take(np.arange(size), np.flatnonzero(self.dense)).to_scipy().toarray()
            A = A.take(np.arange(size), np.flatnonzero(~self.dense))
            outline = A.beside(Rows.of(self.dense_A.any(axis=1, keepdims=True)))
            self.arrays, reach = ([*M.arrays, *M.T.arrays, *base.arrays] for M in (A, outline))
        starts = np.zeros(size + 1, np.int64)
        _gram_pattern(*reach, lower, starts, np.empty(0, np.uint32))
        require_memory(ENTRY * starts[-1], f"a Newton matrix of {starts[-1]:,} nonzeros")
        indices = np.empty(starts[-1], np.uint32)
        _gram_pattern(*reach, lower, starts, indices)
        starts, indices, _ = Rows(starts, indices, np.empty(0), size).T.arrays  # by columns, and so sorted
        narrow = starts.astype(np.int32) if indices.size < 2**31 else starts
        self.pattern = sp.csc_array((np.ones(indices.size, bool), indices.view(np.int32), narrow), (size, size))
        self.pattern.has_sorted_indices = True
        self.arrays += starts, indices, *_gram_terms(*self.arrays[:2], self.arrays[3], starts, lower)

    def __call__(self, weights: Vector, shift: Vector) -> Matrix:
        matrix, block = with_values(self.pattern, np.empty(self.pattern.indices.size)), np.empty((0, 0))
        if self.dense_A.size:
            block, weights = _dense_gram(self.dense_A, weights[self.dense]), weights[~self.dense]
        _gram_values(*self.arrays, self.lower, weights, shift, block, matrix.data)
        return matrix


def with_values(M: Matrix, values: Vector) -> Matrix:
    """It shares the pattern, and skips the constructor's checks of it."""
    matrix = object.__new__(type(M))  # as `copy.copy`, which takes five times as long
    vars(matrix).update(vars(M), data=values)
    return matrix


def gram_work(counts: Indices, size: int) -> float:
    """Of forming one triangle from columns with these numbers of entries."""
    dense = _dense_columns(counts, size)
    return float(0.5 * np.square(counts[~dense], dtype=float).sum() + dense.sum() * size**2 / 40 + 3 * counts.sum())


def _dense_columns(counts: Indices, size: int) -> NDArray[np.bool_]:
    dense = counts > max(size / 4, 30)
    return dense & (np.count_nonzero(dense) > 20)


def _dense_gram(A: Vector, weights: Vector) -> Vector:
    """NumPy forms a product BBᵀ by half, so the weights go into B by their roots."""
    plus, minus = (A[:, side] * np.sqrt(np.abs(weights[side])) for side in (weights >= 0, ~(weights >= 0)))
    with blas_threads(team_size()):
        return plus @ plus.T - minus @ minus.T if minus.size else plus @ plus.T


def _sorted(M: Matrix | Rows) -> Rows:
    """`Rows` are taken to be sorted already."""
    if not isinstance(M, Rows):
        M = sp.csr_array(M)
        M.sort_indices()
    return Rows.of(M)


SPARSE = f"{CSR}, "


@njit(f"void({SPARSE * 3}b1, i8[::1], u4[::1])", cache=True)
def _gram_pattern(
    row_starts: Indices,
    row_columns: Indices,
    row_values: Vector,
    column_starts: Indices,
    column_rows: Indices,
    column_values: Vector,
    base_starts: Indices,
    base_columns: Indices,
    base_values: Vector,
    lower: bool,
    starts: Indices,
    indices: Indices,
) -> None:
    """Row by row. Without room in `indices` it only counts, into `starts`."""
    size = starts.size - 1
    seen, found = np.full(size, -1, np.int32), np.empty(size + 1, np.int32)
    for i in range(size):
        last, count, seen[i], found[0] = i if lower else size, 1, i, i
        for p in range(row_starts[i] - 1, row_starts[i + 1]):
            if p < row_starts[i]:
                others, begin, end = base_columns, base_starts[i], base_starts[i + 1]
            else:
                others, begin, end = column_rows, column_starts[row_columns[p]], column_starts[row_columns[p] + 1]
            for q in range(begin, end):
                k = others[np.uintp(q)]
                found[count] = k
                count += (seen[k] != i) & (k <= last)
                seen[k] = i
        starts[i + 1] = starts[i] + count
        for q in range(count if indices.size else 0):
            indices[starts[i] + q] = found[q]


@njit("UniTuple(i8[::1], 2)(i8[::1], u4[::1], i8[::1], i8[::1], b1)", cache=True)
def _gram_terms(
    row_starts: Indices, row_columns: Indices, column_starts: Indices, starts: Indices, lower: bool
) -> tuple[Indices, Indices]:
    """For each nonzero of A, the first in its column that it multiplies; and the work before each row."""
    reached, firsts, costs = column_starts.copy(), np.empty(row_columns.size, np.int64), starts.copy()
    terms = 0
    for i in range(starts.size - 1):
        for p in range(row_starts[i], row_starts[i + 1]):
            j = row_columns[p]
            firsts[p], terms = reached[j], terms + 2 + column_starts[j + 1] - reached[j]
            reached[j] += lower
        costs[i + 1] += terms
    return firsts, costs


@njit(f"void({SPARSE * 3}i8[::1], u4[::1], i8[::1], i8[::1], b1, f8[::1], f8[::1], f8[:, ::1], f8[::1])", cache=True)
def _gram_values(
    row_starts: Indices,
    row_columns: Indices,
    row_values: Vector,
    column_starts: Indices,
    column_rows: Indices,
    column_values: Vector,
    base_starts: Indices,
    base_columns: Indices,
    base_values: Vector,
    starts: Indices,
    indices: Indices,
    firsts: Indices,
    costs: Indices,
    lower: bool,
    weights: Vector,
    shift: Vector,
    block: Vector,
    data: Vector,
) -> None:
    """Column i of the product is the sum of the columns of A that row i touches."""
    own = share_rows(split(costs[-1]), costs)
    work, at = np.zeros(starts.size - 1 if len(own) else 0), np.uintp
    for i in range(np.int64(own.start), np.int64(own.stop)):
        for p in range(base_starts[i + 1] - 1, base_starts[i] - 1, -1):
            if lower and base_columns[at(p)] < i:
                break
            work[base_columns[at(p)]] += base_values[at(p)]
        work[i] += shift[i]
        for p in range(row_starts[i], row_starts[i + 1]):
            j = row_columns[at(p)]
            scale = row_values[at(p)] * weights[j]
            for q in range(firsts[at(p)], column_starts[j + 1]):
                work[column_rows[at(q)]] += scale * column_values[at(q)]
        for p in range(starts[i], starts[i + 1]):
            k = indices[at(p)]
            data[at(p)], work[k] = work[k] + (block[i, k] if block.size else 0.0), 0.0
