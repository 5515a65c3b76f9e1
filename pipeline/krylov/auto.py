from dataclasses import dataclass, field
from typing import Any, Self

from pipeline.contracts import Count, NonNegative, Trait
from pipeline.krylov.inexact import Inexact
from pipeline.linalg import costs
from pipeline.linalg.factorization import Backend
from pipeline.linalg.meter import Meter
from pipeline.linalg.reduction import Reduction
from pipeline.newton.system import NewtonSystem
from pipeline.selection.selector import Builder, Selector

FORCING = 1e-2


@dataclass
class AutoSolver(Inexact):
    """Automatic selection of a factorization or a Krylov method, by estimated work. It may switch during the solve.

    A symbolic analysis gives the work and memory of factorizing. If that is expensive it iterates, with the diagonal
    first and then with a stronger preconditioner, and factorizes once that has become the cheaper way. On a large
    problem that factorization is `krylov=inexact`, if the outer method allows it.
    """

    backend: Backend | None = field(default=None, init=False)
    refinements: Count = field(default=8, init=False)
    forcing: NonNegative = field(default=0.0, init=False)
    single: bool | None = field(default=False, init=False)
    keep_system: bool | None = None

    gives = (Trait.FACTORIZATION, Trait.AUTOMATIC)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = (Trait.ENTRIES,)
        self._selector: Selector | None = None

    def selector(self, build: Builder | None, meter: Meter, may_be_inexact: bool = False) -> Selector:
        """This class is the factorization. The selector decides when it is used, and what is used before it."""
        self._may_be_inexact = may_be_inexact
        self._selector = Selector(self._of_form, build, meter, bool(self.keep_system), self.reduction)
        return self._selector

    def details(self) -> dict[str, Any]:
        return super().details() | (self._selector.details() if self._selector else {"choices": [], "switches": []})

    def _of_form(self, reduction: Reduction | None, system: NewtonSystem) -> tuple[Self, str]:
        """Itself, with the name of the choice that it now equals."""
        self.reduction = reduction
        suits = self._may_be_inexact and Trait.AUGMENTED in system.gives and not system.may_be_indefinite
        if not (suits and reduction and reduction.work >= costs.MIN_WORK_FOR_CORRECTORS):
            return self, "direct"
        self.forcing, self.single = FORCING, None
        return self, "inexact"
