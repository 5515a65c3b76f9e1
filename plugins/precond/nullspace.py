from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from pipeline.contracts import Matrix, PairingError, Preconditioner, StateEquation, System, Trait, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.chebyshev import Chebyshev
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.products import Multiplier
from pipeline.linalg.spectrum import dominant_part, scaled_spectrum
from pipeline.linalg.state import Blocks, Exact, ExactOrMultigrid, StateSolver, multigrid
from plugins.precond.approximations import Inverse
from plugins.precond.inverses import work

WIDEST = 100
"""The ratio of R's scaled eigenvalues beyond which it is no mass matrix, and is factorized."""
NARROW, MOST_MODES = 10, 100
"""With so many states for each control, dense work on the controls costs little beside a solve with K."""
MULTIGRID_ERROR = 1e-4
"""Of a solve with K. With a digit less, the last outer iterations must refine each direction, which costs as much."""


@dataclass
class NullSpace(Preconditioner):
    """A constraint preconditioner for control problems, which factorizes only K, and only once.

        [ 0   0   Kᵀ ]
        [ 0   G  −Bᵀ ],    G ≈ βR + Θ_u.
        [ K  −B   0  ]

    With it, projected CG is CG on the reduced Hessian βR + Θ_u + BᵀK⁻ᵀ(M + Θ_y)K⁻¹B (Biros and Ghattas). The last term
    is compact, so the iterations depend on β and on active bounds of the state, but not on the mesh. Where the
    controls are few, as on a boundary, G also holds the dominant part UUᵀ of that term.

    Multigrid may stand in for the factor. Its solves are inexact, and projected CG refines them at need.
    """

    solver: Literal["cholesky", "lu", "amg"] | None = None

    needs = (Trait.AUGMENTED, Trait.ENTRIES, StateEquation)
    gives = (Trait.SYMMETRIC_PRECONDITIONER, Trait.CONSTRAINT_PRECONDITIONER)

    def __post_init__(self) -> None:
        self.state, self.factor = StateSolver(), Factorization()
        self.spectrum: tuple[float, float] | None = None
        self.U: Vector | None = None

    def setup(self, system: System, rng: np.random.Generator) -> None:
        """For an NLP it is called at each iterate, and keeps the analyses, the spectrum and U."""
        if np.any(system.qp.row_lower != system.qp.row_upper):
            raise PairingError("precond=nullspace needs the state equation to be equalities")
        K, B, M, R = Blocks.of(system.qp)
        if self.spectrum is None:
            self.state = StateSolver(partial(self._new_solver, rng))
        self.state.factorize(K)
        if self.spectrum is None:
            self.state.require_regular(K)
        self.m, self.B, self.BT = system.qp.m, Multiplier(B), Multiplier(B.T)
        low, high = self.spectrum = self.spectrum or scaled_spectrum(R)
        self.G: Chebyshev | Factorized
        if high < WIDEST * low:
            self.G = Chebyshev(R, self.spectrum, steps=2 * round(np.sqrt(high / low) / 2) + 1)
        else:
            self.G = Factorized(R, self.factor)
        if self.U is None:
            self.U = self._modes(M, R, rng)

    def update(self, system: System) -> None:
        self.G.update(system.theta[self.m :])
        assert self.U is not None
        self.Z = np.reshape([self.G.solve(mode) for mode in self.U.T], self.U.T.shape)
        self.weights = np.linalg.inv(np.eye(len(self.Z)) + self.Z @ self.U)  # Woodbury's formula

    def apply(self, r: Vector) -> Vector:
        m = self.m
        adjoint = self.state.solve(r[:m], transposed=True)
        gradient = r[m:-m] + self.BT @ adjoint
        control = self.G.solve(gradient) - (self.weights @ (self.Z @ gradient)) @ self.Z
        return np.concatenate([self.state.solve(r[-m:] + self.B @ control), control, adjoint])

    def details(self) -> dict[str, Any]:
        return work(self.state) | ({} if self.U is None else {"rank": self.U.shape[1]})

    def _new_solver(self, rng: np.random.Generator) -> Inverse:
        if self.solver == "amg":
            return multigrid(None, 1, rng, is_pde=True, error=MULTIGRID_ERROR)
        return Exact(self.solver) if self.solver else ExactOrMultigrid(rng, MULTIGRID_ERROR)

    def _modes(self, M: Matrix, R: Matrix, rng: np.random.Generator) -> Vector:
        """U, from the term scaled so that βR is near the identity."""
        root = np.sqrt(abs(R).sum(axis=1))
        if NARROW * root.size > self.m or not root.all():
            return np.empty((root.size, 0))

        def product(v: Vector) -> Vector:
            state = self.state.solve(self.B @ (v / root))
            return self.BT @ self.state.solve(M @ state, transposed=True) / root

        return root[:, None] * dominant_part(product, root.size, MOST_MODES, rng)


class Factorized:
    """R + diag(shift), exactly."""

    def __init__(self, R: Matrix, factor: Factorization) -> None:
        self.shifted, self.factor, self.solve = Shifted(R), factor, factor.solve

    def update(self, shift: Vector) -> None:
        self.factor.factorize(self.shifted(shift))
