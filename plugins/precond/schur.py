from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

import numpy as np

from pipeline.contracts import (
    QP,
    ControlBlocks,
    ControlSpectrum,
    Need,
    PairingError,
    PositiveCount,
    System,
    Trait,
    Vector,
)
from pipeline.linalg.multigrid import Coarsening, Multigrid
from plugins.precond import approximations
from plugins.precond.inverses import WithIncompleteCholesky, require_gram, work


@dataclass
class Schur(WithIncompleteCholesky):
    """Block diagonal diag(H̃, S̃) for the augmented system, where S̃ approximates the Schur complement."""

    approximation: Literal["constant", "barrier", "diagonal"] | None = None
    solver: Literal["cholesky", "amg", "ichol", "spectral"] | None = None
    mass: Literal["diagonal", "chebyshev"] = "diagonal"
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
        if self.approximation in ("constant", "barrier") or self.mass == "chebyshev":
            needs.append(ControlBlocks)
        if self.solver == "spectral":
            needs.append(ControlSpectrum)
        if self.solver == "amg":
            import_module("pyamg")  # now, so that it is off the solve clock
        self.needs = needs
        self.inverse: approximations.Inverse | None = None

    def uses_structure(self, qp: QP) -> bool:
        return super().uses_structure(qp) or (self.approximation is None and qp.find(ControlBlocks) is not None)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        qp = system.qp
        self.n = qp.n
        self.approximation = self.approximation or ("constant" if qp.find(ControlBlocks) else "diagonal")
        has_transform = self.approximation == "constant" and qp.find(ControlSpectrum)
        self.solver = self.solver or (
            "spectral" if has_transform else "ichol" if self.approximation == "diagonal" else "cholesky"
        )
        self.hessian: approximations.Approximation = approximations.DiagonalHessian()
        if self.mass == "chebyshev":
            self.hessian = approximations.ChebyshevHessian(qp.get(ControlBlocks), self.chebyshev_steps or 5)
        self.complement = self._complement(qp, rng)

    def update(self, system: System) -> None:
        self.hessian.update(system)
        self.complement.update(system)

    def apply(self, r: Vector) -> Vector:
        return np.concatenate([self.hessian.solve(r[: self.n]), self.complement.solve(r[self.n :])])

    def details(self) -> dict[str, Any]:
        return {"approximation": self.approximation, "solver": self.solver, **work(self.inverse)}

    def new_inverse(self, rng: np.random.Generator) -> approximations.Inverse:
        if self.solver == "amg":
            return Multigrid(self.coarsening or "classical", self.cycles or 3, rng)  # the block is applied twice
        return self.factorization(self.solver == "ichol")

    def _complement(self, qp: QP, rng: np.random.Generator) -> approximations.Approximation:
        if self.solver == "spectral":
            return approximations.SpectralSchur(qp.get(ControlSpectrum), qp.get(ControlBlocks).beta)
        self.inverse = self.new_inverse(rng)
        if self.approximation == "diagonal":
            require_gram(qp.A)
            return approximations.DiagonalSchur(qp.A, self.inverse)
        kind = approximations.ConstantSchur if self.approximation == "constant" else approximations.BarrierSchur
        return kind(qp.get(ControlBlocks), self.inverse)
