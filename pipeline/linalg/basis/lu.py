"""LU factors of a basis: singletons first, then Markowitz's rule in the nucleus, then LAPACK once that has filled."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lu as dense_lu

from pipeline.contracts import Indices, Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.basis.markowitz import NO_ROOM, SINGULAR, eliminate
from pipeline.linalg.basis.storage import (
    ENTRIES,
    F8,
    I8,
    LINES,
    NEGLIGIBLE,
    U4,
    Array,
    Entries,
    Lines,
    empty_entries,
    lines,
)
from pipeline.linalg.basis.triangle import Triangle, solve_dense, solve_many, triangle

DENSE = 0.3
"""The share of nonzeros from which the active matrix goes to LAPACK."""


@dataclass
class LU:
    """[A I][rows, basic] = LU diag(pivots), where L and U have unit diagonals."""

    rows: Indices
    basic: Indices
    pivots: Vector
    place: Indices
    """The inverse of the permutation `rows`."""
    triangles: tuple[Triangle, ...]
    """L, U, Uᵀ and Lᵀ."""

    @property
    def entries(self) -> int:
        return self.rows.size + sum(T[3].size for T in self.triangles[:2])

    def solve(self, r: Vector) -> Vector:
        """B⁻¹r."""
        x = r.take(self.rows)
        for T in self.triangles[:2]:
            solve_dense(T, x)
        return x / self.pivots

    def solve_row(self, c: Vector) -> Vector:
        """B⁻ᵀc."""
        y = c / self.pivots
        for T in self.triangles[2:]:
            solve_dense(T, y)
        return y.take(self.place)

    def solve_gram(self, r: Vector, middle: Vector) -> Vector:
        """(LU)⁻ᵀ diag(middle) (LU)⁻¹r, with the rows in their own order."""
        L, U, UT, LT = self.triangles
        x = r.take(self.rows)
        solve_dense(L, x)
        solve_dense(U, x)
        x *= middle
        solve_dense(UT, x)
        solve_dense(LT, x)
        return x.take(self.place)

    def solve_transposed(self, X: Vector) -> Vector:
        """B⁻ᵀX, for `triangle.PROBES` columns."""
        X = X / self.pivots[:, None]
        for T in self.triangles[2:]:
            solve_many(T, X)
        return X.take(self.place, axis=0)


class Factorizer:
    """Factorizes bases among `columns`, which end with those of I. The factors may fill by about `room` entries."""

    def __init__(self, columns: Matrix, room: int) -> None:
        self.columns, self.m = columns, columns.shape[0]
        self.room = min(room, 2 * self.m**2)
        self.out, self.pool = empty_entries(self.room), empty_entries(6 * self.room + self.m)[1:]
        self.work = 0

    def __call__(self, basic: Indices) -> LU | None:
        """None if there is no room. A column that depends on the others gives way to one of I."""
        m, B = self.m, self.columns[:, basic]
        self.work += 200_000 + 60 * m + 20 * B.nnz
        by_columns, by_rows = lines(B), lines(B.tocsr())
        row_place, column_place = np.full(m, -1), np.full(m, -1)
        done = _singletons(by_columns, by_rows, column_place, row_place, 0)
        done = _singletons(by_rows, by_columns, row_place, column_place, done)
        outside, nucleus, rows, columns = _split(by_columns, row_place, column_place)
        parts = [outside]
        if done < m:
            if (found := self._nucleus(nucleus, DENSE)) is None:
                return None
            pivot_rows, pivot_columns, pieces = found
            row_place[rows[pivot_rows]] = column_place[columns[pivot_columns]] = done + np.arange(pivot_rows.size)
            if done + pivot_rows.size < m:
                basic = basic.copy()
                basic[column_place < 0] = self.columns.shape[1] - m + np.flatnonzero(row_place < 0)
                return self(basic)
            parts += [(rows[i], columns[j], values) for i, j, values in pieces]
        entries = tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        self.work += 20 * entries[0].size
        pivots, L, U = _unit_factors(entries, row_place, column_place)
        factors = triangle(*L, m, True), triangle(*U, m, False)
        transposes = triangle(U[1], U[0], U[2], m, True), triangle(L[1], L[0], L[2], m, False)
        return LU(_inverse(row_place), basic[_inverse(column_place)], pivots, row_place, factors + transposes)

    def _nucleus(self, M: Lines, density: float) -> tuple[Indices, Indices, list[Entries]] | None:
        """The pivots' rows and columns, and the entries as they were when eliminated."""
        k = M[0].size - 1
        if M[2].size > self.room:
            return None
        rows, columns = np.empty(k, np.int64), np.empty(k, np.int64)
        done, middle, end, work = eliminate(M, *self.pool, self.out, rows, columns, density)
        self.work += work
        if done == NO_ROOM:
            return None
        i, j, values = self.out
        sparse = i[:middle], j[:middle], values[:middle]
        if done == k or density > 1:
            return rows[:done], columns[:done], [sparse]
        if middle + (k - done) ** 2 > self.room:
            return None
        open_rows, open_columns = (np.setdiff1d(np.arange(k), taken[:done], True) for taken in (rows, columns))
        active = sp.coo_array((values[middle:end], (i[middle:end], j[middle:end])), shape=(k, k))
        open_columns = open_columns[np.argsort(np.bincount(j[middle:end], minlength=k)[open_columns], kind="stable")]
        place, L, U = dense_lu(active.tocsr()[open_rows][:, open_columns].toarray(), p_indices=True, check_finite=False)
        self.work += 500_000 + 25 * L.size + L.size * (k - done) // 40
        if np.abs(U.diagonal()).min() <= SINGULAR:  # only the sparse elimination can pass over a column
            return self._nucleus(M, np.inf)
        rows[done:], columns[done:] = open_rows[_inverse(place)], open_columns
        np.fill_diagonal(L, 0.0)
        U += L * U.diagonal()
        kept = np.abs(U) > NEGLIGIBLE
        i, j = np.nonzero(kept)
        return rows, columns, [sparse, (rows[done:][i], columns[done:][j], U[kept])]


def _inverse(permutation: Indices) -> Indices:
    inverse = np.empty(permutation.size, np.int64)
    inverse[permutation] = np.arange(permutation.size)
    return inverse


@njit(f"i8({LINES}, {LINES}, {I8}, {I8}, i8)", cache=True)
def _singletons(own: Lines, crossing: Lines, place: Indices, crossing_place: Indices, done: int) -> int:
    """Pivot on each of the `own` lines that has, or comes to have, one entry in the open crossing lines."""
    (starts, indices, values), (crossing_starts, crossing_indices, _) = own, crossing
    count, queue = np.zeros(place.size, np.int64), np.zeros(place.size + 1, np.int64)
    head = tail = 0
    for j in range(place.size):
        if place[j] < 0:
            for p in range(starts[j], starts[j + 1]):
                count[j] += crossing_place[indices[p]] < 0
            queue[tail] = j
            tail += count[j] == 1
    while head < tail:
        j = queue[head]
        head += 1
        for p in range(starts[j], starts[j + 1]):
            i = indices[p]
            if crossing_place[i] < 0 and abs(values[p]) > SINGULAR:
                place[j] = crossing_place[i] = done
                done += 1
                for q in range(crossing_starts[i], crossing_starts[i + 1]):
                    count[crossing_indices[q]] -= 1
                    queue[tail] = crossing_indices[q]
                    tail += count[crossing_indices[q]] == 1
    return done


@njit(f"Tuple(({ENTRIES}, {LINES}, {U4}, {U4}))({LINES}, {I8}, {I8})", cache=True)
def _split(B: Lines, row_place: Indices, column_place: Indices) -> tuple[Entries, Lines, Array, Array]:
    """The entries in the singletons' rows and columns; and the nucleus that is left, with its rows and columns."""
    (starts, indices, values), m = B, row_place.size
    rows, columns, number = np.empty(m, np.uint32), np.empty(m, np.uint32), np.empty(m, np.uint32)
    out_rows, out_columns, out_values = np.empty_like(indices), np.empty_like(indices), np.empty_like(values)
    in_starts, in_rows, in_values = np.zeros(m + 1, np.uint32), np.empty_like(indices), np.empty_like(values)
    k = outside = inside = 0
    for i in range(m):
        rows[k], number[i] = i, k
        k += row_place[i] < 0
    k = 0
    for j in range(m):
        for p in range(starts[j], starts[j + 1]):
            if column_place[j] < 0 and row_place[indices[p]] < 0:
                in_rows[inside], in_values[inside] = number[indices[p]], values[p]
                inside += 1
            else:
                out_rows[outside], out_columns[outside], out_values[outside] = indices[p], j, values[p]
                outside += 1
        columns[k], in_starts[k + 1] = j, inside
        k += column_place[j] < 0
    nucleus = in_starts[: k + 1], in_rows[:inside], in_values[:inside]
    return (out_rows[:outside], out_columns[:outside], out_values[:outside]), nucleus, rows[:k], columns[:k]


@njit(f"Tuple(({F8}, {ENTRIES}, {ENTRIES}))({ENTRIES}, {I8}, {I8})", cache=True, error_model="numpy")
def _unit_factors(entries: Entries, row_place: Indices, column_place: Indices) -> tuple[Vector, Entries, Entries]:
    """Put the entries in the pivots' order, and divide each by its column's pivot. Returns the pivots, L and U."""
    (rows, columns, values), pivots = entries, np.zeros(row_place.size)
    i, j, scaled = np.empty_like(rows), np.empty_like(rows), np.empty_like(values)
    for p in range(values.size):
        if row_place[rows[p]] == column_place[columns[p]]:
            pivots[row_place[rows[p]]] = values[p]
    lower, upper = 0, values.size
    for p in range(values.size):
        row, column = row_place[rows[p]], column_place[columns[p]]
        if row != column:
            at = lower if row > column else upper - 1
            i[at], j[at], scaled[at] = row, column, values[p] / pivots[column]
            lower, upper = lower + (row > column), upper - (row < column)
    return pivots, (i[:lower], j[:lower], scaled[:lower]), (i[upper:], j[upper:], scaled[upper:])
