from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.contracts import Positive, Preconditioner, SmoothedHessian, System, Vector
from pipeline.linalg.factorization import Factorization
from plugins.precond.inverses import work

SAFEGUARD = 1e-14
"""The first term is singular and grows as 1/μ. This relative shift keeps the pivots above its rounding error."""


@dataclass
class Huber(Preconditioner):
    """τ∇²ψ(Wx) + ρI: the Hessian of the smoothed 1-norm, with a diagonal for that of the loss (Gondzio's lecture 3).

    It is diagonal for a plain 1-norm, and is factorized by sparse Cholesky otherwise.
    """

    rho: Positive | None

    needs = (SmoothedHessian,)
    factor = None

    def update(self, system: System) -> None:
        hessian = system.qp.get(SmoothedHessian)
        matrix = hessian.norm()
        self.diagonal = (1 + SAFEGUARD) * matrix.diagonal() + (self.rho or hessian.loss_diagonal())
        if matrix.nnz > np.size(self.diagonal):
            matrix.setdiag(self.diagonal)
            self.factor = self.factor or Factorization()
            self.factor.factorize(matrix)

    def apply(self, r: Vector) -> Vector:
        return self.factor.solve(r) if self.factor else r / self.diagonal

    def details(self) -> dict[str, Any]:
        return work(self.factor)
