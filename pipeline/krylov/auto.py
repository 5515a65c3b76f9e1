from dataclasses import dataclass, field
from typing import Any, Self

from pipeline.contracts import Count, Trait
from pipeline.krylov.direct import Direct
from pipeline.linalg.factorization import Backend
from pipeline.linalg.meter import Meter
from pipeline.linalg.reduction import Reduction
from pipeline.selection.selector import Builder, Selector


@dataclass
class AutoSolver(Direct):
    """Automatic selection of a factorization or a Krylov method, by estimated work. It may switch during the solve.

    A symbolic analysis gives the work and memory of factorizing. If that is expensive it iterates, with the diagonal
    first and then with a stronger preconditioner, and factorizes once that has become the cheaper way.
    """

    backend: Backend | None = field(default=None, init=False)
    refinements: Count = field(default=8, init=False)
    keep_system: bool | None = None

    gives = (Trait.FACTORIZATION, Trait.AUTOMATIC)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.needs = (Trait.ENTRIES,)
        self._selector: Selector | None = None

    def selector(self, build: Builder | None, meter: Meter) -> Selector:
        """This class is the factorization. The selector decides when it is used, and what is used before it."""
        self._selector = Selector(self._of_form, build, meter, bool(self.keep_system), self.reduction)
        return self._selector

    def details(self) -> dict[str, Any]:
        return super().details() | (self._selector.details() if self._selector else {"choices": [], "switches": []})

    def _of_form(self, reduction: Reduction | None) -> Self:
        self.reduction = reduction
        return self
