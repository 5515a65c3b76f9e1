from dataclasses import dataclass

import numpy as np

from pipeline.contracts import NonNegative, Vector
from pipeline.krylov.direct import Direct


@dataclass
class Perturbed(Direct):
    """A factorization with Gaussian noise added to each solution: Rees's test of what a small error does."""

    noise: NonNegative

    def seed(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def solve(self, b: Vector) -> Vector:
        return super().solve(b) + self.noise * self.rng.standard_normal(b.size)
