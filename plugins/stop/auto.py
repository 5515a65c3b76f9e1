from typing import Any

from pipeline.contracts import InnerState, OuterState, StoppingRule
from pipeline.contracts.stall import Stall
from plugins.stop.stagnation import ROUNDING, reduces_infeasibility

KAPPA, PREDICTOR_KAPPA = 0.05, 0.2
"""The relative error that a direction may have. Costs change little if either is halved or doubled."""
LEFT = 0.2
"""The share of each infeasibility that a full step may leave."""
FALLBACK = 1e-3
START = 0.1
"""The relative residual for the starting point, whose solve has no meaningful gap."""
GAIN = 0.9
"""An outer iteration gains if it lowers μ or an infeasibility to this share, and μ does not double."""
TIGHTEST = 1e-8


class Auto(StoppingRule):
    """Stop when the direction's error is small relative to the duality gap. It has nothing to tune.

    With P near the Newton matrix, rᵀP⁻¹r estimates the squared error in the norm of the barrier's Hessian, which is
    what the error costs in the barrier objective. That has the units of the gap sᵀz whatever the problem's scaling, so
    the test is rᵀP⁻¹r ≤ κ² sᵀz. Where there is no such norm, or no gap, it is ‖r‖ ≤ 10⁻³‖r₀‖.

    The estimate is only as good as P, so a direction that will be stepped along must also reduce the infeasibility.
    What a multiplier can absorb, by changing no more than κ times its value, does not count against it.

    If both tests pass poor directions, the outer method stops gaining. From the second such iteration in a row, each
    divides κ by ten, and the relative residual must fall as far. Each iteration that gains triples κ again.
    """

    uses_trial = True
    absorption = KAPPA
    tightness, tightenings = 1.0, 0
    previous: OuterState | None = None

    def start(self, state: InnerState) -> None:
        outer, previous = state.outer, self.previous
        if outer.iteration == 0 or (previous and outer.iteration == previous.iteration):
            return
        self.previous = outer
        if previous is None:
            self.stall = Stall()
        elif (idle := self.stall.idle(has_gained=_gains(previous, outer))) >= 2:
            self.tightness, self.tightenings = max(self.tightness / 10, TIGHTEST), self.tightenings + 1
        elif not idle:
            self.tightness = min(1.0, 3 * self.tightness)

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= ROUNDING:
            return True
        if state.outer.iteration == 0 and state.relative_residual > START:
            return False
        if self.tightness < 1 and state.relative_residual > self.tightness:
            return False
        error, gap = state.krylov.preconditioned_norm, state.outer.mu * state.outer.pairs
        kappa = self.tightness * (PREDICTOR_KAPPA if state.is_predictor else KAPPA)
        small = state.relative_residual <= FALLBACK if error is None or not gap else error**2 <= kappa**2 * gap
        return small and (state.is_predictor or reduces_infeasibility(state, LEFT))

    def details(self) -> dict[str, Any]:
        return {"tightenings": self.tightenings}


def _gains(before: OuterState, now: OuterState) -> bool:
    infeasibilities = (before.primal, now.primal, now.primal_scale), (before.dual, now.dual, now.dual_scale)
    closes = any(new < GAIN * old and old > now.tol * scale for old, new, scale in infeasibilities)
    return now.mu < GAIN * before.mu or (closes and now.mu < 2 * before.mu)
