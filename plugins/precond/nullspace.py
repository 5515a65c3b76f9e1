from typing import Any

import numpy as np

from pipeline.contracts import Matrix, Preconditioner, StateEquation, System, Trait, Vector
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
    state: StateSolver | None = None

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.state, self.m = StateSolver(), system.qp.m
        self.A: Matrix | None = None
        R = Blocks.of(system.qp).R
        low, high = spectrum = scaled_spectrum(R)
        self.G: Chebyshev | Factorized = Factorized(R)
        if high < WIDEST * low:
            self.G = Chebyshev(R, spectrum, 2 * round(np.sqrt(high / low) / 2) + 1)

    def update(self, system: System) -> None:
        assert self.state is not None
        if system.qp.A is not self.A:
            K, B, _, _ = Blocks.of(system.qp)
            self.state.factorize(K)
            self.state.require_regular(K)
            self.A, self.B, self.BT = system.qp.A, Multiplier(B), Multiplier(B.T)
        self.G.update(system.theta[self.m :])

    def apply(self, r: Vector) -> Vector:
        assert self.state is not None
        m = self.m
        adjoint = self.state.solve(r[:m], transposed=True)
        control = self.G.solve(r[m:-m] + self.BT @ adjoint)
        return np.concatenate([self.state.solve(r[-m:] + self.B @ control), control, adjoint])

    def details(self) -> dict[str, Any]:
        return work(self.state)


class Factorized:
    """R + diag(shift), exactly."""

    def __init__(self, R: Matrix) -> None:
        self.shifted, self.factor = Shifted(R), Factorization()
        self.solve = self.factor.solve

    def update(self, shift: Vector) -> None:
        self.factor.factorize(self.shifted(shift))
