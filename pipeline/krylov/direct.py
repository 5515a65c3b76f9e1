from dataclasses import dataclass
from typing import Any

from pipeline.contracts import Breakdown, Count, DirectSolver, System, Trait, Vector
from pipeline.linalg.factorization import Backend, Factorization, PivotedLU, choose_backend
from pipeline.linalg.vectors import largest


@dataclass
class Direct(DirectSolver):
    """Cholesky, LDLᵀ or LU with iterative refinement: the yardstick for the iterative solvers."""

    backend: Backend | None
    refinements: Count

    needs = (Trait.ENTRIES,)

    def __post_init__(self) -> None:
        choose_backend(self.backend)
        if self.backend:
            self.needs = (Trait.ENTRIES, Trait.SYMMETRIC)
        self.factor: Factorization | PivotedLU | None = None

    def update(self, system: System) -> None:
        if self.factor is None:
            negative = 0 if Trait.DEFINITE in system.gives else system.qp.m
            self.factor = Factorization(self.backend, negative) if Trait.SYMMETRIC in system.gives else PivotedLU()
        self.system = system
        self.factor.factorize(system.matrix())

    def solve(self, b: Vector) -> Vector:
        assert self.factor is not None
        u = self.factor.solve(b)
        r = b - self.system @ u
        size, error = largest(b), largest(r)
        for _ in range(self.refinements):
            if error <= 1e-14 * size:
                break
            refined = u + self.factor.solve(r)
            r = b - self.system @ refined
            previous, error = error, min(error, largest(r))
            if error < previous:
                u = refined
            if not error < previous / 2:
                break
        if not error <= 1e-4 * size:
            raise Breakdown("the factorization is too inaccurate for iterative refinement")
        return u

    def details(self) -> dict[str, Any]:
        return {"backend": self.factor.backend, "factorizations": self.factor.count} if self.factor else {}
