from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from pipeline.contracts import (
    QP,
    ControlBlocks,
    ControlSpectrum,
    Need,
    PairingError,
    PositiveCount,
    StateEquation,
    System,
    Trait,
    Vector,
)
from pipeline.contracts.structure import is_symmetric
from pipeline.linalg.state import Coarsening, Exact, ExactOrMultigrid, StateSolver, multigrid
from pipeline.linalg.vectors import joined
from plugins.precond import approximations, control
from plugins.precond.inverses import WithIncompleteCholesky, require_gram, work

CONTROL = (StateEquation, ControlBlocks)
MOST_SHIFT = 8.0
"""The largest ratio of M/√β to K, on a smooth state, at which the constant block is chosen. Where bounds are active it
should have no such term, so its condition number is about the square of this ratio."""
MULTIGRID_ERROR = 0.03
"""Of a solve within the Schur block, where multigrid is our choice. Less saves MINRES no iterations."""
STEPS_BESIDE_MULTIGRID = 9
"""Chebyshev steps on the mass matrix. In 3-D they save three quarters of the iterations of its diagonal."""


@dataclass
class Schur(WithIncompleteCholesky):
    """Block diagonal diag(H̃, S̃) for the augmented system, where S̃ approximates the Schur complement."""

    approximation: Literal["constant", "barrier", "diagonal"] | None = None
    solver: Literal["cholesky", "lu", "amg", "ichol", "spectral"] | None = None
    mass: Literal["diagonal", "chebyshev"] | None = None
    chebyshev_steps: PositiveCount | None = None
    coarsening: Coarsening | None = None
    cycles: PositiveCount | None = None

    def __post_init__(self) -> None:
        self.solver = self.solver or ("ichol" if self.ichol_options() else None)
        if self.solver == "spectral" and self.approximation not in (None, "constant"):
            raise PairingError(
                f"precond.solver=spectral cannot solve precond.approximation={self.approximation}, which no fast "
                "transform makes diagonal. Use precond.approximation=constant, or precond.solver=cholesky or amg."
            )
        if self.solver != "amg" and (self.coarsening or self.cycles):
            raise PairingError("precond.coarsening and precond.cycles take effect only with precond.solver=amg")
        if self.mass != "chebyshev" and self.chebyshev_steps:
            raise PairingError("precond.chebyshev_steps takes effect only with precond.mass=chebyshev")
        self.check_ichol_options(self.solver == "ichol")
        needs: list[Need] = [Trait.AUGMENTED, Trait.KNOWN_DIAGONAL]
        if self.approximation in ("constant", "barrier") or self.mass == "chebyshev" or self.solver == "lu":
            needs.append(CONTROL)
        if self.solver == "spectral":
            needs.append(ControlSpectrum)
        self.needs = needs
        self.inverse: approximations.Inverse | None = None
        self.reason: dict[str, str] = {}

    def uses_structure(self, qp: QP) -> bool:
        return super().uses_structure(qp) or (self.approximation is None and _is_control(qp))

    def setup(self, system: System, rng: np.random.Generator) -> None:
        qp, solver, is_open = system.qp, self.solver, self.approximation is None and self.solver != "spectral"
        self.n = qp.n
        self.approximation = self.approximation or self._usual_approximation(qp)
        self._make_blocks(qp, rng)
        if is_open and self._is_papers(qp) and (shift := self._relative_shift(qp)) > MOST_SHIFT:
            self.approximation, self.solver, self.inverse = "barrier", solver, None
            self.reason |= {"reason": f"the control has bounds, and M/√β is {shift:.0f} times K on a smooth state"}
            self._make_blocks(qp, rng)

    def update(self, system: System) -> None:
        self.hessian.update(system)
        self.complement.update(system)

    def apply(self, r: Vector) -> Vector:
        return joined(self.hessian.solve(r[: self.n]), self.complement.solve(r[self.n :]))

    def details(self) -> dict[str, Any]:
        done = work(self.inverse)
        if isinstance(self.inverse, StateSolver):  # an incomplete factor has figures of its own
            done = work(self.inverse.solvers[0]) | done
        solver = self.solver or ("lu" if "superlu" in done.get("backend", "") else "cholesky")
        return {"approximation": self.approximation, "solver": solver, **self.reason, **done}

    def new_inverse(self, rng: np.random.Generator, is_pde: bool = False) -> approximations.Inverse:
        if self.solver == "amg":
            return multigrid(self.coarsening, self.cycles or 2, rng, is_pde=is_pde)
        return Exact("lu") if self.solver == "lu" else self.factorization(self.solver == "ichol")

    def _make_blocks(self, qp: QP, rng: np.random.Generator) -> None:
        if self.approximation == "constant" and qp.find(ControlSpectrum):
            self.solver = self.solver or "spectral"
        if self.approximation == "diagonal":
            self.solver = self.solver or "ichol"
        self.hessian: approximations.Approximation = approximations.DiagonalHessian()
        if self.approximation != "diagonal" or self.mass == "chebyshev":
            steps = (self.chebyshev_steps or 5) if self.mass == "chebyshev" else 1
            if self.mass is None and self.solver == "amg" and qp.find(ControlBlocks):
                steps = STEPS_BESIDE_MULTIGRID
                self.reason |= {"mass": "chebyshev, as its steps cost less than the cycles that they save"}
            self.hessian = control.mass_hessian(qp, steps, lumps=not self._is_papers(qp))
        self.complement = self._complement(qp, rng)

    def _usual_approximation(self, qp: QP) -> Literal["constant", "barrier", "diagonal"]:
        if not _is_control(qp) or self._lacks_symmetry(qp):
            return "diagonal"
        bounds_state = np.isfinite(qp.lower[: qp.m]).any() or np.isfinite(qp.upper[: qp.m]).any()
        return "constant" if self.solver == "spectral" or (qp.find(ControlBlocks) and not bounds_state) else "barrier"

    def _relative_shift(self, qp: QP) -> float:
        """M/√β over K, on the smooth state that the constant block makes of a uniform load. Zero without bounds."""
        if not (np.isfinite(qp.lower).any() or np.isfinite(qp.upper).any()):
            return 0.0
        blocks = qp.get(ControlBlocks)
        v = self.complement.solve(blocks.mass @ np.ones(qp.m))
        return float(v @ (blocks.mass @ v) / (np.sqrt(blocks.beta) * abs(v @ (blocks.stiffness @ v))))

    def _lacks_symmetry(self, qp: QP) -> bool:
        return self.solver == "ichol" and not is_symmetric(qp.A[:, : qp.m])

    def _is_papers(self, qp: QP) -> bool:
        """Whether this is Zanetti and Gondzio's preconditioner, on their kind of problem."""
        return self.approximation == "constant" and qp.find(ControlBlocks) is not None

    def _complement(self, qp: QP, rng: np.random.Generator) -> approximations.Approximation:
        if self.solver == "spectral":
            return control.SpectralSchur(qp.get(ControlSpectrum), qp.get(ControlBlocks).beta)
        if self.approximation == "diagonal":
            require_gram(qp.A)
            self.inverse = self.inverse or self.new_inverse(rng)  # it outlives each model of an NLP
            return approximations.DiagonalSchur(qp.A, self.inverse)
        if self._lacks_symmetry(qp):
            raise PairingError("precond.solver=ichol needs a symmetric K. Use precond.solver=lu or amg")
        if not isinstance(self.inverse, StateSolver):  # it keeps its analysis from one model of an NLP to the next
            kind = self.solver
            new_solver = partial(self.new_inverse, rng, True) if kind in ("amg", "ichol") else partial(Exact, kind)
            self.inverse = StateSolver(new_solver if kind else partial(ExactOrMultigrid, rng, MULTIGRID_ERROR))
        if self._is_papers(qp):
            return control.ConstantSchur(qp.get(ControlBlocks), self.inverse)
        assert isinstance(self.hessian, control.MassHessian)
        follows, any_matrix = self.approximation == "barrier", self.solver in (None, "lu")
        return control.MatchedSchur(self.hessian, self.inverse, follows, any_matrix)


def _is_control(qp: QP) -> bool:
    return any(qp.find(kind) for kind in CONTROL)
