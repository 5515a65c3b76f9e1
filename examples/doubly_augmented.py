"""A Newton system of your own.

python -m pipeline --config-dir examples problem=qpband problem.n=1000 system=doubly_augmented krylov=cg
"""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Matrix, System, Trait, Vector


class DoublyAugmented(System):
    """A positive definite form of the augmented system (Forsgren, Gill and Griffin, 2007).

    [ H + 2AᵀD⁻¹A   Aᵀ ] [ Δx ]   [ f + 2AᵀD⁻¹g ]
    [ A             D  ] [ Δy ] = [ g           ]
    """

    needs = (Trait.NO_EQUALITIES, Trait.ENTRIES)
    gives = (Trait.SYMMETRIC, Trait.DEFINITE)

    def right_hand_side(self, f: Vector, g: Vector) -> Vector:
        return np.r_[f + self.qp.A.T @ (2 * g / self.d), g]

    def recover(self, u: Vector, f: Vector, g: Vector) -> tuple[Vector, Vector]:
        return u[: f.size], u[f.size :]

    def __matmul__(self, u: Vector) -> Vector:
        dx, dy = np.split(u, [self.qp.n])
        Adx = self.qp.A @ dx
        return np.r_[self.qp.Q @ dx + self.theta * dx + self.qp.A.T @ (2 * Adx / self.d + dy), Adx + self.d * dy]

    def matrix(self) -> Matrix:
        A, D = self.qp.A, sp.diags_array(self.d)
        return sp.block_array([[self.hessian() + A.T @ sp.diags_array(2 / self.d) @ A, A.T], [A, D]])

    def diagonal(self) -> Vector:
        return np.r_[self.hessian_diagonal() + self.qp.A.power(2).T @ (2 / self.d), self.d]
