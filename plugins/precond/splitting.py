from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt

from pipeline.contracts import Finite, Preconditioner, System, Trait, Vector
from pipeline.linalg.basis import Basis


@dataclass
class Splitting(Preconditioner):
    """A basis of nearly maximum volume, for linear programs: it improves as the optimum comes near.

    The normal matrix is [A I] diag(H⁻¹, D) [A I]ᵀ, and the basic columns' share of it is the preconditioner (Oliveira
    and Sorensen; Schork and Gondzio). On the augmented system that is the Schur block of diag(H, S̃).
    """

    rho: Annotated[Finite, Gt(1)]

    needs = (Trait.LINEAR, Trait.ENTRIES, (Trait.NORMAL, Trait.AUGMENTED))

    def __post_init__(self) -> None:
        self.basis: Basis | None = None

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.basis = Basis(system.qp.A, self.rho, rng)

    def update(self, system: System) -> None:
        assert self.basis is not None
        weights = 1 / system.hessian_diagonal()
        self.first_block = weights if Trait.AUGMENTED in system.gives else np.empty(0)
        self.basis.update(np.concatenate([weights, system.d]))

    def apply(self, r: Vector) -> Vector:
        assert self.basis is not None
        n = self.first_block.size
        return np.concatenate([self.first_block * r[:n], self.basis.solve(r[n:])])

    def details(self) -> dict[str, Any]:
        return {"factorizations": self.basis.count, "exchanges": self.basis.exchanges} if self.basis else {}
