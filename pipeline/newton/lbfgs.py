"""A Hessian from the changes in the gradient."""

from collections import deque

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Matrix, Vector
from pipeline.contracts.nlp import LARGEST_DENSE_ESTIMATE
from pipeline.linalg.vectors import dot
from pipeline.verify.curvature import principal_axes

DAMPED = 0.2
"""The share of its curvature along a step that the estimate keeps at least (Powell)."""
PRIOR, UNEVEN = 0.01, 2.0
"""In fitting the diagonal: the weight of the units beside that of a pair, and the gain over I that is asked."""


class LimitedBFGS:
    """B = D + UᵀU − VᵀV, from the last `memory` steps (Nocedal and Wright §7.2). It is always positive definite.

    The `diagonal` D starts as a multiple of diag(`units`)⁻², so that no variable's unit affects the steps. Once old
    steps have to be dropped, it is fitted to those that are kept.
    """

    U: Vector
    V: Vector

    def __init__(self, memory: int, units: Vector, steepness: float) -> None:
        self.n = units.size
        self.pairs: deque[tuple[Vector, Vector]] = deque(maxlen=memory)
        self.restart(units, steepness)

    def restart(self, units: Vector, steepness: float) -> None:
        """Forget all steps. The next one moves no variable by more than half its unit."""
        self.units, self.diagonal = units, 2 * steepness / units**2
        self.pairs.clear()
        self._unroll()

    def adopt(self, hessian: Vector) -> None:
        """Become this matrix, with the signs of its negative eigenvalues changed, by a step along each of its axes."""
        curvatures, axes, scale = principal_axes(hessian)
        self.pairs.clear()
        self.pairs.extend((scale * v, c * v / scale) for c, v in zip(curvatures[::-1], axes.T[::-1], strict=True))
        self.units, self.diagonal = scale, scale**-2.0
        self._unroll()

    def update(self, step: Vector, change: Vector) -> None:
        """`change` is that of the Lagrangian's gradient along `step`."""
        image = self._product(self.diagonal, self.U, self.V, step)
        expected, found = dot(step, image), dot(step, change)
        if not expected > 0:
            return
        if found > 0 and not self.pairs:
            self.diagonal = self._rescaled(self.diagonal, change**2, step**2)
        elif found < DAMPED * expected:
            change = image + (1 - DAMPED) * expected / (expected - found) * (change - image)
        if is_full := len(self.pairs) == self.pairs.maxlen:
            self.diagonal = self._fitted_diagonal(step, change)
        self.pairs.append((step, change))
        self._unroll(0 if is_full else len(self.U))

    def matrix(self) -> Matrix:
        diagonal, U, V = self.diagonal, self.U, self.V
        if self.n <= LARGEST_DENSE_ESTIMATE:
            return sp.csr_array(np.diag(diagonal) + U.T @ U - V.T @ V)

        def product(v: Vector) -> Vector:
            return self._product(diagonal, U, V, v)

        return LinearOperator((self.n, self.n), product, product, dtype=float)

    def _fitted_diagonal(self, step: Vector, change: Vector) -> Vector:
        """Σ (yᵀD⁻¹y + sᵀDs)/sᵀy over the pairs (s, y) is least for the D that is nearest to solving Ds = y.

        That D also fits what is chance, so a multiple of I is taken unless it does much worse. Either is scaled to the
        newest pair.
        """
        S, Y = np.transpose(self.pairs, (1, 0, 2))
        weights = 1 / np.abs(np.sum(S * Y, axis=1))
        prior = self._rescaled(self.units**-2.0, change**2, step**2)  # for a variable that has not moved
        changes, steps = weights @ Y**2 + PRIOR / self.n * prior, weights @ S**2 + PRIOR / self.n / prior
        is_uneven = UNEVEN * np.sqrt(changes * steps).sum() < np.sqrt(changes.sum() * steps.sum())
        return self._rescaled(np.sqrt(changes / steps) if is_uneven else np.ones(self.n), change**2, step**2)

    @staticmethod
    def _rescaled(diagonal: Vector, changes: Vector, steps: Vector) -> Vector:
        """The multiple D of this diagonal with yᵀD⁻¹y = sᵀDs, given the squares of y and s."""
        return diagonal * (dot(changes, 1 / diagonal) / dot(steps, diagonal)) ** 0.5

    def _unroll(self, kept: int = 0) -> None:
        """Compute U and V, of which the first `kept` rows still hold."""
        U, V = np.zeros((2, len(self.pairs), self.n))
        if kept:
            U[:kept], V[:kept] = self.U, self.V
        for k in range(kept, len(self.pairs)):
            step, change = self.pairs[k]
            image = self._product(self.diagonal, U[:k], V[:k], step)
            if min(expected := dot(step, image), found := dot(step, change)) > 0:  # but for rounding
                U[k], V[k] = change / found**0.5, image / expected**0.5
        self.U, self.V = U, V

    @staticmethod
    def _product(diagonal: Vector, U: Vector, V: Vector, v: Vector) -> Vector:
        return diagonal * v + U.T @ (U @ v) - V.T @ (V @ v)
