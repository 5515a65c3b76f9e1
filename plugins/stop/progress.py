import warnings
from dataclasses import dataclass

from pipeline.contracts import Fraction, InnerState, Positive, StoppingRule, Trait
from plugins.stop.centring import centring

OMEGA = 0.9
"""For a method that their theorem does not cover."""


@dataclass
class Progress(StoppingRule):
    """Stop when the direction meets the conditions under which Zanetti and Gondzio prove polynomial complexity.

    Their (14) is max(|Δs|/s, |Δz|/z) ≤ bound. Their (15) is that a step α leaves at most 1 − ωα of each infeasibility;
    it is tested at α = 1, which proves it for every shorter step. An infeasibility under a tenth of the outer tolerance
    need not fall. The test ‖r‖ ≤ tol · ‖r₀‖ ends a solve whose exact direction would fail the conditions too.

    The proof needs ω > 1 − σ, so under their method ω is 1 − σ/2 unless it is given.
    """

    bound: Positive
    omega: Fraction | None
    tol: Fraction

    needs = (Trait.SYMMETRIC,)  # their (16): the reduced systems meet the complementarity equations exactly
    uses_trial = True

    def __post_init__(self) -> None:
        self.left, self.has_warned = 1 - (self.omega or OMEGA), False

    def start(self, state: InnerState) -> None:
        sigma = centring(state, Trait.NEIGHBOURHOOD)
        if sigma and not self.omega:
            self.left = sigma / 2
        elif sigma and self.left > sigma - 1e-9 and not self.has_warned:
            self.has_warned = True
            warnings.warn(
                f"stop.omega={self.omega:g} is not above 1 − σ = {1 - sigma:g}, so the proof of convergence does not "
                "cover this run. stop.omega=null always meets that condition",
                stacklevel=1,
            )

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= self.tol:
            return True
        outer, (primal, dual) = state.outer, state.trial.newton_residual
        return (
            primal <= max(self.left * outer.primal, 0.1 * outer.tol * outer.primal_scale)
            and dual <= max(self.left * outer.dual, 0.1 * outer.tol * outer.dual_scale)
            and state.trial.relative_change <= self.bound
        )
