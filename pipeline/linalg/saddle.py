"""A factorization of [H Aᵀ; A −D] that stays accurate with next to no regularization."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from pipeline.contracts import QP, Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.factorization import Backend, Factorization
from pipeline.linalg.pieces import share, split
from pipeline.linalg.reduction import Reduction, cheapest
from pipeline.linalg.rows import CSR, Unsigned

KEPT_SHIFT = 1e3
"""A kept variable's pivot may come before its rows', so it needs more regularization than they do."""
V, IX = "f8[::1]", "i8[::1]"
LAYOUT = f"Tuple(({CSR}, {CSR}, {IX}, {IX}, {IX}, {IX}, {V}, {V}))"
Layout = tuple[Any, ...]
"""A and Aᵀ by rows, the `Reduction.indices`, and the weights of the variables and of the rows."""


class SaddlePoint:
    """Factorizes what a `Reduction` leaves, by default the cheapest."""

    def __init__(self, qp: QP, backend: Backend | None, reduction: Reduction | None = None) -> None:
        self.reduction = reduction = reduction or cheapest(qp)
        simple, self.kept, _, gone = reduction.indices
        self.factor = Factorization(backend, self.kept.size, reduction.analysis)
        self._weights = np.zeros(qp.n), np.zeros(qp.m)
        """H⁻¹ and D̃⁻¹ on what is eliminated, and zero on what is not."""
        self._layout = (*reduction.A.arrays, *reduction.AT.arrays, *reduction.indices, *self._weights)
        self._parts = np.empty(simple.size + gone.size), np.empty(reduction.size)
        """The weights and the shift of the reduction's `gram`."""

    def factorize(
        self, theta: Vector, d: Vector, shift: float, units: float, balance: float = 1.0, single: bool = False
    ) -> None:
        """`shift` regularizes relative to the diagonal, and where that may vanish, to `units`, the size of y over x.

        A row's tiny pivot wipes out the H of its kept variables. A `balance` above 1 enlarges such pivots, which moves
        the error from the dual equations to the rows.
        """
        form, (weights, row_weights), inverse = self.reduction, self._weights, np.empty(theta.size)
        simple, kept, rows, gone = form.indices
        blocks, diagonal = self._parts
        of_columns = weights, inverse, blocks, diagonal[rows.size :]
        _weigh_columns(simple, kept, form.diagonal, form.has_pivot, theta, shift, units, balance, *of_columns)
        of_rows = row_weights, blocks[simple.size :], diagonal
        _weigh_rows(*form.A.arrays, rows, gone, weights, inverse, d, shift, 1 / units if kept.size else 0.0, *of_rows)
        self.factor.factorize(form.gram(blocks, diagonal), single=single)

    def solve(self, b: Vector) -> Vector:
        b, u, reduced = np.ascontiguousarray(b, dtype=float), np.empty(b.size), np.empty(self.reduction.size)
        _eliminate(self._layout, b, u, reduced)
        _substitute(self._layout, b, u, self.factor.solve(reduced))
        return u


@njit(f"void({IX}, {IX}, {V}, b1[::1], {V}, f8, f8, f8, {V}, {V}, {V}, {V})", cache=True, error_model="numpy")
def _weigh_columns(
    simple: Indices,
    kept: Indices,
    curvature: Vector,
    has_pivot: Vector,
    theta: Vector,
    shift: float,
    units: float,
    balance: float,
    weights: Vector,
    inverse: Vector,
    blocks: Vector,
    diagonal: Vector,
) -> None:
    """Fill in the last four. `inverse` is H⁻¹ as far as it sets the size of a row's shift."""
    piece = split(4 * theta.size)
    for k in share(piece, simple.size):
        j = simple[k]
        blocks[k] = weights[j] = inverse[j] = 1 / abs(curvature[j] + theta[j])
    for k in share(piece, kept.size):
        j = kept[k]
        size = abs(curvature[j] + theta[j])
        inverse[j] = balance * has_pivot[j] / size
        diagonal[k] = -theta[j] - shift * (KEPT_SHIFT * units + 10 * size)


@register_jitable
def _squares(starts: Indices, columns: Unsigned, values: Vector, i: int, weights: Vector, total: float) -> float:
    """total + Σⱼ Aᵢⱼ² weightsⱼ."""
    for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
        total += values[p] ** 2 * weights[columns[p]]
    return total


@njit(f"void({CSR}, {IX}, {IX}, {V}, {V}, {V}, f8, f8, {V}, {V}, {V})", cache=True, error_model="numpy")
def _weigh_rows(
    starts: Indices,
    columns: Unsigned,
    values: Vector,
    rows: Indices,
    gone: Indices,
    weights: Vector,
    inverse: Vector,
    d: Vector,
    shift: float,
    least: float,
    row_weights: Vector,
    blocks: Vector,
    diagonal: Vector,
) -> None:
    """Fill in the last three."""
    piece = split(values.size + 2 * d.size)
    for k in share(piece, rows.size):
        diagonal[k] = d[rows[k]] + shift * _squares(starts, columns, values, rows[k], inverse, least)
    for k in share(piece, gone.size):
        i = gone[k]
        shifted = d[i] + shift * _squares(starts, columns, values, i, inverse, least)
        row_weights[i] = 1 / _squares(starts, columns, values, i, weights, shifted)
        blocks[k] = -row_weights[i]


@register_jitable(fastmath={"contract"})
def _row_times(starts: Indices, columns: Unsigned, values: Vector, i: int, v: Vector) -> float:
    total = 0.0
    for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
        total += values[p] * v[columns[p]]
    return total


@njit(cache=True)
def _divide(weights: Vector, f: Vector, x: Vector) -> None:
    for j in share(split(2 * x.size), x.size):
        x[j] = weights[j] * f[j]


@njit(cache=True)
def _of_rows(layout: Layout, g: Vector, x: Vector, w: Vector, reduced: Vector) -> None:
    """Ax − g: on the rows that are left into `reduced`, and on the others, divided by D̃, into w."""
    starts, columns, values, _, _, _, _, _, rows, gone, _, row_weights = layout
    piece = split(values.size + 2 * w.size)
    for k in share(piece, rows.size if reduced.size else 0):
        reduced[k], w[rows[k]] = _row_times(starts, columns, values, rows[k], x) - g[rows[k]], 0.0
    for k in share(piece, gone.size):
        i = gone[k]
        w[i] = row_weights[i] * (_row_times(starts, columns, values, i, x) - g[i])


@njit(cache=True)
def _of_kept(layout: Layout, f: Vector, w: Vector, reduced: Vector) -> None:
    """f − Aᵀw on the variables that are left."""
    _, _, _, starts, columns, values, _, kept, rows, gone, _, _ = layout
    for k in share(split(4 * kept.size), kept.size):
        lifted = _row_times(starts, columns, values, kept[k], w) if gone.size else 0.0
        reduced[rows.size + k] = f[kept[k]] - lifted


@njit(cache=True)
def _place(kept: Indices, rows: Indices, reduced: Vector, x: Vector, w: Vector) -> None:
    piece = split(2 * reduced.size)
    for k in share(piece, rows.size):
        w[rows[k]] = reduced[k]
    for k in share(piece, kept.size):
        x[kept[k]] = -reduced[rows.size + k]


@njit(cache=True)
def _of_simple(layout: Layout, w: Vector, x: Vector) -> None:
    """x ← x − H⁻¹Aᵀw on the variables that were eliminated."""
    _, _, _, starts, columns, values, simple, _, _, _, weights, _ = layout
    for k in share(split(values.size + 2 * simple.size), simple.size):
        j = simple[k]
        x[j] -= weights[j] * _row_times(starts, columns, values, j, w)


@njit(f"void({LAYOUT}, {V}, {V}, {V})", cache=True)
def _eliminate(layout: Layout, b: Vector, u: Vector, reduced: Vector) -> None:
    """Fill in the right-hand side of what is left. With b = (f, g), u = (x, w) gets x = H⁻¹f where it is simple."""
    weights = layout[-2]
    n = weights.size
    _divide(weights, b[:n], u[:n])
    _of_rows(layout, b[n:], u[:n], u[n:], reduced)
    _of_kept(layout, b[:n], u[n:], reduced)


@njit(f"void({LAYOUT}, {V}, {V}, {V})", cache=True)
def _substitute(layout: Layout, b: Vector, u: Vector, reduced: Vector) -> None:
    """Complete u from the solution for the rows and the variables that were left."""
    _, _, _, _, _, _, _, kept, rows, _, weights, _ = layout
    n = weights.size
    _place(kept, rows, reduced, u[:n], u[n:])
    if kept.size:
        _of_rows(layout, b[n:], u[:n], u[n:], reduced[:0])
    _of_simple(layout, u[n:], u[:n])
