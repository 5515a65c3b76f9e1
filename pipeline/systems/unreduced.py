from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Direction, Matrix, Trait, Vector
from pipeline.newton.form import Residuals
from pipeline.newton.system import NewtonSystem, Parts, Recover
from pipeline.verify.accuracy import Products


class Unreduced(NewtonSystem):
    """The full nonsymmetric system in x, y and z.

    With B = [B_x, B_r] split between variables and rows, and E and I the equality and inequality rows,

        [ Q + ρI        −Aᵀ       −B_xᵀ   ] [ Δx ]   [ −r_dual          ]
        [ A_E           δ_E + I_I  −B_rᵀ  ] [ Δy ] = [ r_rows           ]
        [ Z(B_x + B_rA)  δZB_r     S      ] [ Δz ]   [ r_μ + Z r_slacks ]

    No entry grows as μ → 0. An inexact solve shows in the complementarity equations too.
    """

    gives = (Trait.UNREDUCED,)

    def block_sizes(self) -> tuple[int, int, int]:
        return self.form.n, self.form.m, self.form.pairs

    def part_sizes(self) -> Sequence[int]:
        return self.form.n, self.form.m, self.form.n

    def parts(self, u: Vector) -> Parts:
        dx, dy, _ = self._split(u)
        return self.form.multiply(dx, dy)

    def assemble(self, u: Vector, parts: Parts) -> Vector:
        form, (dx, dy, dz), (Qdx, Adx, ATdy) = self.form, self._split(u), parts
        on_variables, on_rows = form.signed_sums(dz)
        moved = Adx + self.delta * dy
        dual = Qdx + self.rho * dx - ATdy - on_variables
        rows = np.where(form.equality, moved, dy - on_rows)
        return np.concatenate([dual, rows, self.point.z * form.gather(dx, moved) + self.point.s * dz])

    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        form = self.form

        def recover(u: Vector, parts: Parts | None) -> Direction:
            dx, dy, dz = self._split(u)
            ds = form.gather(dx, (parts[1] if parts else form.A @ dx) + self.delta * dy) - r.slacks
            return Direction(dx, dy, ds, dz, Products(*parts) if parts else None)

        return np.concatenate([-r.dual, r.rows, r_mu + self.point.z * r.slacks]), recover

    def matrix(self) -> Matrix:
        form, Q, A, diag = self.form, self.qp.Q, self.qp.A, sp.diags_array
        B = sp.csc_array((form.sign, (np.arange(form.pairs), form.index)), (form.pairs, form.n + form.m))
        Bx, Br, Z = B[:, : form.n], B[:, form.n :], diag(self.point.z)
        blocks = [
            [Q + self.rho * sp.eye_array(form.n), -A.T, -Bx.T],
            [diag(form.equality * 1.0) @ A, diag(self._row_diagonal()), -Br.T],
            [Z @ (Bx + Br @ A), self.delta * (Z @ Br), diag(self.point.s)],
        ]
        return sp.block_array(blocks, format="csc")

    def diagonal(self) -> Vector:
        return np.concatenate([self._diagonal_Q + self.rho, self._row_diagonal(), self.point.s])

    def _row_diagonal(self) -> Vector:
        return np.where(self.form.equality, self.delta, 1.0)

    def _split(self, u: Vector) -> list[Vector]:
        return np.split(u, [self.form.n, self.form.n + self.form.m])
