"""An outer method of your own.

python -m pipeline --config-dir examples problem=qpband problem.n=1000 method=loqo
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import Fraction, InteriorPoint, Method, NewtonSolver, StepPolicy


@dataclass
class Loqo(Method):
    """Path following that centres more, the further the least product s·z lies below μ (Vanderbei and Shanno, 1999)."""

    step_fraction: Fraction

    def policy(self, pairs: int) -> StepPolicy:
        return StepPolicy(self.step_fraction, equal=True)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = newton.starting_point()
        while True:
            yield point
            xi = (point.s * point.z).min() / point.mu if newton.pairs else 1.0
            sigma = 0.1 * min((1 - self.step_fraction) * (1 - xi) / xi, 2) ** 3
            newton.linearize(point)
            direction = newton.direction(point.shortfall(sigma * point.mu))
            point = newton.advance(direction, newton.steps(direction))
