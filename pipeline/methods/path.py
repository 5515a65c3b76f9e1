from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import Fraction, InteriorPoint, NewtonSolver, Trait
from pipeline.methods.longstep import LongStep
from pipeline.methods.target import target_mu


@dataclass
class PathFollowing(LongStep):
    """Infeasible path following, with one direction an iteration (Zanetti and Gondzio §2)."""

    sigma: Fraction

    gives = (Trait.INTERIOR, Trait.SHIFTABLE)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = newton.starting_point()
        while True:
            yield point
            newton.linearize(point)
            direction = newton.direction(point.shortfall(target_mu(newton, self.sigma)))
            point = newton.advance(direction, newton.steps(direction))
