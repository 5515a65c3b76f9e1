from dataclasses import dataclass

from pipeline.contracts import Fraction, InnerState, StoppingRule, Trait


@dataclass
class Decrement(StoppingRule):
    """Stop when √(rᵀP⁻¹r) has fallen by the factor η.

    With P near the Newton matrix, that norm of the first residual is Newton's decrement, and that of a later one is the
    direction's error in the same units. Unlike ‖r‖, it is not ruled by a few stiff directions. For a Krylov method that
    lacks it, the method's own norm stands in.
    """

    eta: Fraction

    gives = (Trait.RESIDUAL_RULE,)

    def done(self, state: InnerState) -> bool:
        error, decrement = state.krylov.preconditioned_norm, state.initial.preconditioned_norm
        if error is None or decrement is None:
            return state.relative_residual <= self.eta
        return error <= self.eta * decrement
