from dataclasses import dataclass

import numpy as np

from pipeline.contracts import QP, PositiveCount, Preconditioner, System, Trait, Vector
from pipeline.linalg.multigrid import Coarsening, Multigrid
from plugins.precond.schur import Schur


@dataclass
class AMG(Preconditioner):
    """Algebraic multigrid: on a definite system itself, or on the Schur block of the augmented one."""

    coarsening: Coarsening
    cycles: PositiveCount

    needs = ((Trait.DEFINITE, Trait.AUGMENTED), Trait.ENTRIES)

    def __post_init__(self) -> None:
        self.saddle_point = Schur(solver="amg", coarsening=self.coarsening, cycles=self.cycles)
        self.multigrid: Multigrid | None = None

    def uses_structure(self, qp: QP) -> bool:
        return self.saddle_point.uses_structure(qp)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        if Trait.DEFINITE in system.gives:
            self.multigrid = Multigrid(self.coarsening, self.cycles, rng)
        else:
            self.saddle_point.setup(system, rng)

    def update(self, system: System) -> None:
        if self.multigrid:
            self.multigrid.factorize(system.matrix())
        else:
            self.saddle_point.update(system)

    def apply(self, r: Vector) -> Vector:
        return self.multigrid.solve(r) if self.multigrid else self.saddle_point.apply(r)
