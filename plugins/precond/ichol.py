from dataclasses import dataclass

from plugins.precond.inverses import WithIncompleteCholesky
from plugins.precond.schur import Schur
from plugins.precond.whole import WholeOrSchur


@dataclass
class IChol(WholeOrSchur, WithIncompleteCholesky):
    """Incomplete Cholesky: of a definite system itself, or of the Schur block of the augmented one."""

    def __post_init__(self) -> None:
        self.saddle_point = Schur(solver="ichol", **self.ichol_options())
