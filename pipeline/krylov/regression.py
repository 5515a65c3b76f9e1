"""A factorization for `krylov=direct` where Q is an operator that comes from a matrix of data."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, PairingError, System, Vector
from pipeline.contracts.composite import DataMatrix
from pipeline.linalg.factorization import Backend
from pipeline.linalg.saddle import SaddlePoint

FLAT = 1e-30
"""The curvature below which a sample's loss is taken to have this much."""


class DataFactor:
    """Solves (XᵀWX + D)Δw = f as the saddle point system [D Xᵀ; X −W⁻¹], in the cheapest of its forms.

    So a wide X costs a factor of the order of its rows, and a tall one of its columns. A lasso's two signs are first
    folded into one. A sparse X is centred by one more column, of ones, whose elimination subtracts the means.
    """

    def __init__(self, system: System, backend: Backend | None) -> None:
        if system.qp.m:
            raise PairingError("krylov=direct needs an explicit matrix Q for a regression with constraint rows")
        self.system, self.data = system, system.qp.get(DataMatrix)
        X = sp.csr_array(self.data.matrix)
        self.m, self.n = X.shape
        self.extra = int(self.data.means is not None)
        if self.extra:
            X = sp.hstack([X, np.ones((self.m, 1))], "csr")
        # A bound tells the reduction that D is safely positive. It is not for an intercept, which comes last.
        lower = np.r_[np.zeros(X.shape[1] - 1), -np.inf]
        self.saddle_point = SaddlePoint(QP(np.zeros(X.shape[1]), A=X, lower=lower), backend)
        self.factor = self.saddle_point.factor

    def factorize(self, shift: float, floor: float) -> None:
        theta = self.system.theta
        if self.data.curvature:
            weights, diagonal = self.data.curvature()
            D = theta + diagonal
        elif theta.size == self.n:  # a lasso over w ≥ 0
            weights, D = np.ones(self.m), theta
        else:
            self.u, self.v = theta.reshape(2, -1)
            weights, D = np.ones(self.m), self.u * self.v / (self.u + self.v)
        self.saddle_point.factorize(np.r_[D, [FLAT] * self.extra], 1 / np.maximum(weights, FLAT), shift, 1.0)

    def solve(self, b: Vector) -> Vector:
        if b.size == self.n:
            return self._solve(b)
        u, v, (of_u, of_v) = self.u, self.v, b.reshape(2, -1)
        dw = self._solve((v * of_u - u * of_v) / (u + v))
        return (np.array([of_u + of_v + v * dw, of_u + of_v - u * dw]) / (u + v)).ravel()

    def _solve(self, f: Vector) -> Vector:
        return self.saddle_point.solve(np.r_[f, np.zeros(self.extra + self.m)])[: self.n]
