from dataclasses import dataclass

from pipeline.contracts import Fraction, InnerState, Positive, StoppingRule, Trait


@dataclass
class Progress(StoppingRule):
    """Stop when the direction meets the conditions under which Zanetti and Gondzio prove polynomial complexity.

    Their (14) is max(|Δs|/s, |Δz|/z) ≤ bound. Their (15) is that a step α leaves at most 1 − ωα of each infeasibility;
    it is tested at α = 1, which proves it for every shorter step. An infeasibility under a tenth of the outer tolerance
    need not fall. The test ‖r‖ ≤ tol · ‖r₀‖ ends a solve whose exact direction would fail the conditions too.
    """

    bound: Positive
    omega: Fraction
    tol: Fraction

    needs = (Trait.SYMMETRIC,)  # their (16): the reduced systems meet the complementarity equations exactly
    uses_trial = True

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= self.tol:
            return True
        outer, (primal, dual) = state.outer, state.trial.newton_residual
        return (
            primal <= max((1 - self.omega) * outer.primal, 0.1 * outer.tol * outer.primal_scale)
            and dual <= max((1 - self.omega) * outer.dual, 0.1 * outer.tol * outer.dual_scale)
            and state.trial.relative_change <= self.bound
        )
