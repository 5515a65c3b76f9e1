from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import scipy.sparse as sp
from annotated_types import Gt
from scipy.sparse.linalg import splu

from pipeline.contracts import Breakdown, Finite, Preconditioner, System, Trait, Vector
from pipeline.linalg.basis import Basis

LEAST = 1e-14
"""Stands in for an entry of D that is zero, as a basis needs positive weights."""


@dataclass
class Schilders(Preconditioner):
    """A constraint preconditioner given by Schilders's factors, which needs the LU factors of a basis and no others.

    D'Apuzzo, De Simone and di Serafino (26) and (27), with D₁ = L₁ = E = 0, L₂ = I and D₂ = G₂, the diagonal of H
    outside the basis. With A = [A₁ A₂] and A₁ square, P is block triangular:

        [ 0   0   A₁ᵀ ]
        [ 0   G₂  A₂ᵀ ]
        [ A₁  A₂  −D  ]

    The basis is that of `splitting`: of nearly maximum volume in [A I] with the weights 1/diag(H) and D. So the
    variables that lose their curvature have little, and A may have any rank. A row whose own column of I is basic
    takes no part in A₁. It is eliminated through its entry of D, and P has its row all the same.
    """

    rho: Annotated[Finite, Gt(1)]

    needs = (Trait.AUGMENTED, Trait.KNOWN_DIAGONAL)
    gives = (Trait.SYMMETRIC_PRECONDITIONER, Trait.CONSTRAINT_PRECONDITIONER)

    def __post_init__(self) -> None:
        self.factorizations = self.entries = 0

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.basis, self.A, self.AT = Basis(system.qp.A, self.rho, rng), system.A, system.AT

    def update(self, system: System) -> None:
        self.weights, self.d, n = 1 / system.hessian_diagonal(), np.maximum(system.d, LEAST), system.qp.n
        self.basis.update(np.concatenate([self.weights, self.d]))
        basic = self.basis.basic
        self.columns, slack = basic[basic < n], np.isin(np.arange(self.d.size), basic - n)
        self.rows, self.slack_weights = np.flatnonzero(~slack), slack / self.d
        self.weights[self.columns] = 0.0
        try:
            self.lu = splu(sp.csc_array(system.qp.A[self.rows][:, self.columns]))
        except RuntimeError:
            raise Breakdown("the basis is singular") from None
        self.factorizations, self.entries = self.factorizations + 1, max(self.entries, self.lu.nnz)

    def apply(self, r: Vector) -> Vector:
        f, g = np.split(r, [self.weights.size])
        self.basis.solves += 1  # the more there are, the longer it searches for a better basis
        f = f + self.AT @ (self.slack_weights * g)
        w = np.zeros(g.size)
        w[self.rows] = self.lu.solve(f[self.columns], trans="T")
        x = self.weights * (f - self.AT @ w)
        x[self.columns] = self.lu.solve((g + self.d * w - self.A @ x)[self.rows])
        return np.concatenate([x, w + self.slack_weights * (self.A @ x - g)])

    def details(self) -> dict[str, Any]:
        return {"factorizations": self.factorizations, "factor_entries": self.entries}
