"""A factorization of [H Aᵀ; A −D] that stays accurate with next to no regularization."""

import numpy as np
from numba import njit

from pipeline.contracts import QP, Indices, Vector
from pipeline.linalg.factorization import Backend, Factorization
from pipeline.linalg.products import Multiplier, add_product, add_transposed_product
from pipeline.linalg.reduction import Reduction, cheapest
from pipeline.linalg.rows import CSR, Unsigned

KEPT_SHIFT = 1e3
"""A kept variable's pivot may come before its rows', so it needs more regularization than they do."""
V, IX = "f8[::1]", "i8[::1]"


class SaddlePoint:
    """Factorizes what a `Reduction` leaves, by default the cheapest."""

    def __init__(self, qp: QP, backend: Backend | None, reduction: Reduction | None = None) -> None:
        self.reduction = reduction = reduction or cheapest(qp)
        self.simple, self.kept, self.rows, self.gone = reduction.indices
        self.A = reduction.A.arrays
        self.squared_A = Multiplier(reduction.A.with_values(reduction.A.values**2))
        self.factor = Factorization(backend, self.kept.size, reduction.analysis)

    def factorize(self, theta: Vector, d: Vector, shift: float, units: float) -> None:
        """`shift` regularizes relative to the diagonal, and where that may vanish, to `units`, the size of y over x."""
        reduction, simple, kept, gone = self.reduction, self.simple, self.kept, self.gone
        hessian = np.abs(reduction.diagonal + theta)
        self.weights, self.row_weights = np.zeros(theta.size), np.zeros(d.size)
        """H⁻¹ and D̃⁻¹ on what is eliminated, and zero on what is not."""
        self.weights[simple] = weights = 1 / hessian[simple]
        diagonal = d + shift * (self.squared_A @ (reduction.has_pivot / hessian) + (1 / units if kept.size else 0.0))
        if gone.size:
            self.row_weights[gone] = 1 / (diagonal + self.squared_A @ self.weights)[gone]
            weights, diagonal = np.concatenate([weights, -self.row_weights[gone]]), diagonal[self.rows]
        if kept.size:
            diagonal = np.concatenate([diagonal, -theta[kept] - shift * (KEPT_SHIFT * units + 10 * hessian[kept])])
        self.factor.factorize(reduction.gram(weights, diagonal))

    def solve(self, b: Vector) -> Vector:
        parts = *self.A, self.kept, self.rows, self.weights, self.row_weights, np.ascontiguousarray(b, dtype=float)
        u, reduced = np.empty(b.size), np.empty(self.reduction.size)
        _eliminate(*parts, u, reduced)
        _substitute(*parts, u, self.factor.solve(reduced))
        return u


SIGNATURE = f"void({CSR}, {IX}, {IX}, {V}, {V}, {V}, {V}, {V})"


@njit(SIGNATURE, cache=True)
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


@njit(SIGNATURE, cache=True)
def _substitute(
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
