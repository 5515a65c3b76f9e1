from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Direction, Matrix, Trait, Vector
from pipeline.jit import njit
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.meter import timed
from pipeline.linalg.pieces import share, split
from pipeline.linalg.products import all_three
from pipeline.linalg.rows import CSR, Arrays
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
        _assemble(self.theta, self.d, np.ascontiguousarray(u, float), *parts, product := np.empty(self.size))
        return product

    @timed("products")
    def __matmul__(self, u: Vector) -> Vector:
        Q, A = self.form.Q.short, self.form.A.short
        if not (Q and A and u.shape == (self.size,)):
            return super().__matmul__(u)
        self.form.count_product()
        _product(Q[:3], A[:3], self.theta, self.d, np.ascontiguousarray(u, float), product := np.empty(self.size))
        return product

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        eliminated, n = Elimination(self, r, r_mu), self.form.n

        def recover(u: Vector, parts: Parts | None) -> Direction:
            return eliminated.direction(u[:n], -u[n:], Products(parts[0], parts[1], -parts[2]) if parts else None)

        return eliminated.b, recover

    def matrix(self) -> Matrix:
        return self._blocks(np.concatenate([self.theta, -self.d]))

    def diagonal(self) -> Vector:
        return np.concatenate([self.hessian_diagonal(), -self.d])

    @cached_property
    def _blocks(self) -> Shifted:
        return Shifted(sp.block_array([[self.qp.Q, self.qp.A.T], [self.qp.A, None]]))


@njit(f"void({', '.join(['f8[::1]'] * 7)})", cache=True)
def _assemble(theta: Vector, d: Vector, u: Vector, Qx: Vector, Ax: Vector, ATw: Vector, product: Vector) -> None:
    piece, w, bottom = split(2 * u.size), u[theta.size :], product[theta.size :]
    for j in share(piece, theta.size):
        product[j] = theta[j] * u[j] + Qx[j] + ATw[j]
    for i in share(piece, d.size):
        bottom[i] = Ax[i] - d[i] * w[i]


@njit(f"void(Tuple(({CSR})), Tuple(({CSR})), f8[::1], f8[::1], f8[::1], f8[::1])", cache=True)
def _product(Q: Arrays, A: Arrays, theta: Vector, d: Vector, u: Vector, product: Vector) -> None:
    """Ku by one call, for matrices so short that the calls cost more than the sums."""
    Qx, Ax, ATw = np.zeros(theta.size), np.zeros(d.size), np.zeros(theta.size)
    all_three(*Q, *A, u[: theta.size], u[theta.size :], Qx, Ax, ATw)
    _assemble(theta, d, u, Qx, Ax, ATw, product)
