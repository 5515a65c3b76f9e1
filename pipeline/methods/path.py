from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import Fraction, Method, Trait
from pipeline.methods.start import starting_point
from pipeline.methods.target import target_mu
from pipeline.newton.directions import Newton
from pipeline.newton.point import Point


@dataclass
class PathFollowing(Method):
    """Infeasible path following, with one direction an iteration (Zanetti and Gondzio §2)."""

    sigma: Fraction
    step_fraction: Fraction
    equal_steps: bool

    gives = (Trait.INTERIOR, Trait.SHIFTABLE)

    def iterates(self, newton: Newton) -> Iterator[Point]:
        newton.step_fraction, newton.equal_steps = self.step_fraction, self.equal_steps
        point = starting_point(newton)
        while True:
            yield point
            newton.linearize(point)
            direction = newton.direction(target_mu(newton, self.sigma) - point.s * point.z)
            point = newton.advance(direction, newton.steps(direction))
