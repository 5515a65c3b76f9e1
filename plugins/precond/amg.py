from dataclasses import dataclass

from pipeline.contracts import PositiveCount
from pipeline.linalg.state import Coarsening
from plugins.precond.schur import Schur
from plugins.precond.whole import WholeOrSchur


@dataclass
class AMG(WholeOrSchur):
    """Algebraic multigrid: on a definite system itself, or on the Schur block of the augmented one."""

    coarsening: Coarsening | None
    cycles: PositiveCount

    def __post_init__(self) -> None:
        self.saddle_point = Schur(solver="amg", coarsening=self.coarsening, cycles=self.cycles)
