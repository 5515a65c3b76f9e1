from dataclasses import dataclass

from pipeline.contracts import Fraction, InnerState, StoppingRule, Trait


@dataclass
class Residual(StoppingRule):
    """Stop when ‖r‖ ≤ tol · ‖r₀‖: the baseline.

    The residual is the recurred one, in the Krylov method's own norm: ‖r‖₂ for CG and √(rᵀP⁻¹r) for MINRES.
    """

    tol: Fraction

    gives = (Trait.RESIDUAL_RULE,)

    def done(self, state: InnerState) -> bool:
        return state.relative_residual <= self.tol
