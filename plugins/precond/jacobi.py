import numpy as np

from pipeline.contracts import Preconditioner, System, Trait, Vector


class Jacobi(Preconditioner):
    """The diagonal of the system.

    The second diagonal block of the augmented system is nearly zero on equality rows, so the diagonal of the Schur
    complement D + A diag(H)⁻¹Aᵀ takes its place. The unreduced system's zero blocks are filled in the same way.
    """

    needs = (Trait.KNOWN_DIAGONAL,)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.squared_A = system.qp.A.power(2)

    def update(self, system: System) -> None:
        diagonal = system.diagonal()
        if Trait.DEFINITE not in system.gives:
            hessian, n, m = system.hessian_diagonal(), system.qp.n, system.qp.m
            diagonal[:n], diagonal[n : n + m] = hessian, system.d + self.squared_A @ (1 / hessian)
        self.inverse = 1 / diagonal

    def apply(self, r: Vector) -> Vector:
        return self.inverse * r
