"""The left-looking supernodal factorization, and its solves.

A supernode is a dense panel, stored by columns. L has a unit diagonal, and the pivots D are kept apart.
Positions are cast to unsigned integers in the inner loops, which spares the test for negative ones.
"""

import numpy as np

from pipeline.contracts import Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.ldl.blas import subtract_product
from pipeline.linalg.ldl.ordering import IX, PTR, Integers
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.rows import starts_of

V = "f8[::1]"
at = np.uintp
FAST = {"contract", "reassoc"}
NARROW, STRIP = 8, 64
"""Columns that are factorized without BLAS, and columns of a triangle that go to BLAS as one rectangle."""
SMALL = 600
"""Multiplications in an update below which a call to BLAS costs more than it saves."""


class Supernodal:
    def __init__(self, symbolic: Symbolic, matrix: Matrix) -> None:
        """Only the lower triangle of the CSC `matrix` is read."""
        self.order, self.owner = symbolic.order, symbolic.owner
        sizes = symbolic.widths * symbolic.heights.astype(np.int64)
        self.layout = symbolic.first, *symbolic.rows, (panels := starts_of(sizes))
        pattern = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
        self.sources = _sources(*pattern, symbolic.position)
        self.L, self.pivots = np.empty(panels[-1]), np.empty(self.order.size)
        self.room = int(sizes.max())

    def factorize(self, values: Vector, floor: float) -> Vector:
        """The pivots. With a `floor`, one below that share of its diagonal entry is replaced by that entry."""
        arrays = self.L, self.pivots, np.empty(self.room), np.empty(self.room)
        _factorize(*self.layout, self.owner, *self.sources, values, *arrays, floor)
        return self.pivots

    def solve(self, b: Vector) -> Vector:
        solution = np.empty(b.size)
        _solve(*self.layout, self.order, self.L, self.pivots, np.ascontiguousarray(b, dtype=float), solution)
        return solution


@njit(f"Tuple(({PTR}, {IX}, {PTR}))({PTR}, {IX}, {IX})", cache=True)
def _sources(columns: Integers, rows: Integers, position: Integers) -> tuple[Integers, Integers, Integers]:
    """The reordered lower triangle by columns: their starts, each entry's row, and its place in the matrix's values."""
    n = position.size
    ends = np.zeros(n + 2, np.int64)
    for j in range(n):
        for p in range(columns[j], columns[j + 1]):
            ends[min(position[rows[p]], position[j]) + 2] += rows[p] >= j
    for j in range(n):
        ends[j + 2] += ends[j + 1]
    new_rows, places = np.empty(ends[-1], np.int32), np.empty(ends[-1], np.int64)
    for j in range(n):
        for p in range(columns[j], columns[j + 1]):
            if rows[p] >= j:
                low, high = min(position[rows[p]], position[j]), max(position[rows[p]], position[j])
                new_rows[ends[low + 1]], places[ends[low + 1]] = high, p
                ends[low + 1] += 1
    return ends[: n + 1], new_rows, places


@njit(f"void({V}, i8, i8, {V}, i8, i8, {V}, i8, i8, i8, i8, f8, {V}, {IX}, {V})", cache=True, fastmath=FAST)
def _update(
    C: Vector,
    c: int,
    ldc: int,
    L: Vector,
    a: int,
    lda: int,
    pivots: Vector,
    d: int,
    m: int,
    n: int,
    k: int,
    beta: float,
    scaled: Vector,
    integers: Integers,
    reals: Vector,
) -> None:
    """The lower part of C ← βC − AD(A's first n rows)ᵀ, where A is m × k and starts at `L[a]`, and D at `pivots[d]`."""
    for t in range(k):
        pivot = pivots[d + t]
        for j in range(n):
            scaled[at(t * n + j)] = pivot * L[at(a + t * lda + j)]
    top = n if n > STRIP else m
    for j in range(0, n, STRIP):
        wide = min(STRIP, n - j)
        subtract_product(C, c + j * ldc + j, ldc, L, a + j, lda, scaled, j, n, top - j, wide, k, beta, integers, reals)
    if top < m:
        subtract_product(C, c + n, ldc, L, a + n, lda, scaled, 0, n, m - n, n, k, beta, integers, reals)


@njit(
    f"void({IX}, {PTR}, {IX}, {PTR}, {IX}, {PTR}, {IX}, {PTR}, {V}, {V}, {V}, {V}, {V}, f8)",
    cache=True,
    fastmath=FAST,
    error_model="numpy",
)
def _factorize(
    first: Integers,
    starts: Integers,
    rows: Integers,
    panels: Integers,
    owner: Integers,
    source_starts: Integers,
    source_rows: Integers,
    places: Integers,
    values: Vector,
    L: Vector,
    pivots: Vector,
    block: Vector,
    scaled: Vector,
    floor: float,
) -> None:
    count = first.size - 1
    local, targets = np.empty(owner.size, np.int32), np.empty(owner.size, np.uint32)
    # Each finished supernode waits in the list of the next one that it updates, with its rows from `reached` on.
    waiting, behind, reached = np.full(count, -1, np.int32), np.empty(count, np.int32), np.empty(count, np.int64)
    integers, reals = np.empty(8, np.int32), np.empty(2)
    for s in range(count):
        left, width, height, panel = first[s], first[s + 1] - first[s], starts[s + 1] - starts[s], panels[s]
        for i in range(height):
            local[at(rows[at(starts[s] + i)])] = i
        for p in range(panel, panels[s + 1]):
            L[at(p)] = 0.0
        for j in range(width):
            for p in range(source_starts[left + j], source_starts[left + j + 1]):
                L[at(panel + j * height + local[at(source_rows[at(p)])])] += values[at(places[at(p)])]
            pivots[left + j] = L[panel + j * height + j]

        while waiting[s] >= 0:
            earlier = waiting[s]
            waiting[s], top, end = behind[earlier], reached[earlier], starts[earlier + 1]
            m, n, k, d = end - top, 1, first[earlier + 1] - first[earlier], first[earlier]
            while n < m and rows[top + n] < left + width:
                n += 1
            lda, a = end - starts[earlier], panels[earlier] + top - starts[earlier]
            for i in range(m):
                targets[i] = local[at(rows[at(top + i)])]
            if k == 1 or m * n * k < SMALL:
                for j in range(n):
                    column = panel + np.int64(targets[j]) * height
                    for t in range(k):
                        source = a + t * lda
                        factor = pivots[d + t] * L[source + j]
                        for i in range(j, m):
                            L[at(column) + targets[at(i)]] -= factor * L[at(source + i)]
            elif targets[m - 1] - targets[0] == m - 1:
                corner = panel + np.int64(targets[0]) * (height + 1)
                _update(L, corner, height, L, a, lda, pivots, d, m, n, k, 1.0, scaled, integers, reals)
            else:
                _update(block, 0, m, L, a, lda, pivots, d, m, n, k, 0.0, scaled, integers, reals)
                for j in range(n):
                    column = panel + np.int64(targets[j]) * height
                    for i in range(j, m):
                        L[at(column) + targets[at(i)]] += block[at(j * m + i)]
            if n < m:
                later = owner[rows[top + n]]
                reached[earlier], behind[earlier], waiting[later] = top + n, waiting[later], earlier

        # Within the panel, as if by halving: the 2ᵏ columns that end at j update the next 2ᵏ.
        for j in range(width):
            column = panel + j * height
            if j and not j % NARROW:
                k = j & -j
                corner, m, n, d = column + j, height - j, min(k, width - j), left + j - k
                a = corner - k * height
                _update(L, corner, height, L, a, height, pivots, d, m, n, k, 1.0, scaled, integers, reals)
            for t in range(j - j % NARROW, j):
                source = panel + t * height
                factor = pivots[left + t] * L[source + j]
                for i in range(j, height):
                    L[at(column + i)] -= factor * L[at(source + i)]
            pivot, diagonal = L[column + j], pivots[left + j]
            if floor and pivot / diagonal < floor:
                pivot = diagonal
            pivots[left + j], factor = pivot, 1 / pivot
            for i in range(j + 1, height):
                L[at(column + i)] *= factor
        if width < height:
            later = owner[rows[starts[s] + width]]
            reached[s], behind[s], waiting[later] = starts[s] + width, waiting[later], s


@njit(f"void({IX}, {PTR}, {IX}, {PTR}, {IX}, {V}, {V}, {V}, {V})", cache=True, fastmath=FAST, error_model="numpy")
def _solve(
    first: Integers,
    starts: Integers,
    rows: Integers,
    panels: Integers,
    order: Integers,
    L: Vector,
    pivots: Vector,
    b: Vector,
    dense: Vector,
) -> None:
    """The solution is left in `dense`. Memory sets the pace, and delivers four columns side by side the fastest."""
    x = np.empty(b.size)
    for i in range(b.size):
        x[i] = b[at(order[i])]
    for s in range(first.size - 1):
        left, width, top, height = first[s], first[s + 1] - first[s], starts[s], starts[s + 1] - starts[s]
        if width == 1:
            value = x[at(left)]
            for i in range(1, height):
                x[at(rows[at(top + i)])] -= value * L[at(panels[s] + i)]
            continue
        for i in range(height):
            dense[i] = x[at(rows[at(top + i)])]
        grouped = width - width % 4
        for j in range(width):
            value, column, end = dense[j], panels[s] + j * height, (j | 3) + 1 if j < grouped else height
            for i in range(j + 1, end):
                dense[at(i)] -= value * L[at(column + i)]
            if j % 4 == 3:
                c0, c1, c2 = column - 3 * height, column - 2 * height, column - height
                v0, v1, v2 = dense[j - 3], dense[j - 2], dense[j - 1]
                for i in range(end, height):
                    three = v0 * L[at(c0 + i)] + v1 * L[at(c1 + i)] + v2 * L[at(c2 + i)]
                    dense[at(i)] -= three + value * L[at(column + i)]
        for i in range(height):
            x[at(rows[at(top + i)])] = dense[i]
    for s in range(first.size - 2, -1, -1):
        left, width, top, height = first[s], first[s + 1] - first[s], starts[s], starts[s + 1] - starts[s]
        for i in range(width, height):
            dense[at(i)] = x[at(rows[at(top + i)])]
        for j in range(width):
            dense[at(j)] = x[at(left + j)] / pivots[at(left + j)]
        grouped = width - width % 4
        for j in range(width - 1, -1, -1):
            total, column, end = 0.0, panels[s] + j * height, (j | 3) + 1 if j < grouped else height
            if j % 4 == 3:
                c0, c1, c2 = column - 3 * height, column - 2 * height, column - height
                t0 = t1 = t2 = 0.0
                for i in range(end, height):
                    value = dense[at(i)]
                    t0, t1, t2 = t0 + L[at(c0 + i)] * value, t1 + L[at(c1 + i)] * value, t2 + L[at(c2 + i)] * value
                    total += L[at(column + i)] * value
                dense[j - 3], dense[j - 2], dense[j - 1] = dense[j - 3] - t0, dense[j - 2] - t1, dense[j - 1] - t2
            for i in range(j + 1, end):
                total += L[at(column + i)] * dense[at(i)]
            dense[at(j)] = x[at(left + j)] = dense[at(j)] - total
    for i in range(b.size):
        dense[at(order[i])] = x[i]
