from dataclasses import dataclass

from pipeline.contracts import Fraction, Method
from pipeline.methods.start import starting_point
from pipeline.newton.directions import Newton
from pipeline.newton.point import Point


@dataclass
class LongStep(Method):
    """A method whose steps go a fixed share of the way to the boundary."""

    step_fraction: Fraction
    equal_steps: bool

    def start(self, newton: Newton) -> Point:
        newton.step_fraction, newton.equal_steps = self.step_fraction, self.equal_steps
        return starting_point(newton)
