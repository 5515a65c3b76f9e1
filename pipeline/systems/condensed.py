from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Direction, Matrix, Trait, Vector
from pipeline.linalg.assembly import Gram
from pipeline.linalg.meter import timed
from pipeline.linalg.products import GramProduct
from pipeline.linalg.vectors import weighted_sum
from pipeline.newton.form import Residuals
from pipeline.newton.system import Elimination, NewtonSystem, Parts, Recover
from pipeline.verify.accuracy import Products


@dataclass
class Condensed(NewtonSystem):
    """The positive definite system in x, for bounds and inequalities.

    (H + AᵀD⁻¹A)Δx = f + AᵀD⁻¹g, and then Δy = D⁻¹(g − AΔx).
    """

    gives = (Trait.CONDENSED, Trait.SYMMETRIC, Trait.DEFINITE)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = () if self.proximal else (Trait.NO_EQUALITIES,)

    def refresh(self) -> None:
        self.row_theta = 1 / self.d

    def block_sizes(self) -> tuple[int, int, int]:
        return self.form.n, 0, 0

    def part_sizes(self) -> Sequence[int]:
        return (self.form.n, self.form.m, self.form.n) if self.form.m else (self.form.n,)

    def parts(self, u: Vector) -> Parts:
        if not self.form.m:
            return (self.form.Q @ u,)
        Au = self.form.A @ u
        return self.form.Q @ u, Au, self.form.AT @ (Au / self.d)

    def assemble(self, u: Vector, parts: Parts) -> Vector:
        product = weighted_sum(self.theta, u, parts[0])
        if self.form.m:
            product += parts[2]
        return product

    @timed("products")
    def __matmul__(self, u: Vector) -> Vector:
        if not (self.form.m and sp.issparse(self.qp.A)):
            return super().__matmul__(u)
        self.form.count_gram_product()
        product = self._product(self.row_theta, self.theta, u)
        product += self.form.Q @ u
        return product

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        eliminated = Elimination(self, r, r_mu)
        lifted = self.form.AT @ (eliminated.g / self.d)

        def recover(u: Vector, parts: Parts | None) -> Direction:
            if not self.form.m:
                return eliminated.direction(u, np.empty(0), Products(parts[0], np.empty(0), lifted) if parts else None)
            Au = parts[1] if parts else self.form.A @ u
            products = Products(parts[0], Au, lifted - parts[2]) if parts else None
            return eliminated.direction(u, (eliminated.g - Au) / self.d, products)

        return eliminated.f + lifted, recover

    def matrix(self) -> Matrix:
        if not self.form.m:
            return self.hessian()
        return self._gram(1 / self.d, self.theta)

    def diagonal(self) -> Vector:
        return self.hessian_diagonal() + self.squared_A.T @ (1 / self.d)

    @cached_property
    def _product(self) -> GramProduct:
        return GramProduct(self.qp.A.T)

    @cached_property
    def _gram(self) -> Gram:
        return Gram(self.qp.A.T, self.qp.Q)
