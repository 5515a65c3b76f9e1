from dataclasses import dataclass
from typing import Annotated

from annotated_types import MinLen

from pipeline.contracts import Fraction, InnerState, PositiveCount, StoppingRule, Trait


@dataclass
class Schedule(StoppingRule):
    """Stop when ‖r‖ ≤ tol · ‖r₀‖, with a tolerance that steps down as the outer method advances.

    Zanetti and Gondzio's smarttol (§5.1). Each of `tols` holds for `period` outer iterations, and the last to the end.
    """

    tols: Annotated[list[Fraction], MinLen(1)]
    period: PositiveCount

    gives = (Trait.RESIDUAL_RULE,)

    def done(self, state: InnerState) -> bool:
        stage = max(state.outer.iteration - 1, 0) // self.period
        return state.relative_residual <= self.tols[min(stage, len(self.tols) - 1)]
