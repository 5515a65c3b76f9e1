import math
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt

from pipeline.contracts import Count, Finite, Preconditioner, System, Trait, Vector
from pipeline.linalg.basis import Basis
from pipeline.linalg.meter import spend, work_left

MARGIN, LONGEST = 1.5, 300
"""A basis is dropped if its solves take `MARGIN` times the diagonal's iterations, while those are under `LONGEST`."""
NEGLIGIBLE = 1e-8
"""With a δ under this, an equality row whose slack stays in the basis is taken to depend on the others."""


@dataclass
class Splitting(Preconditioner):
    """A basis preconditioner of nearly maximum volume, for an LP or a diagonal Q. It improves near an LP's optimum.

    The normal matrix is [A I] diag(H⁻¹, D) [A I]ᵀ, and the basic columns' share of it is the preconditioner (Oliveira
    and Sorensen; Schork and Gondzio). On the augmented system that is the Schur block of diag(H, S̃). The first weights
    are too alike to single out a basis, so the matrix's diagonal serves for as long as its solves are short.
    """

    rho: Annotated[Finite, Gt(1)]
    switch: Count = 0

    needs = (Trait.DIAGONAL_Q, Trait.ENTRIES, (Trait.NORMAL, Trait.AUGMENTED))

    def __post_init__(self) -> None:
        self.basis: Basis | None = None
        self.uses_basis, self.diagonal_updates = False, 0

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.basis, self.squared_A = Basis(system.qp.A, self.rho, rng), system.qp.A.power(2)
        self.equality = system.qp.row_lower == system.qp.row_upper
        self.threshold = min(self.switch, system.qp.m // 20)
        self.uses_basis, self.longest, self.to_beat = False, 0, math.inf

    def update(self, system: System) -> None:
        weights = 1 / system.hessian_diagonal()
        self.first_block = weights if Trait.AUGMENTED in system.gives else np.empty(0)
        self._choose()
        if self.basis and self.uses_basis:
            before = self.basis.work
            self.basis.update(np.concatenate([weights, system.d]), work_left() / 2)
            spend(self.basis.work - before)
            self.basis.mute(weights.size + np.flatnonzero(self.equality & (system.d < NEGLIGIBLE)))
        else:
            self.inverse = 1 / (self.squared_A @ weights + system.d)
            self.diagonal_updates += 1

    def apply(self, r: Vector) -> Vector:
        n = self.first_block.size
        spend(self.basis.solve_work if self.basis and self.uses_basis else 0)
        second = self.basis.solve(r[n:]) if self.basis and self.uses_basis else self.inverse * r[n:]
        return np.concatenate([self.first_block * r[:n], second]) if n else second

    def cover(self, r: Vector) -> Vector:
        assert self.basis is not None
        return self.basis.cover(r)

    def solved(self, iterations: int) -> None:
        self.longest = max(self.longest, iterations)

    def details(self) -> dict[str, Any]:
        count, exchanges = (self.basis.count, self.basis.exchanges) if self.basis else (0, 0)
        return {"factorizations": count, "exchanges": exchanges, "diagonal_updates": self.diagonal_updates}

    def _choose(self) -> None:
        """Try the basis once a solve has been long. If it does worse, wait until the diagonal does as badly."""
        longest, to_beat, self.longest, self.to_beat = self.longest, self.to_beat, 0, math.inf
        if longest > to_beat:
            self.uses_basis, self.threshold = False, min(longest, LONGEST)
        elif not self.uses_basis and longest >= self.threshold:
            self.uses_basis = True
            self.to_beat = MARGIN * longest if 0 < longest < LONGEST else math.inf
