"""Matrix-vector products with one interface for entries and operators."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import Indices, Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.meter import off_clock
from pipeline.linalg.pieces import share, share_rows, split
from pipeline.linalg.rows import CSR, Arrays, Rows, Unsigned
from pipeline.linalg.team import MIN_WORK_PER_PART, MIN_WORK_TO_SHARE, parts_for
from pipeline.linalg.vectors import add_scaled, weighted

SHORT = 30_000
"""Entries up to which three calls cost more than the best kernels would save."""
FEW = 12
"""Products that are made before it pays to find the fastest kernel."""
SHORTEST, LONGEST = 8, 1024
"""Rows in a run: the mean from which runs pay, and as many as stay in the first cache."""
STENCILS = 500_000
"""Nonzeros from which short runs, as on a grid in three dimensions, are multiplied by their diagonals instead."""
DENSE = 100_000
"""Entries from which a matrix that is mostly full goes to BLAS."""
WIDE = 400_000
"""Columns from which v leaves the cache. It is then better read in order, and the shorter product written at random."""


class Multiplier:
    """`M @ v` as a new contiguous array, counted. On small matrices SciPy's dispatch would cost more than the sum."""

    def __init__(self, M: Matrix | Rows) -> None:
        self.matrix: Matrix = M
        self.count, self.rows, self.columns = 0, int(M.shape[0]), int(M.shape[1])
        has_entries = isinstance(M, Rows) or sp.issparse(M)
        self._made = FEW if has_entries and is_mostly_full(M) else 0  # BLAS rounds otherwise, so it makes them all
        self.is_zero = 0 in M.shape or (has_entries and M.nnz == 0)
        self.short = Rows.of(M) if has_entries and M.nnz <= SHORT else None
        self._plain = _plain(self.short or M) if has_entries else None

    @cached_property
    def kernel(self) -> Callable[[Vector], Vector]:
        """The fastest for these entries."""
        return _kernel(self.short or Rows.of(self.matrix))

    def transposed(self) -> Self:
        return type(self)((self.short or self.matrix).T)

    def __matmul__(self, v: Vector) -> Vector:
        if v.shape != (self.columns,):
            raise ValueError(f"a matrix with {self.columns} columns cannot multiply an array of shape {v.shape}")
        if self.is_zero:
            return np.zeros(self.rows)
        self.count, self._made = self.count + 1, self._made + 1
        if self._plain:
            return (self._plain if self._made <= FEW else self.kernel)(np.ascontiguousarray(v, dtype=float))
        return np.array(self.matrix @ v, dtype=float)  # an operator may hand back v itself, or a buffer that it reuses


def absolute(M: Matrix) -> Multiplier:
    """Products with |M|, which shares the pattern of M."""
    rows = Rows.of(M)
    return Multiplier(rows.with_values(np.abs(rows.values)))


def saddle_products(
    Q: Multiplier, A: Multiplier, AT: Multiplier, x: Vector, y: Vector
) -> tuple[Vector, Vector, Vector]:
    """Qx, Ax and Aᵀy, by one call if the matrices are short."""
    if not (Q.short and A.short and (x.shape, y.shape) == ((A.columns,), (A.rows,))):
        return Q @ x, A @ x, AT @ y
    count_saddle_products(Q, A, AT)
    products = np.zeros(x.size), np.zeros(y.size), np.zeros(x.size)
    all_three(*Q.short[:3], *A.short[:3], np.ascontiguousarray(x, float), np.ascontiguousarray(y, float), *products)
    return products


def count_saddle_products(Q: Multiplier, A: Multiplier, AT: Multiplier) -> None:
    Q.count, A.count, AT.count = Q.count + (not Q.is_zero), A.count + (not A.is_zero), AT.count + (not A.is_zero)


def is_mostly_full(M: Matrix | Rows) -> bool:
    return M.nnz > max(DENSE, 0.5 * M.shape[0] * M.shape[1])


def _plain(M: Matrix | Rows) -> Callable[[Vector], Vector]:
    """A product with the entries as they are stored."""
    if not isinstance(M, Rows) and M.format == "csc":
        return partial(_by_columns, Rows.of(M.T).arrays, M.shape[0])
    return partial(_by_rows, *Rows.of(M).arrays)


def _kernel(M: Rows) -> Callable[[Vector], Vector]:
    """On a grid or in a band, most rows are the row above moved one column right. Of such a run only the first is kept.

    A product then reads next to nothing of the matrix from memory. It adds the same terms in the same order.
    """
    height, width = M.shape
    if is_mostly_full(M):
        is_full = M.nnz == height * width and (matrix := M.to_scipy()).has_canonical_format
        return partial(np.dot, matrix.data.reshape(M.shape) if is_full else M.to_scipy().toarray())
    bounds = _run_bounds(*M.arrays)
    if M.nnz > STENCILS and 2 * bounds.size < height < 4 * SHORTEST * bounds.size:
        with off_clock():
            from pipeline.linalg.stencils import Stencils
        return Stencils(M).product
    if height < SHORTEST * bounds.size:
        if width > max(WIDE, 4 * height):
            return partial(_by_columns, M.T.arrays, height)
        return partial(_by_rows, *M.arrays)
    return partial(_by_runs, *M.take(bounds[:-1].astype(np.int64), np.arange(width)).arrays, bounds)


@njit(f"u8[::1]({CSR})", cache=True)
def _run_bounds(starts: Indices, columns: Unsigned, values: Vector) -> NDArray[np.uint64]:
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


@njit(f"void({CSR}, f8[::1], f8[::1], b1)", cache=True, fastmath={"contract"})
def multiply(starts: Indices, columns: Unsigned, values: Vector, v: Vector, total: Vector, adds: bool) -> None:
    """total ← Mv, or total + Mv."""
    for i in share_rows(split(values.size + total.size), starts):
        row = 0.0
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            row += values[p] * v[columns[p]]
        total[i] = total[i] + row if adds else row


@njit(cache=True)
def add_product(starts: Indices, columns: Unsigned, values: Vector, v: Vector, total: Vector) -> None:
    multiply(starts, columns, values, v, total, True)


@njit(f"void({CSR}, f8[::1], f8[::1])", cache=True, fastmath={"contract"})
def add_transposed_product(starts: Indices, columns: Unsigned, values: Vector, v: Vector, total: Vector) -> None:
    """total ← total + Mᵀv."""
    for i in range(v.size):
        weight = v[i]
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            total[columns[p]] += values[p] * weight


def _by_rows(starts: Indices, columns: Unsigned, values: Vector, v: Vector) -> Vector:
    multiply(starts, columns, values, v, product := np.empty(starts.size - 1), False)
    return product


def _by_columns(columns: Arrays, size: int, v: Vector) -> Vector:
    return _scattered(_add_columns, columns, np.zeros(size), v)


def _scattered(kernel: Callable[..., None], columns: Arrays, total: Vector, *args: Vector) -> Vector:
    """Each further thread adds its columns to a vector of its own, which pays from two nonzeros for each row."""
    nnz = columns[2].size
    threads = nnz // (2 * total.size + 1)
    work = min(nnz, max(threads * MIN_WORK_PER_PART, MIN_WORK_TO_SHARE)) if threads > 1 else 0
    kernel(*columns, *args, work, total, spares := np.zeros((parts_for(work) - 1, total.size)))
    for spare in spares:
        add_scaled(total, 1.0, spare)
    return total


@njit(f"void({CSR}, f8[::1], i8, f8[::1], f8[:, ::1])", cache=True)
def _add_columns(
    starts: Indices, rows: Unsigned, values: Vector, v: Vector, work: int, total: Vector, spares: Vector
) -> None:
    piece = split(work)
    own, total = share_rows(piece, starts), spares[piece.number] if piece.number < len(spares) else total
    add_transposed_product(starts[own.start :], rows, values, v[own.start : own.stop], total)


@njit(f"void({CSR}, {CSR}{', f8[::1]' * 5})", cache=True)
def all_three(
    Q_starts: Indices,
    Q_columns: Unsigned,
    Q: Vector,
    starts: Indices,
    columns: Unsigned,
    A: Vector,
    x: Vector,
    y: Vector,
    Qx: Vector,
    Ax: Vector,
    ATy: Vector,
) -> None:
    add_product(Q_starts, Q_columns, Q, x, Qx)
    add_product(starts, columns, A, x, Ax)
    add_transposed_product(starts, columns, A, y, ATy)


def _by_runs(starts: Indices, columns: Unsigned, values: Vector, bounds: NDArray[np.uint64], v: Vector) -> Vector:
    _multiply_runs(starts, columns, values, bounds, v, product := np.empty(bounds[-1]))
    return product


@njit(f"void({CSR}, u8[::1], f8[::1], f8[::1])", cache=True, fastmath={"contract"})
def _multiply_runs(
    starts: Indices, columns: Unsigned, values: Vector, bounds: NDArray[np.uint64], v: Vector, product: Vector
) -> None:
    for run in share(split(2 * product.size * (1 + values.size // (16 * bounds.size))), bounds.size - 1):
        first, rows = bounds[run], bounds[run + 1] - bounds[run]
        for k in range(rows):
            product[first + k] = 0.0
        rest = starts[run + 1] - (starts[run + 1] - starts[run]) % 3
        for p in range(starts[run], rest, 3):  # three terms for each load and store of the product
            a, b, c, i, j, h = values[p], values[p + 1], values[p + 2], columns[p], columns[p + 1], columns[p + 2]
            for k in range(rows):
                product[first + k] = product[first + k] + a * v[i + k] + b * v[j + k] + c * v[h + k]
        for p in range(rest, starts[run + 1]):
            value, column = values[p], columns[p]
            for k in range(rows):
                product[first + k] += value * v[column + k]


class GramProduct:
    """(A diag(weights) Aᵀ + diag(shift))v in one pass over A.

    The columns are sorted by their length, so that the processor foresees where each one ends.
    """

    def __init__(self, A: Matrix) -> None:
        columns = Rows.of(A).T
        self.order = np.argsort(columns.lengths, kind="stable")
        self.arrays = columns.take(self.order, np.arange(columns.width)).arrays
        self.weights: Vector | None = None

    def __call__(self, weights: Vector, shift: Vector, v: Vector) -> Vector:
        """New weights must come as a new array."""
        if v.shape != shift.shape:
            raise ValueError(f"a matrix with {shift.size} columns cannot multiply an array of shape {v.shape}")
        if weights is not self.weights:
            self.weights, self.sorted_weights = weights, weights[self.order]
        v = np.ascontiguousarray(v, dtype=float)
        return _scattered(_gram_product, self.arrays, weighted(shift, v), self.sorted_weights, v)


@njit(f"void({CSR}, f8[::1], f8[::1], i8, f8[::1], f8[:, ::1])", cache=True, fastmath={"contract"})
def _gram_product(
    starts: Indices,
    rows: Unsigned,
    values: Vector,
    weights: Vector,
    v: Vector,
    work: int,
    product: Vector,
    spares: Vector,
) -> None:
    piece = split(work)
    product = spares[piece.number] if piece.number < len(spares) else product
    for j in share_rows(piece, starts):
        total, first, last = 0.0, np.uintp(starts[j]), np.uintp(starts[j + 1])
        for p in range(first, last):
            total += values[p] * v[rows[p]]
        total *= weights[j]
        for p in range(first, last):
            product[rows[p]] += total * values[p]
