import numpy as np

from pipeline.contracts import System, Vector
from plugins.precond.schur import Schur


class Triangular(Schur):
    """Block triangular [H̃ Aᵀ; 0 −S̃] for the augmented system, with the blocks of `schur`.

    It is not symmetric. With exact blocks every eigenvalue is 1, and GMRES ends in two iterations.
    """

    gives = ()

    def setup(self, system: System, rng: np.random.Generator) -> None:
        super().setup(system, rng)
        self.AT = system.AT

    def apply(self, r: Vector) -> Vector:
        w = -self.complement.solve(r[self.n :])
        return np.concatenate([self.hessian.solve(r[: self.n] - self.AT @ w), w])
