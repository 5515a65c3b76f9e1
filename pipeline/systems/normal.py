from collections.abc import Sequence
from functools import cached_property

from pipeline.contracts import Direction, Iterate, Matrix, OuterState, Trait, Vector
from pipeline.linalg.assembly import Gram
from pipeline.newton.form import Residuals
from pipeline.newton.system import Elimination, NewtonSystem, Parts, Recover
from pipeline.verify.accuracy import Products


class Normal(NewtonSystem):
    """The positive definite normal equations in y, for a diagonal Q.

    (AH⁻¹Aᵀ + D)Δy = g − AH⁻¹f, and then Δx = H⁻¹(f + AᵀΔy). The matrix is formed only for those who ask for entries.
    """

    needs = (Trait.DIAGONAL_Q,)
    gives = (Trait.NORMAL, Trait.SYMMETRIC, Trait.DEFINITE)

    def update(self, point: Iterate, outer: OuterState, rho: float, delta: float) -> None:
        super().update(point, outer, rho, delta)
        self.weights = 1 / self.hessian_diagonal()

    def block_sizes(self) -> tuple[int, int, int]:
        return 0, self.form.m, 0

    def part_sizes(self) -> Sequence[int]:
        return self.form.n, self.form.m

    def parts(self, u: Vector) -> Parts:
        """ξ₁ and ξ₂ of Zanetti and Gondzio's IPCG."""
        ATu = self.form.AT @ u
        return ATu, self.form.A @ (self.weights * ATu)

    def assemble(self, u: Vector, parts: Parts) -> Vector:
        return parts[1] + self.d * u

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        eliminated = Elimination(self, r, r_mu)
        pushed = self.form.A @ (self.weights * eliminated.f)

        def recover(u: Vector, parts: Parts | None) -> Direction:
            ATu = parts[0] if parts else self.form.AT @ u
            dx = self.weights * (eliminated.f + ATu)
            return eliminated.direction(
                dx, u, Products(self._diagonal_Q * dx, pushed + parts[1], ATu) if parts else None
            )

        return eliminated.g - pushed, recover

    def matrix(self) -> Matrix:
        return self._gram(self.weights, self.d)

    def diagonal(self) -> Vector:
        return self.squared_A @ self.weights + self.d

    @cached_property
    def _gram(self) -> Gram:
        return Gram(self.qp.A)
