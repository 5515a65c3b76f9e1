from pipeline.contracts import InnerState, StoppingRule
from plugins.stop.stagnation import ROUNDING, reduces_infeasibility

KAPPA, PREDICTOR_KAPPA = 0.05, 0.2
"""The relative error that a direction may have. Costs change little if either is halved or doubled."""
LEFT = 0.2
"""The share of each infeasibility that a full step may leave."""
FALLBACK = 1e-3


class Auto(StoppingRule):
    """Stop when the direction's error is small beside the duality gap. It has nothing to tune.

    With P near the Newton matrix, rᵀP⁻¹r estimates the squared error in the norm of the barrier's Hessian, which is
    what the error costs in the barrier objective. That has the units of the gap sᵀz whatever the problem's scaling, so
    the test is rᵀP⁻¹r ≤ κ² sᵀz. Where there is no such norm, or no gap, it is ‖r‖ ≤ 10⁻³‖r₀‖.

    The estimate is only as good as P, so a direction that will be stepped along must also reduce the infeasibility.
    What a multiplier can absorb, by changing no more than κ times its value, does not count against it.
    """

    uses_trial = True
    absorption = KAPPA

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= ROUNDING:
            return True
        error, gap = state.krylov.preconditioned_norm, state.outer.mu * state.outer.pairs
        kappa = PREDICTOR_KAPPA if state.is_predictor else KAPPA
        small = state.relative_residual <= FALLBACK if error is None or not gap else error**2 <= kappa**2 * gap
        return small and (state.is_predictor or reduces_infeasibility(state, LEFT))
