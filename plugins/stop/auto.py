from pipeline.contracts import InnerState, StoppingRule
from plugins.stop.stagnation import ROUNDING, reduces_infeasibility

KAPPA = 0.05
"""The share of the gap's square root that the error may be. Costs change little between 0.03 and 0.1."""
FALLBACK = 1e-3


class Auto(StoppingRule):
    """Stop when the direction's error is small beside the duality gap. It has nothing to tune.

    With P near the Newton matrix, rᵀP⁻¹r estimates the squared error in the norm of the barrier's Hessian, which is
    what the error costs in the barrier objective. That has the units of the gap sᵀz whatever the problem's scaling, so
    the test is rᵀP⁻¹r ≤ κ² sᵀz. Where there is no such norm, or no gap, it is ‖r‖ ≤ 10⁻³‖r₀‖.

    The estimate is only as good as P, so the true residual must then pass the guard of the stagnation rules.
    """

    uses_trial = True

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= ROUNDING:
            return True
        error, gap = state.krylov.preconditioned_norm, state.outer.mu * state.outer.pairs
        small = state.relative_residual <= FALLBACK if error is None or not gap else error**2 <= KAPPA**2 * gap
        return small and reduces_infeasibility(state)
