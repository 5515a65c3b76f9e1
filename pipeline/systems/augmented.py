from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Direction, Matrix, Trait, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.newton.form import Residuals
from pipeline.newton.system import Elimination, NewtonSystem, Parts, Recover
from pipeline.verify.accuracy import Products


class Augmented(NewtonSystem):
    """The symmetric indefinite saddle-point system, for any problem.

        [ H   Aᵀ ] [  Δx ]   [ f ]
        [ A  −D  ] [ −Δy ] = [ g ]

    Regularization makes it quasi-definite, so LDLᵀ exists for every ordering, whatever the rank of A.
    """

    gives = (Trait.AUGMENTED, Trait.SYMMETRIC)

    def block_sizes(self) -> tuple[int, int, int]:
        return self.form.n, self.form.m, 0

    def part_sizes(self) -> Sequence[int]:
        return self.form.n, self.form.m, self.form.n

    def parts(self, u: Vector) -> Parts:
        return self.form.multiply(u[: self.form.n], u[self.form.n :])

    def parts_of_halves(self, x: Vector, w: Vector) -> tuple[Parts, Parts]:
        n, zero = self.form.n, np.zeros(self.size)
        Qx, Ax, ATw = self.form.multiply(x[:n], w[n:])
        return (Qx, Ax, zero[:n]), (zero[:n], zero[n:], ATw)

    def assemble(self, u: Vector, parts: Parts) -> Vector:
        n, (Qu, Au, ATu) = self.form.n, parts
        product = np.empty(self.size)
        top, bottom = product[:n], product[n:]
        np.multiply(self.theta, u[:n], out=top)
        top += Qu
        top += ATu
        np.subtract(Au, np.multiply(self.d, u[n:], out=bottom), out=bottom)
        return product

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        eliminated, n = Elimination(self, r, r_mu), self.form.n

        def recover(u: Vector, parts: Parts | None) -> Direction:
            return eliminated.direction(u[:n], -u[n:], Products(parts[0], parts[1], -parts[2]) if parts else None)

        return np.concatenate([eliminated.f, eliminated.g]), recover

    def matrix(self) -> Matrix:
        return self._blocks(np.concatenate([self.theta, -self.d]))

    def diagonal(self) -> Vector:
        return np.concatenate([self.hessian_diagonal(), -self.d])

    @cached_property
    def _blocks(self) -> Shifted:
        return Shifted(sp.block_array([[self.qp.Q, self.qp.A.T], [self.qp.A, None]]))
