import math
from dataclasses import dataclass
from typing import Any

import scipy.sparse as sp

from pipeline.contracts import Breakdown, Count, DirectSolver, Trait, Vector
from pipeline.linalg.factorization import Backend, Factorization, PivotedLU, choose_backend
from pipeline.linalg.reduction import Reduction
from pipeline.linalg.saddle import SaddlePoint
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.newton.system import NewtonSystem

SHIFTS = (1e-15, 1e-5)
"""The range of the relative shift that keeps pivots away from zero. Refinement takes it out of the solution again."""


class Whole:
    """A factor of the system's own matrix, whose diagonal is enlarged by the share `shift`."""

    def __init__(self, system: NewtonSystem, backend: Backend | None) -> None:
        self.system = system
        self.factor = Factorization(backend) if Trait.DEFINITE in system.gives else PivotedLU()

    def factorize(self, shift: float) -> None:
        self.factor.factorize(self.system.matrix() + sp.diags_array(shift * self.system.diagonal()))

    def solve(self, b: Vector) -> Vector:
        return self.factor.solve(b)


class Eliminated:
    """The same for the augmented system: a factor of what is left once its simple variables are eliminated."""

    def __init__(self, system: NewtonSystem, backend: Backend | None, reduction: Reduction | None) -> None:
        self.system, self.saddle_point = system, SaddlePoint(system.qp, backend, reduction)
        self.factor, self.solve = self.saddle_point.factor, self.saddle_point.solve

    def factorize(self, shift: float) -> None:
        system = self.system
        units = max(1.0, largest(system.point.y)) / max(1.0, largest(system.point.x))
        self.saddle_point.factorize(system.theta, system.d, shift, units)


@dataclass
class Direct(DirectSolver):
    """Cholesky, LDLᵀ or LU with iterative refinement: the yardstick for the iterative solvers."""

    backend: Backend | None
    refinements: Count

    def __post_init__(self) -> None:
        choose_backend(self.backend)
        self.needs = (Trait.ENTRIES, Trait.SYMMETRIC) if self.backend else (Trait.ENTRIES,)
        self.shift, self.refinement_steps = SHIFTS[0], 0
        self.reduction: Reduction | None = None
        """The form of the augmented system to factorize, if it has been chosen already."""

    def update(self, system: NewtonSystem) -> None:  # type: ignore[override]
        if not hasattr(self, "solver"):
            is_whole = Trait.AUGMENTED not in system.gives
            self.solver = Whole(system, self.backend) if is_whole else Eliminated(system, self.backend, self.reduction)
        self.system, self.weights = system, 1 / system.harmless_residual()
        self.shift, self.is_tuned = max(SHIFTS[0], self.shift / 3), False
        self._factorize()

    def solve(self, b: Vector) -> Vector:
        """A poor solution may come from too much shift or from too little, so both are tried, once for each matrix."""
        u, r = self._refined(b)
        error, shift = norm(self.weights * r), self.shift
        if self.is_tuned or error <= 1e3 or norm(r) <= 1e-4 * norm(b):
            return u
        self.is_tuned, best = True, shift
        for factor in (1e-3, 1e2, 1e4):
            self.shift = min(max(factor * shift, SHIFTS[0]), SHIFTS[1])
            self._factorize()
            other, r = self._refined(b)
            if norm(self.weights * r) < error or math.isnan(error):
                u, error, best = other, norm(self.weights * r), self.shift
        if best != self.shift:
            self.shift = best
            self._factorize()
        return u

    def details(self) -> dict[str, Any]:
        if not hasattr(self, "solver"):
            return {}
        factor = self.solver.factor
        return {"backend": factor.backend, "factorizations": factor.count, "refinement_steps": self.refinement_steps}

    def _factorize(self) -> None:
        while True:
            try:
                return self.solver.factorize(self.shift)
            except Breakdown:
                if self.shift > SHIFTS[1] or self.system.may_be_indefinite:
                    raise
                self.shift *= 30

    def _refined(self, b: Vector) -> tuple[Vector, Vector]:
        """The solution and its true residual. Each correction is made conjugate to the earlier ones, as in GCR, which
        converges where plain refinement crawls: along the few eigenvalues that lie below the shift.
        """
        u = self.solver.solve(b)
        r = b - self.system @ u
        error = norm(self.weights * r)
        earlier: list[tuple[Vector, Vector]] = []
        while error > 1 and len(earlier) < self.refinements:
            self.refinement_steps += 1
            step = self.solver.solve(r)
            image = self.weights * (self.system @ step)
            for old_step, old_image in earlier:
                overlap = dot(image, old_image)
                step, image = step - overlap * old_step, image - overlap * old_image
            earlier.append((step / norm(image), image / norm(image)))
            refined = u + dot(earlier[-1][1], self.weights * r) * earlier[-1][0]
            residual = b - self.system @ refined
            previous, error = error, norm(self.weights * residual)
            if error < previous:
                u, r = refined, residual
            if not error < (0.9 if len(earlier) > 1 else 1.0) * previous:
                break
        return u, r
