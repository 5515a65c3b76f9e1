import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import scipy.sparse as sp

from pipeline.contracts import Breakdown, Count, DirectSolver, Trait, Vector
from pipeline.contracts.composite import DataMatrix
from pipeline.jit import njit
from pipeline.krylov.regression import DataFactor
from pipeline.linalg.factorization import Backend, Factorization, PivotedLU, choose_backend
from pipeline.linalg.pieces import share, split
from pipeline.linalg.reduction import Reduction, cheapest
from pipeline.linalg.saddle import SaddlePoint
from pipeline.linalg.vectors import dot, largest_entry, norm
from pipeline.newton.system import NewtonSystem

SHIFT = 1e-15
"""Relative to the diagonal. It keeps pivots away from zero, and refinement takes it out of the solution again."""
LEAST_HESSIAN = 1e-6
"""A floor under H in the factor, for normal equations whose large weights swamp the small ones."""
PIVOTED_ERROR = 100.0
"""A solution with a larger error leaves a tenth of the infeasibility, which is worth a second factorization."""


class Whole:
    """A factor of the system's own matrix, whose diagonal is enlarged by the share `shift`."""

    def __init__(self, system: NewtonSystem, backend: Backend | None) -> None:
        self.system = system
        self.factor = Factorization(backend) if Trait.DEFINITE in system.gives else PivotedLU()

    def factorize(self, shift: float, floor: float) -> None:
        self.factor.factorize(self.system.matrix() + sp.diags_array(shift * self.system.diagonal()))

    def solve(self, b: Vector) -> Vector:
        return self.factor.solve(b)


class Eliminated:
    """The same for the augmented system: a factor of what is left once its simple variables are eliminated."""

    def __init__(self, system: NewtonSystem, backend: Backend | None, reduction: Reduction | None) -> None:
        self.system, self.saddle_point = system, SaddlePoint(system.qp, backend, reduction)
        self.factor, self.solve = self.saddle_point.factor, self.saddle_point.solve
        self.balance, self.is_single = 1.0, False
        """See `SaddlePoint.factorize`."""

    def factorize(self, shift: float, floor: float) -> None:
        system = self.system
        units = max(1.0, largest_entry(system.point.y)) / max(1.0, largest_entry(system.point.x))
        theta = system.theta + floor * min(units, 1.0) if floor else system.theta
        self.saddle_point.factorize(theta, system.d, shift, units, self.balance, self.is_single)


class Refined(NamedTuple):
    b: Vector
    u: Vector
    r: Vector
    """b − Ku."""
    error: float
    """The size of r, where 1 is harmless."""


@dataclass
class Direct(DirectSolver):
    """Cholesky, LDLᵀ or LU with iterative refinement: the reference for the iterative solvers."""

    backend: Backend | None
    refinements: Count

    def __post_init__(self) -> None:
        choose_backend(self.backend)
        formed = (Trait.ENTRIES, DataMatrix), (Trait.ENTRIES, Trait.CONDENSED, Trait.AUGMENTED)
        self.needs = (*formed, Trait.SYMMETRIC) if self.backend else formed
        self.floor, self.refinement_steps = 0.0, 0
        self.floor_trial = 300.0
        """Above this error, it tries factorizing with `LEAST_HESSIAN` switched on or off."""
        self.reduction: Reduction | None = None
        """The form of the augmented system to factorize, if it has been chosen already."""

    def renew(self, system: NewtonSystem) -> None:  # type: ignore[override]
        if isinstance(earlier := getattr(self, "solver", None), Eliminated):
            self.solver: Whole | Eliminated | DataFactor = Eliminated(system, self.backend, None)
            self.solver.factor.count = earlier.factor.count

    def update(self, system: NewtonSystem) -> None:  # type: ignore[override]
        if not hasattr(self, "solver"):
            self.solver = self._solver(system)
        self.system, self.weights = system, 1 / self._allowed(system)
        self.last: Refined | None = None
        self.whole = PivotedLU()
        self._factorize()

    def solve(self, b: Vector) -> Vector:
        found = self._refined(b, self.last)
        if found.error > self.floor_trial and isinstance(self.solver, Eliminated) and not self.system.may_be_indefinite:
            found = self._with_other_floor(found)
        if found.error > PIVOTED_ERROR and self.system.may_be_indefinite and self.system.qp.has_entries:
            found = self._pivoted(found)
        self.last = found
        return found.u

    @property
    def saddle_point(self) -> SaddlePoint | None:
        """Its factorization, which others may use until the next `update`."""
        solver = getattr(self, "solver", None)
        return solver.saddle_point if isinstance(solver, Eliminated) else None

    def details(self) -> dict[str, Any]:
        if not hasattr(self, "solver"):
            return {}
        factor = self.solver.factor
        return {"backend": factor.backend, "factorizations": factor.count, "refinement_steps": self.refinement_steps}

    def _solver(self, system: NewtonSystem) -> Whole | Eliminated | DataFactor:
        if not system.qp.has_entries:
            return DataFactor(system, self.backend)
        if Trait.AUGMENTED not in system.gives:
            return Whole(system, self.backend)
        self.reduction = self.reduction or cheapest(system.qp)
        return Eliminated(system, self.backend, self.reduction)

    def _allowed(self, system: NewtonSystem) -> Vector:
        return system.harmless_residual()

    def _factorize(self) -> None:
        self.solver.factorize(SHIFT, self.floor)

    def _with_other_floor(self, found: Refined) -> Refined:
        """Switch `LEAST_HESSIAN` on or off, and keep that if it leaves under a third of the error."""
        self.floor = LEAST_HESSIAN - self.floor
        self._factorize()
        if (other := self._refined(found.b, None)).error < 0.3 * found.error:
            found = other
        else:
            self.floor = LEAST_HESSIAN - self.floor
            self._factorize()
        self.floor_trial = max(self.floor_trial, 30 * found.error)
        return found

    def _pivoted(self, found: Refined) -> Refined:
        """With an indefinite H, LDLᵀ in a fixed order may be unstable. It has given the inertia; LU now solves."""
        try:
            if not self.whole.count:
                self.whole.factorize(self.system.matrix())
        except Breakdown:
            self.whole.count = 0
            return found
        other = self._measured(found.b, self.whole.solve(found.b))
        other = self._measured(found.b, other.u + self.whole.solve(other.r))
        return other if other.error < found.error else found

    def _measured(self, b: Vector, u: Vector) -> Refined:
        r = self.system @ u
        return Refined(b, u, r, math.sqrt(_misfit(b, self.weights, r)))

    def _refined(self, b: Vector, last: Refined | None) -> Refined:
        """A right-hand side near the `last` one takes over its refinement, and need not do better than that could."""
        if last and norm(change := b - last.b) <= norm(b):
            return self._improved(self._measured(b, last.u + self.solver.solve(change)), max(1.0, 2 * last.error))
        return self._improved(self._measured(b, self.solver.solve(b)), 1.0)

    def _improved(self, found: Refined, enough: float) -> Refined:
        """Each correction is made conjugate to the earlier ones, as in GCR, which converges where plain refinement
        crawls: along the few eigenvalues that lie below the shift.
        """
        earlier: list[tuple[Vector, Vector]] = []
        while found.error > enough and len(earlier) < self.refinements:
            self.refinement_steps += 1
            step = self.solver.solve(found.r)
            image = self.weights * (self.system @ step)
            for old_step, old_image in earlier:
                overlap = dot(image, old_image)
                step, image = step - overlap * old_step, image - overlap * old_image
            earlier.append((step / norm(image), image / norm(image)))
            previous = found
            refined = self._measured(found.b, found.u + dot(earlier[-1][1], self.weights * found.r) * earlier[-1][0])
            found = refined if refined.error < found.error else found
            if not refined.error < (0.9 if len(earlier) > 1 else 1.0) * previous.error:
                break
        return found


@njit("f8(f8[::1], f8[::1], f8[::1])", cache=True, fastmath={"reassoc", "contract"})
def _misfit(b: Vector, weights: Vector, r: Vector) -> float:
    """Turn r = Ku into b − Ku, and return the square of its weighted norm."""
    piece = split(3 * r.size)
    total = piece.sum
    for i in share(piece, r.size):
        r[i] = b[i] - r[i]
        total += (weights[i] * r[i]) ** 2
    return total
