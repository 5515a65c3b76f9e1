"""A stopping rule of your own.

python -m pipeline --config-dir examples problem=qpband problem.n=1000 stop=long_step
"""

from dataclasses import dataclass

from pipeline.contracts import Fraction, InnerState, StoppingRule


@dataclass
class LongStep(StoppingRule):
    """Accept a loosely solved direction if it allows a long step, and otherwise solve on."""

    step: Fraction
    loose: Fraction
    tight: Fraction

    uses_trial = True  # state.trial then costs no product
    early = 0

    def done(self, state: InnerState) -> bool:
        if state.relative_residual <= self.tight:
            return True
        accepted = state.relative_residual <= self.loose and min(state.trial.steps) >= self.step
        self.early += accepted
        return accepted

    def details(self) -> dict[str, int]:
        return {"early": self.early}  # recorded as stop.early
