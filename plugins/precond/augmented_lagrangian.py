from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pipeline.contracts import Positive, System, Trait, Vector
from pipeline.linalg.assembly import Gram
from plugins.precond.approximations import Inverse
from plugins.precond.inverses import WithIncompleteCholesky, require_gram, work


@dataclass
class AugmentedLagrangian(WithIncompleteCholesky):
    """Block diagonal diag(H + AᵀW⁻¹A, W) for the augmented system, which suits a nearly singular H (Rees §3.2.3).

    W is D plus γ times I or diag(A diag(H)⁻¹Aᵀ). As γ falls the eigenvalues gather near 1 and −1, and the first block
    becomes harder to factorize.
    """

    weight: Literal["identity", "diagonal"]
    gamma: Positive
    solver: Literal["cholesky", "ichol"]

    needs = (Trait.AUGMENTED, Trait.ENTRIES)
    gives = (Trait.SYMMETRIC_PRECONDITIONER, Trait.DEFINITE_PRECONDITIONER, Trait.AUGMENTED_LAGRANGIAN)

    def __post_init__(self) -> None:
        self.check_ichol_options(self.solver == "ichol")
        self.inverse: Inverse = self.factorization(self.solver == "ichol")

    def setup(self, system: System, rng: np.random.Generator) -> None:
        qp = system.qp
        require_gram(qp.A.T)
        self.n, self.first_block, self.squared_A = qp.n, Gram(qp.A.T, base=qp.Q), qp.A.power(2)

    def update(self, system: System) -> None:
        unit = self.squared_A @ (1 / system.hessian_diagonal()) if self.weight == "diagonal" else 1.0
        self.W = system.d + self.gamma * unit
        self.inverse.factorize(self.first_block(1 / self.W, system.theta))

    def apply(self, r: Vector) -> Vector:
        return np.concatenate([self.inverse.solve(r[: self.n]), r[self.n :] / self.W])

    def details(self) -> dict[str, Any]:
        return work(self.inverse)
