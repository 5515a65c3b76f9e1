"""A factorization of [H Aᵀ; A −D] that stays accurate with next to no regularization."""

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import QP, Indices, Vector
from pipeline.linalg.assembly import Gram
from pipeline.linalg.factorization import Backend, Factorization
from pipeline.linalg.products import Multiplier

KEPT_SHIFT = 1e3
"""A kept variable's pivot may come before its rows', so it needs more regularization than they do."""


class SaddlePoint:
    """Eliminates the simple variables S first, and factorizes what is left, in the rows and the kept variables F:

        [ A_S H_S⁻¹ A_Sᵀ + D    A_F ]
        [ A_Fᵀ                 −H_F ].

    A fill-reducing order alone would take some rows first, with a pivot δ ≈ 0 that wipes out the small entries of H.
    With nothing kept this is Cholesky on the normal equations, which is stable, and supernodal in CHOLMOD.
    """

    def __init__(self, qp: QP, backend: Backend | None) -> None:
        self.n, self.m, self.diagonal_Q = qp.n, qp.m, qp.Q.diagonal()
        self.has_pivot = (self.diagonal_Q > 0) | np.isfinite(qp.lower) | np.isfinite(qp.upper)
        self.simple = _simple_variables(qp, self.has_pivot)
        self.kept = np.setdiff1d(np.arange(qp.n), self.simple, assume_unique=True)
        A, A_kept = qp.A[:, self.simple], qp.A[:, self.kept]
        self.A, self.AT, self.squared_A = map(Multiplier, (A, A.T, qp.A.power(2)))
        base = sp.block_array([[None, A_kept], [A_kept.T, -qp.Q[self.kept][:, self.kept]]])
        self.gram = Gram(sp.vstack([A, sp.csr_array((self.kept.size, self.simple.size))], format="csr"), base)
        self.factor = Factorization(backend, negative=self.kept.size)

    def factorize(self, theta: Vector, d: Vector, shift: float, units: float) -> None:
        """`shift` regularizes relative to the diagonal, and where that may vanish, to `units`, the size of y over x."""
        hessian = np.abs(self.diagonal_Q + theta)
        self.weights = 1 / hessian[self.simple]
        rows = d + shift * (self.squared_A @ (self.has_pivot / hessian) + (1 / units if self.kept.size else 0.0))
        kept = theta[self.kept] + shift * (KEPT_SHIFT * units + 10 * hessian[self.kept])
        self.factor.factorize(self.gram(self.weights, np.concatenate([rows, -kept])))

    def solve(self, b: Vector) -> Vector:
        partial = self.weights * b[self.simple]
        reduced = self.factor.solve(np.concatenate([self.A @ partial - b[self.n :], b[self.kept]]))
        u = np.empty_like(b)
        u[self.n :], u[self.kept] = reduced[: self.m], -reduced[self.m :]
        u[self.simple] = partial - self.weights * (self.AT @ reduced[: self.m])
        return u


def _simple_variables(qp: QP, has_pivot: NDArray[np.bool_]) -> Indices:
    """Those whose H_jj stands alone in its row and is safely positive, and whose column of A is not dense."""
    diagonal, counts = qp.Q.diagonal(), np.bincount(qp.A.indices, minlength=qp.n).astype(float)
    simple = has_pivot & (diagonal >= 0) & (np.diff(qp.Q.indptr) == (diagonal != 0))
    # Eliminating a column fills a block of counts² entries, and keeping it at most one row of m.
    dense = simple & (counts > np.clip(np.sqrt(10 * qp.m), 30, 300))
    if np.count_nonzero(dense) < qp.m:
        simple &= ~dense
    # A tall A can be far cheaper to take by rows.
    if qp.m > qp.n and np.sum(counts[simple] ** 2) > 10 * np.sum(np.diff(qp.A.indptr).astype(float) ** 2):
        simple &= counts <= 1
    return np.flatnonzero(simple)
