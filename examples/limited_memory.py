"""A preconditioner that improves a built-in one from the products that CG has made anyway.

python -m pipeline replay --config-dir examples problem=tomo problem.q=32 precond=block,limited_memory stop=residual
"""

from dataclasses import dataclass

import numpy as np

import pipeline
from pipeline.contracts import QP, PositiveCount, Preconditioner, System, Trait, Vector


@dataclass
class LimitedMemory(Preconditioner):
    """The limited-memory preconditioner: P⁻¹ = (I − SYᵀ) M⁻¹ (I − YSᵀ) + SSᵀ, where Y = KS and SᵀY = I.

    It is exact on the directions S of the earlier solves with this K, so a corrector need not search them again.
    """

    base: str
    memory: PositiveCount

    def __post_init__(self) -> None:
        self.M = pipeline.component("precond", self.base)
        self.needs = (Trait.DEFINITE, *self.M.needs)

    def uses_structure(self, qp: QP) -> bool:
        return self.M.uses_structure(qp)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.M.setup(system, rng)

    def update(self, system: System) -> None:
        self.M.update(system)
        self.pairs: list[tuple[Vector, Vector]] = []
        self.S = self.Y = np.empty((system.size, 0))

    def observe(self, v: Vector, Kv: Vector) -> None:
        if len(self.pairs) < self.memory and (curvature := v @ Kv) > 0:
            self.pairs.append((v / np.sqrt(curvature), Kv / np.sqrt(curvature)))

    def solved(self, iterations: int) -> None:
        """Rounding costs CG's directions their conjugacy, so they are made conjugate again."""
        self.M.solved(iterations)
        if self.pairs:
            S, Y = (np.array(vectors).T for vectors in zip(*self.pairs, strict=True))
            curvatures, axes = np.linalg.eigh(S.T @ Y)
            kept = curvatures > 1e-4
            change = axes[:, kept] / np.sqrt(curvatures[kept])
            self.S, self.Y = S @ change, Y @ change

    def apply(self, r: Vector) -> Vector:
        along = self.S.T @ r
        z = self.M.apply(r - self.Y @ along)
        return z + self.S @ (along - self.Y.T @ z)
