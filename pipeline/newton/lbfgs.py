"""A Hessian from the changes in the gradient."""

from collections import deque

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Matrix, Vector
from pipeline.contracts.nlp import LARGEST_DENSE_ESTIMATE
from pipeline.linalg.vectors import dot

DAMPED = 0.2
"""The share of its curvature along a step that the estimate keeps at least (Powell)."""


class LimitedBFGS:
    """B = σI + UᵀU − VᵀV, from the last `memory` steps (Nocedal and Wright §7.2). It is always positive definite."""

    def __init__(self, n: int, memory: int, sigma: float) -> None:
        self.n, self.sigma = n, sigma
        self.pairs: deque[tuple[Vector, Vector]] = deque(maxlen=memory)
        self.U = self.V = np.empty((0, n))

    def update(self, step: Vector, change: Vector) -> None:
        """`change` is that of the Lagrangian's gradient along `step`."""
        image = self._product(self.sigma, self.U, self.V, step)
        expected, found = dot(step, image), dot(step, change)
        if not expected > 0:
            return
        if found > 0 and len(self.pairs) in (0, self.pairs.maxlen):
            self.sigma = (dot(change, change) / dot(step, step)) ** 0.5
        if found < DAMPED * expected and (self.pairs or found <= 0):
            change = image + (1 - DAMPED) * expected / (expected - found) * (change - image)
        self.pairs.append((step, change))
        self._unroll()

    def forget(self) -> None:
        self.pairs.clear()
        self._unroll()

    def matrix(self) -> Matrix:
        sigma, U, V = self.sigma, self.U, self.V
        if self.n <= LARGEST_DENSE_ESTIMATE:
            return sp.csr_array(sigma * np.eye(self.n) + U.T @ U - V.T @ V)

        def product(v: Vector) -> Vector:
            return self._product(sigma, U, V, v)

        return LinearOperator((self.n, self.n), product, product, dtype=float)

    def _unroll(self) -> None:
        self.U, self.V = U, V = np.zeros((2, len(self.pairs), self.n))
        for k, (step, change) in enumerate(self.pairs):
            image = self._product(self.sigma, U[:k], V[:k], step)
            if min(expected := dot(step, image), found := dot(step, change)) > 0:  # but for rounding
                U[k], V[k] = change / found**0.5, image / expected**0.5

    @staticmethod
    def _product(sigma: float, U: Vector, V: Vector, v: Vector) -> Vector:
        return sigma * v + U.T @ (U @ v) - V.T @ (V @ v)
