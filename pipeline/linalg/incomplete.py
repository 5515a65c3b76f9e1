"""Incomplete Cholesky factorization, limited by level, by size and by count of entries."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import reverse_cuthill_mckee

from pipeline.contracts import Breakdown, Indices, Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.ldl.ordering import Adjacency, minimum_fill

Ordering: TypeAlias = Literal["mindegree", "rcm", "natural"]
UNLIMITED = 2**30
DONE, BAD_PIVOT, NO_ROOM = range(3)
V, IX, PTR = "f8[::1]", "i4[::1]", "i8[::1]"


class IncompleteCholesky:
    """LLᵀ ≈ M + shift · diag(M), for M positive definite, reordered and, if `scaling`, brought to unit diagonal.

    A column of L keeps the entries whose level of fill is at most `level` and whose size is at least `drop`, and of
    those the largest, up to `fill` more than M has there (Lin and Moré). With no limit L is the Cholesky factor.
    `spare` further entries a column take part in the factorization and are then discarded (Tismenetsky, Kaporin).
    A pivot that is not positive starts the factorization again, with a shift that begins at `shift` and grows.
    """

    backend = "ichol"

    def __init__(
        self,
        level: int | None,
        drop: float,
        fill: int | None,
        spare: int,
        ordering: Ordering,
        scaling: bool,
        shift: float,
    ) -> None:
        level, fill = (UNLIMITED if limit is None else min(limit, UNLIMITED) for limit in (level, fill))
        self.limits = level, drop, fill, min(spare, UNLIMITED)
        self.ordering, self.scaling, self.first_shift = ordering, scaling, shift
        self.count = self.entries = self.room = 0
        self.ordered_entries = -1
        self.fill_ratio = self.shift = self.largest_shift = 0.0

    def factorize(self, matrix: Matrix) -> None:
        """`matrix` holds both triangles. The ordering is chosen at the first call, and if the pattern grows."""
        matrix, size = sp.csc_array(matrix), matrix.shape[0]
        diagonal = matrix.diagonal()
        if not (np.isfinite(matrix.data).all() and (diagonal > 0).all()):
            raise Breakdown("incomplete Cholesky needs finite entries and a positive diagonal")
        if matrix.nnz > self.ordered_entries:
            self.order, self.ordered_entries = _order(matrix, self.ordering), matrix.nnz
            self.position = np.argsort(self.order)
        self.count += 1
        self.scale = diagonal**-0.5 if self.scaling else np.ones(size)
        lower, diagonal = self._lower_triangle(matrix), (self.scale**2 * diagonal)[self.order]
        self.shift = self.shift / 16 if self.shift >= 16 * self.first_shift else 0.0
        while not self._attempt(lower, diagonal * (1 + self.shift)):
            if self.shift > size:  # a definite matrix would by now be diagonally dominant
                raise Breakdown("incomplete Cholesky was given a matrix that is not positive definite")
            self.shift = max(4 * self.shift, self.first_shift)
        entries = size + int(self.factor[0][-1])
        self.entries, self.largest_shift = max(self.entries, entries), max(self.largest_shift, self.shift)
        self.fill_ratio = max(self.fill_ratio, entries / max(lower.nnz + size, 1))

    def solve(self, b: Vector) -> Vector:
        x = (self.scale * b).take(self.order)
        _solve(*self.factor, x)
        return self.scale * x.take(self.position)

    def details(self) -> dict[str, Any]:
        """The largest values of the run. `fill_ratio` is the entries of L over those of M's lower triangle."""
        return {"factor_entries": self.entries, "fill_ratio": self.fill_ratio, "largest_shift": self.largest_shift}

    def _lower_triangle(self, matrix: Matrix) -> Matrix:
        """What lies below the diagonal, once the matrix is scaled and reordered."""
        entries = matrix.tocoo()
        below = self.position[entries.row] > self.position[entries.col]
        i, j = entries.row[below], entries.col[below]
        values = entries.data[below] * self.scale[i] * self.scale[j]
        return sp.csc_array((values, (self.position[i], self.position[j])), matrix.shape)

    def _attempt(self, lower: Matrix, diagonal: Vector) -> bool:
        columns, outcome = (lower.indptr.astype(np.int64), lower.indices.astype(np.int32), lower.data), NO_ROOM
        while outcome == NO_ROOM:
            self.room = max(self.room, 2 * lower.nnz + 20 * diagonal.size)
            pivots, starts, values = diagonal.copy(), np.zeros(diagonal.size + 1, np.int64), np.empty(self.room)
            rows, levels = np.empty((2, self.room), np.int32)
            outcome = _factorize(*columns, pivots, starts, rows, levels, values, *self.limits)
            self.room *= 3 if outcome == NO_ROOM else 1
        if outcome == DONE:
            stays = np.flatnonzero(levels[: starts[-1]] >= 0)
            self.factor = np.searchsorted(stays, starts), rows[stays], values[stays], pivots
        return outcome == DONE


def _order(matrix: Matrix, ordering: Ordering) -> Indices:
    size = matrix.shape[0]
    if ordering == "natural" or size < 2:
        return np.arange(size)
    if ordering == "rcm":
        return reverse_cuthill_mckee(matrix, symmetric_mode=True)
    return minimum_fill(Adjacency.of(matrix), np.zeros(size, bool)).astype(np.intp)


@njit(f"void({IX}, {V}, i8, i8)", cache=True)
def _sift(items: Indices, key: Vector, at: int, count: int) -> None:
    """Restore the heap `items[:count]`, which has its largest key first, below position `at`."""
    while 2 * at + 1 < count:
        child = 2 * at + 1
        if child + 1 < count and key[items[child + 1]] > key[items[child]]:
            child += 1
        if key[items[at]] >= key[items[child]]:
            return
        items[at], items[child], at = items[child], items[at], child


@njit(f"void({IX}, {V}, i8)", cache=True)
def _largest_last(items: Indices, key: Vector, wanted: int) -> None:
    """Heapsort by key, stopped once the last `wanted` items are in place."""
    for at in range(items.size // 2 - 1, -1, -1):
        _sift(items, key, at, items.size)
    for last in range(items.size - 1, max(items.size - 1 - wanted, 0), -1):
        items[0], items[last] = items[last], items[0]
        _sift(items, key, 0, last)


@njit(f"i8({PTR}, {IX}, {V}, {V}, {PTR}, {IX}, {IX}, {V}, i8, f8, i8, i8)", cache=True, error_model="numpy")
def _factorize(
    indptr: Indices,
    indices: Indices,
    data: Vector,
    pivots: Vector,
    starts: Indices,
    rows: Indices,
    levels: Indices,
    values: Vector,
    level: int,
    drop: float,
    fill: int,
    spare: int,
) -> int:
    """Left-looking, on the strictly lower triangle by columns, and on the diagonal in `pivots`, which L's replaces.

    Each finished column j waits in the list of the row of its next entry, `rows[cursor[j]]`. A spare entry has the
    level −1, and two of them never multiply.
    """
    size = pivots.size
    column, magnitude, row_number = np.zeros(size), np.zeros(size), np.zeros(size)
    column_level, touched = np.zeros(size, np.int32), np.zeros(size, np.int32)
    first, following = np.zeros(size, np.int64), np.zeros(size, np.int64)
    cursor, seen = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for i in range(size):
        first[i], seen[i], row_number[i] = -1, -1, i

    for k in range(size):
        count, pivot = 0, pivots[k]
        for p in range(indptr[k], indptr[k + 1]):
            i = touched[count] = indices[p]
            column[i], column_level[i], seen[i] = data[p], 0, k
            count += 1
        allowed = count + fill

        j = first[k]
        while j >= 0:
            at, after = cursor[j], following[j]
            value, value_level = values[at], levels[at]
            if value_level >= 0:
                pivot -= value * value
            for p in range(at + 1, starts[j + 1]):
                if value_level < 0 and levels[p] < 0:
                    continue
                i = rows[p]
                if seen[i] != k:
                    column[i], column_level[i], seen[i], touched[count] = 0.0, size, k, i
                    count += 1
                column[i] -= value * values[p]
                if value_level >= 0 and 0 <= levels[p] < column_level[i] - value_level:
                    column_level[i] = value_level + levels[p] + 1
            if at + 1 < starts[j + 1]:
                cursor[j], following[j], first[rows[at + 1]] = at + 1, first[rows[at + 1]], j
            j = after
        if not pivot > 1e-14 * pivots[k]:
            return BAD_PIVOT
        pivots[k] = math.sqrt(pivot)

        eligible = 0
        for i in touched[:count]:
            magnitude[i] = abs(column[i]) / pivots[k]
            if column_level[i] <= level and magnitude[i] >= drop:
                touched[eligible] = i
                eligible += 1
        kept = touched[max(eligible - allowed - spare, 0) : eligible]
        if eligible > allowed:
            _largest_last(touched[:eligible], magnitude, kept.size)
            for i in kept[: kept.size - allowed]:
                column_level[i] = -1
        _largest_last(kept, row_number, kept.size)

        start = starts[k]
        starts[k + 1] = start + kept.size
        if starts[k + 1] > rows.size:
            return NO_ROOM
        for p in range(kept.size):
            i = rows[start + p] = kept[p]
            levels[start + p], values[start + p] = column_level[i], column[i] / pivots[k]
        if kept.size:
            cursor[k], following[k], first[kept[0]] = start, first[kept[0]], k
    return DONE


@njit(f"void({PTR}, {IX}, {V}, {V}, {V})", cache=True, error_model="numpy")
def _solve(starts: Indices, rows: Indices, values: Vector, pivots: Vector, x: Vector) -> None:
    """x ← (LLᵀ)⁻¹x."""
    for k in range(x.size):
        value = x[k] = x[k] / pivots[k]
        for p in range(starts[k], starts[k + 1]):
            x[rows[p]] -= values[p] * value
    for k in range(x.size - 1, -1, -1):
        value = x[k]
        for p in range(starts[k], starts[k + 1]):
            value -= values[p] * x[rows[p]]
        x[k] = value / pivots[k]
