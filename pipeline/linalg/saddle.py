"""A factorization of [H Aᵀ; A −D] that stays accurate with next to no regularization."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Vector
from pipeline.linalg.factorization import Backend, Factorization
from pipeline.linalg.products import Multiplier
from pipeline.linalg.reduction import Reduction, cheapest

KEPT_SHIFT = 1e3
"""A kept variable's pivot may come before its rows', so it needs more regularization than they do."""


class SaddlePoint:
    """Factorizes what a `Reduction` leaves, by default the cheapest."""

    def __init__(self, qp: QP, backend: Backend | None, reduction: Reduction | None = None) -> None:
        self.reduction = reduction = reduction or cheapest(qp)
        self.n, self.diagonal_Q = qp.n, reduction.diagonal
        self.simple, self.kept, self.rows, self.gone = reduction.indices
        A, coupling = qp.A[:, self.simple], sp.csr_array(qp.A[self.gone][:, self.kept])
        self.A, self.AT, self.squared_A = map(Multiplier, (A, A.T, qp.A.power(2)))
        self.C, self.CT, self.squared_gone = map(Multiplier, (coupling, coupling.T, A[self.gone].power(2)))
        self.factor = Factorization(backend, self.kept.size, reduction.analysis)

    def factorize(self, theta: Vector, d: Vector, shift: float, units: float) -> None:
        """`shift` regularizes relative to the diagonal, and where that may vanish, to `units`, the size of y over x."""
        hessian = np.abs(self.diagonal_Q + theta)
        self.weights = 1 / hessian[self.simple]
        size = self.squared_A @ (self.reduction.has_pivot / hessian) + (1 / units if self.kept.size else 0.0)
        rows = d + shift * size
        kept = theta[self.kept] + shift * (KEPT_SHIFT * units + 10 * hessian[self.kept])
        self.row_weights = 1 / (rows[self.gone] + self.squared_gone @ self.weights)
        weights = np.concatenate([self.weights, -self.row_weights])
        self.factor.factorize(self.reduction.gram(weights, np.concatenate([rows[self.rows], -kept])))

    def solve(self, b: Vector) -> Vector:
        partial = self.weights * b[self.simple]
        w = self.A @ partial - b[self.n :]
        lifted = self.CT @ (self.row_weights * w[self.gone])
        reduced = self.factor.solve(np.concatenate([w[self.rows], b[self.kept] - lifted]))
        w[self.rows], x = reduced[: self.rows.size], -reduced[self.rows.size :]
        w[self.gone] = self.row_weights * (w[self.gone] + self.C @ x)
        u = np.empty_like(b)
        u[self.n :], u[self.kept] = w, x
        u[self.simple] = partial - self.weights * (self.AT @ w)
        return u
