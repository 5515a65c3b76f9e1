from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Direction, Matrix, Trait, Vector
from pipeline.linalg.assembly import Gram
from pipeline.linalg.meter import timed
from pipeline.linalg.products import GramProduct
from pipeline.linalg.vectors import weighted, weighted_sum
from pipeline.newton.form import Residuals
from pipeline.newton.system import Cover, Elimination, NewtonSystem, Parts, Recover
from pipeline.verify.accuracy import Products

FREE = 0.1
"""Under `proximal`, the barrier term of a free variable, beside that of one with a bound at its own size."""
COVER = 6
"""A basic variable may change by this many times the share that a rule allows a multiplier."""


class Normal(NewtonSystem):
    """The positive definite normal equations in y, for a diagonal Q.

    (AH⁻¹Aᵀ + D)Δy = g − AH⁻¹f, and then Δx = H⁻¹(f + AᵀΔy). The matrix is formed only for those who ask for entries.
    """

    needs = (Trait.DIAGONAL_Q,)
    gives = (Trait.NORMAL, Trait.SYMMETRIC, Trait.DEFINITE)

    def refresh(self) -> None:
        if self.proximal and self._flat.size:  # a weight of 1/ρ would swamp the rows that it is in
            x = self.point.x[self._flat]
            self.theta[self._flat] += FREE * self.mu / (x * x + np.mean(self.point.s) ** 2) if self.mu else 0.0
        self.weights = 1 / self.hessian_diagonal()

    def block_sizes(self) -> tuple[int, int, int]:
        return 0, self.form.m, 0

    def part_sizes(self) -> Sequence[int]:
        return self.form.n, self.form.m

    def parts(self, u: Vector) -> Parts:
        """ξ₁ and ξ₂ of Zanetti and Gondzio's IPCG."""
        ATu = self.form.AT @ u
        return ATu, self.form.A @ weighted(self.weights, ATu)

    def assemble(self, u: Vector, parts: Parts) -> Vector:
        return weighted_sum(self.d, u, parts[1])

    @timed("products")
    def __matmul__(self, u: Vector) -> Vector:
        if not (self.form.m and sp.issparse(self.qp.A)):
            return super().__matmul__(u)
        self.form.count_gram_product()
        return self._product(self.weights, self.d, u)

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        eliminated = Elimination(self, r, r_mu)
        pushed = self.form.A @ weighted(self.weights, eliminated.f)

        def recover(u: Vector, parts: Parts | None) -> Direction:
            ATu = parts[0] if parts else self.form.AT @ u
            dx = self.weights * (eliminated.f + ATu)
            return eliminated.direction(
                dx, u, Products(self._diagonal_Q * dx, pushed + parts[1], ATu) if parts else None
            )

        return eliminated.g - pushed, recover

    def can_absorb(self, cover: Cover | None) -> bool:
        return cover is not None

    def absorb(self, d: Direction, residual: Vector, share: float, cover: Cover | None) -> None:
        """Let the basic variables and slacks take up the rows' residual, which moves it into complementarity.

        Near the central path a slack is about √(μ · weight), which is the scale for its change (Schork and Gondzio).
        """
        assert cover is not None
        form, v = self.form, cover(residual)
        movable = np.concatenate([self.weights * (self._diagonal_Q == 0), self.d * ~form.equality])
        x, rows = form.split(np.where(v * v <= (COVER * share) ** 2 * self.mu * movable, v, 0.0))
        d.x, d.s, d.products = d.x + x, d.s + form.gather(x, -rows), None
        residual -= form.A @ x + rows

    def matrix(self) -> Matrix:
        return self._gram(self.weights, self.d)

    def diagonal(self) -> Vector:
        return self.squared_A @ self.weights + self.d

    @cached_property
    def _product(self) -> GramProduct:
        return GramProduct(self.qp.A)

    @cached_property
    def _gram(self) -> Gram:
        return Gram(self.qp.A)
