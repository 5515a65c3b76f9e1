from typing import Any

import numpy as np

from pipeline.contracts import Matrix, PairingError, Preconditioner, StateEquation, System, Trait, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.products import Multiplier
from pipeline.linalg.spectrum import Chebyshev, scaled_spectrum
from pipeline.linalg.state import Blocks, StateSolver
from plugins.precond.inverses import work

WIDEST = 100
"""The ratio of R's scaled eigenvalues beyond which it is no mass matrix, and is factorized."""


class NullSpace(Preconditioner):
    """A constraint preconditioner for control problems, which factorizes only K, and only once.

        [ 0   0   Kᵀ ]
        [ 0   G  −Bᵀ ],    G ≈ βR + Θ_u.
        [ K  −B   0  ]

    With it, projected CG is CG on the reduced Hessian βR + Θ_u + BᵀK⁻ᵀ(M + Θ_y)K⁻¹B (Biros and Ghattas). The last term
    is compact, so the iterations depend on β and on active bounds of the state, but not on the mesh.
    """

    needs = (Trait.AUGMENTED, Trait.ENTRIES, StateEquation)
    gives = (Trait.SYMMETRIC_PRECONDITIONER, Trait.CONSTRAINT_PRECONDITIONER)

    def __init__(self) -> None:
        self.state, self.factor = StateSolver(), Factorization()
        self.spectrum: tuple[float, float] | None = None

    def setup(self, system: System, rng: np.random.Generator) -> None:
        """For an NLP it is called at each iterate, and keeps the analyses and the spectrum."""
        if np.any(system.qp.row_lower != system.qp.row_upper):
            raise PairingError("precond=nullspace needs the state equation to be equalities")
        K, B, _, R = Blocks.of(system.qp)
        self.state.factorize(K)
        self.state.require_regular(K)
        self.m, self.B, self.BT = system.qp.m, Multiplier(B), Multiplier(B.T)
        low, high = self.spectrum = self.spectrum or scaled_spectrum(R)
        self.G: Chebyshev | Factorized
        if high < WIDEST * low:
            self.G = Chebyshev(R, self.spectrum, steps=2 * round(np.sqrt(high / low) / 2) + 1)
        else:
            self.G = Factorized(R, self.factor)

    def update(self, system: System) -> None:
        self.G.update(system.theta[self.m :])

    def apply(self, r: Vector) -> Vector:
        m = self.m
        adjoint = self.state.solve(r[:m], transposed=True)
        control = self.G.solve(r[m:-m] + self.BT @ adjoint)
        return np.concatenate([self.state.solve(r[-m:] + self.B @ control), control, adjoint])

    def details(self) -> dict[str, Any]:
        return work(self.state)


class Factorized:
    """R + diag(shift), exactly."""

    def __init__(self, R: Matrix, factor: Factorization) -> None:
        self.shifted, self.factor, self.solve = Shifted(R), factor, factor.solve

    def update(self, shift: Vector) -> None:
        self.factor.factorize(self.shifted(shift))
