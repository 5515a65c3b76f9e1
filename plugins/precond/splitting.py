from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt

from pipeline.contracts import Count, Finite, Preconditioner, System, Trait, Vector
from pipeline.linalg.basis import Basis


@dataclass
class Splitting(Preconditioner):
    """A basis of nearly maximum volume, for a diagonal Q or none: it improves as the optimum of an LP comes near.

    The normal matrix is [A I] diag(H⁻¹, D) [A I]ᵀ, and the basic columns' share of it is the preconditioner (Oliveira
    and Sorensen; Schork and Gondzio). On the augmented system that is the Schur block of diag(H, S̃). The first weights
    are too alike to single out a basis, so the matrix's diagonal serves for as long as its solves are short.
    """

    rho: Annotated[Finite, Gt(1)]
    switch: Count = 0

    needs = (Trait.DIAGONAL_Q, Trait.ENTRIES, (Trait.NORMAL, Trait.AUGMENTED))

    def __post_init__(self) -> None:
        self.basis: Basis | None = None
        self.longest = self.diagonal_updates = 0

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.rng, self.squared_A = rng, system.qp.A.power(2)
        self.basis, self.longest, self.diagonal_updates = None, 0, 0

    def update(self, system: System) -> None:
        weights = 1 / system.hessian_diagonal()
        self.first_block = weights if Trait.AUGMENTED in system.gives else np.empty(0)
        if not self.basis and self.longest >= min(self.switch, system.qp.m // 20):
            self.basis = Basis(system.qp.A, self.rho, self.rng)
        if self.basis:
            self.basis.update(np.concatenate([weights, system.d]))
        else:
            self.inverse = 1 / (self.squared_A @ weights + system.d)
            self.diagonal_updates += 1

    def apply(self, r: Vector) -> Vector:
        n = self.first_block.size
        second = self.basis.solve(r[n:]) if self.basis else self.inverse * r[n:]
        return np.concatenate([self.first_block * r[:n], second]) if n else second

    def cover(self, r: Vector) -> Vector | None:
        """Changes of the basic variables and slacks that make up for a residual r in the rows, if there is a basis."""
        return self.basis.cover(r) if self.basis else None

    def solved(self, iterations: int) -> None:
        self.longest = max(self.longest, iterations)

    def details(self) -> dict[str, Any]:
        count, exchanges = (self.basis.count, self.basis.exchanges) if self.basis else (0, 0)
        return {"factorizations": count, "exchanges": exchanges, "diagonal_updates": self.diagonal_updates}
