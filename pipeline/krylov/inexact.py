"""A factorization as the preconditioner of an inexact Newton method. The values were tuned on `benchmarks.large`."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.contracts import Breakdown, NonNegative, PairingError, Trait, Vector
from pipeline.krylov.direct import Direct, Eliminated, Refined
from pipeline.linalg.vectors import norm
from pipeline.newton.system import NewtonSystem

SINGLE_SHIFT = 1e-7
"""Relative to the diagonal: the rounding error of single precision."""
MIN_STEPS_FOR_SINGLE, SAVED_SHARE = 25, 0.4
"""Single precision is chosen if a factorization costs so many refinement steps, and saves this share of them."""
MAX_SINGLE_ERROR = 10.0
"""Refinement that ends above this multiple of the allowed residual has failed."""
MAX_BALANCE = 1e7


@dataclass
class Inexact(Direct):
    """A cheaper, less accurate factorization, refined by GCR only until the residual is small beside the duality gap.

    Three things save solves with the factor. The residual may be `forcing` times the relative gap. The regularization
    follows the errors of the last solve, so that neither the dual equations nor the rows take all of them. And the
    centrality correctors, which only change a refined direction, are not refined.

    A factor in single precision is used until its refinement fails. Unless it was named, it must also save work.
    """

    forcing: NonNegative
    single: bool | None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = (Trait.ENTRIES, Trait.AUGMENTED)
        if self.single and self.backend not in (None, "supernodal"):
            raise PairingError(f"krylov.single=true needs krylov.backend=supernodal, not {self.backend}")
        self.balance, self.single_factorizations, self.has_left_single = 1.0, 0, False

    def update(self, system: NewtonSystem) -> None:  # type: ignore[override]
        if self.single and system.may_be_indefinite:
            raise PairingError("krylov.single=true needs a convex QP, as single precision cannot tell the inertia")
        self.solves, self.earlier_steps = 0, self.refinement_steps
        super().update(system)

    def solve(self, b: Vector) -> Vector:
        self.solves += 1
        if self._is_single:
            self.last = self._refined(b, self.last)
            pays = self.refinement_steps - self.earlier_steps <= SAVED_SHARE * self._steps_per_factorization()
            if self.last.error < MAX_SINGLE_ERROR and (self.single or pays):
                return self.last.u
            self.has_left_single, self.last = True, None
            self._factorize()
        if self.forcing and self.solves > 2 and self.last and norm(change := b - self.last.b) <= norm(b):
            return self.last.u + self.solver.solve(change)
        return super().solve(b)

    def details(self) -> dict[str, Any]:
        return super().details() | {"single_factorizations": self.single_factorizations}

    @property
    def _is_single(self) -> bool:
        return isinstance(self.solver, Eliminated) and self.solver.is_single

    def _allowed(self, system: NewtonSystem) -> Vector:
        outer = system.outer
        return system.harmless_residual(self.forcing * min(outer.gap, 1.0))

    def _factorize(self) -> None:
        if isinstance(solver := self.solver, Eliminated):
            solver.balance, solver.is_single = self.balance, not self.has_left_single and self._wants_single()
            if solver.is_single:
                with suppress(Breakdown):
                    self.single_factorizations += 1
                    return solver.factorize(SINGLE_SHIFT, self.floor)
                self.has_left_single, solver.is_single = True, False
        super()._factorize()

    def _wants_single(self) -> bool:
        if self.single is not None:
            return self.single
        is_possible = self.solver.factor.backend == "supernodal" and not self.system.may_be_indefinite
        return is_possible and self._steps_per_factorization() > MIN_STEPS_FOR_SINGLE

    def _steps_per_factorization(self) -> float:
        assert self.reduction is not None
        factor = self.reduction.analysis.best
        return factor.work / (1 + factor.solve_work + 2 * self.system.qp.A.nnz)

    def _improved(self, found: Refined, enough: float) -> Refined:
        if self.forcing and self.solves == 1 and not (self._is_single or self.system.may_be_indefinite):
            self._rebalance(self.weights * found.r)
        return super()._improved(found, enough)

    def _rebalance(self, errors: Vector) -> None:
        """The dual error falls as 1/balance, and that of the rows grows with it. Theirs is the more harmful."""
        dual, primal = map(norm, np.split(errors, [self.system.qp.n]))
        factor = math.sqrt((dual + 1e-2) / (10 * primal + 1e-2))
        if math.isfinite(factor):
            self.balance = min(max(self.balance * min(factor, 1e3), 1.0), MAX_BALANCE)
