from dataclasses import dataclass

from pipeline.contracts import Fraction, Method, StepPolicy


@dataclass
class LongStep(Method):
    """A method whose steps go a fixed share of the way to the boundary."""

    step_fraction: Fraction
    equal_steps: bool

    def policy(self, pairs: int) -> StepPolicy:
        return StepPolicy(self.step_fraction, self.equal_steps)
