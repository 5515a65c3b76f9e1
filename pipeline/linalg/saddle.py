"""A factorization of [H Aᵀ; A −D] that stays accurate with next to no regularization."""

import numpy as np

from pipeline.contracts import QP, Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.factorization import Backend, Factorization
from pipeline.linalg.products import add_product, add_transposed_product
from pipeline.linalg.reduction import Reduction, cheapest
from pipeline.linalg.rows import CSR, Unsigned

KEPT_SHIFT = 1e3
"""A kept variable's pivot may come before its rows', so it needs more regularization than they do."""
V, IX = "f8[::1]", "i8[::1]"
SHARED = f"{CSR}, {IX}, {IX}, {V}, {V}"


class SaddlePoint:
    """Factorizes what a `Reduction` leaves, by default the cheapest."""

    def __init__(self, qp: QP, backend: Backend | None, reduction: Reduction | None = None) -> None:
        self.reduction = reduction = reduction or cheapest(qp)
        simple, self.kept, rows, gone = reduction.indices
        self.factor = Factorization(backend, self.kept.size, reduction.analysis)
        self._layout = (*reduction.A.arrays, self.kept, rows)
        self._pivots = simple, gone, reduction.diagonal, reduction.has_pivot
        self._weights = np.zeros(qp.n), np.zeros(qp.m)
        """H⁻¹ and D̃⁻¹ on what is eliminated, and zero on what is not."""
        self._parts = np.empty(simple.size + gone.size), np.empty(reduction.size)
        """The weights and the shift of the reduction's `gram`."""

    def factorize(self, theta: Vector, d: Vector, shift: float, units: float) -> None:
        """`shift` regularizes relative to the diagonal, and where that may vanish, to `units`, the size of y over x."""
        _weigh(*self._layout, *self._weights, *self._pivots, theta, d, shift, units, *self._parts)
        self.factor.factorize(self.reduction.gram(*self._parts))

    def solve(self, b: Vector) -> Vector:
        u, reduced = np.empty(b.size), np.empty(self.reduction.size)
        _eliminate(*self._layout, *self._weights, np.ascontiguousarray(b, dtype=float), u, reduced)
        _substitute(*self._layout, *self._weights, u, self.factor.solve(reduced))
        return u


@njit(f"void({SHARED}, {IX}, {IX}, {V}, b1[::1], {V}, {V}, f8, f8, {V}, {V})", cache=True, error_model="numpy")
def _weigh(
    starts: Indices,
    columns: Unsigned,
    values: Vector,
    kept: Indices,
    rows: Indices,
    weights: Vector,
    row_weights: Vector,
    simple: Indices,
    gone: Indices,
    curvature: Vector,
    has_pivot: Vector,
    theta: Vector,
    d: Vector,
    shift: float,
    units: float,
    blocks: Vector,
    diagonal: Vector,
) -> None:
    """Fill in the weights, and the `blocks` and `diagonal` of what is left."""
    inverse, shifted = np.empty(theta.size), np.empty(d.size)
    for j in range(theta.size):
        inverse[j] = 1 / abs(curvature[j] + theta[j])
    for k in range(simple.size):
        blocks[k] = weights[simple[k]] = inverse[simple[k]]
    for j in kept:
        inverse[j] *= has_pivot[j]
    for i in range(d.size):
        size = 1 / units if kept.size else 0.0
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            size += values[p] ** 2 * inverse[columns[p]]
        shifted[i] = d[i] + shift * size
    for k in range(gone.size):
        pivot = shifted[gone[k]]
        for p in range(np.uintp(starts[gone[k]]), np.uintp(starts[gone[k] + 1])):
            pivot += values[p] ** 2 * weights[columns[p]]
        row_weights[gone[k]], blocks[simple.size + k] = 1 / pivot, -1 / pivot
    for k in range(rows.size):
        diagonal[k] = shifted[rows[k]]
    for k, j in enumerate(kept):
        diagonal[rows.size + k] = -theta[j] - shift * (KEPT_SHIFT * units + 10 * abs(curvature[j] + theta[j]))


@njit(f"void({SHARED}, {V}, {V}, {V})", cache=True)
def _eliminate(
    starts: Indices,
    columns: Unsigned,
    values: Vector,
    kept: Indices,
    rows: Indices,
    weights: Vector,
    row_weights: Vector,
    b: Vector,
    u: Vector,
    reduced: Vector,
) -> None:
    """Fill in the right-hand side of what is left. With b = (f, g), u gets x = H⁻¹f and w = Ax − g."""
    n = weights.size
    x, w, lifted = u[:n], u[n:], np.zeros(n if kept.size else 0)
    for j in range(n):
        x[j] = weights[j] * b[j]
    for i in range(w.size):
        w[i] = -b[n + i]
    add_product(starts, columns, values, x, w)
    if rows.size < w.size and kept.size:
        add_transposed_product(starts, columns, values, row_weights * w, lifted)
    for k in range(rows.size):
        reduced[k] = w[rows[k]]
    for k in range(kept.size):
        reduced[rows.size + k] = b[kept[k]] - lifted[kept[k]]


@njit(f"void({SHARED}, {V}, {V})", cache=True)
def _substitute(
    starts: Indices,
    columns: Unsigned,
    values: Vector,
    kept: Indices,
    rows: Indices,
    weights: Vector,
    row_weights: Vector,
    u: Vector,
    reduced: Vector,
) -> None:
    """Complete u from the solution for the rows and the kept variables."""
    n = weights.size
    x, w, spread = u[:n], u[n:], np.zeros(n)
    for k in range(kept.size):
        x[kept[k]] = spread[kept[k]] = -reduced[rows.size + k]
    if rows.size < w.size:
        add_product(starts, columns, values, spread, w)
        for i in range(w.size):
            w[i] *= row_weights[i]
    for k in range(rows.size):
        w[rows[k]] = reduced[k]
    add_transposed_product(starts, columns, values, w, spread)
    for j in range(n):
        x[j] -= weights[j] * spread[j]
