from dataclasses import dataclass, field
from typing import Any

from pipeline.contracts import Count, Trait
from pipeline.krylov.direct import Direct
from pipeline.linalg.factorization import Backend


@dataclass
class AutoSolver(Direct):
    """A factorization or a Krylov method, whichever counts less work. It may change course during the solve.

    A symbolic analysis gives the work and memory of factorizing. If that is dear it iterates, with the diagonal first
    and then with a stronger preconditioner, and factorizes once that has become the cheaper way.
    """

    # This class is the factorization. `pilot.Pilot` decides when it is used, and what is used before it.
    backend: Backend | None = field(default=None, init=False)
    refinements: Count = field(default=8, init=False)
    keep_system: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = (Trait.ENTRIES,)
        self.notes: dict[str, Any] = {}

    def details(self) -> dict[str, Any]:
        return super().details() | self.notes
