from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Fraction, InteriorPoint, L1LeastSquares, NewtonSolver, Trait
from pipeline.linalg.vectors import norm
from pipeline.methods.longstep import LongStep

SHORT = 0.5


@dataclass
class MatrixFree(LongStep):
    """Path following for a lasso, as in the matrix-free method of Fountoulakis, Gondzio and Zhlobich.

    It starts far inside, with every variable and multiplier at ‖b‖, and centres more after a short step. Unlike
    `path`, it lets μ fall whatever the infeasibility does. Their code also adds a rough least-squares solution to the
    start, and has a corrector, which Zanetti and Gondzio (§5.2) do without.
    """

    sigma: Fraction
    sigma_short: Fraction

    needs = (L1LeastSquares, Trait.NO_ROWS)
    gives = (Trait.INTERIOR, Trait.OWN_START)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        inside = np.full(newton.pairs, norm(newton.qp.get(L1LeastSquares).b) or 1.0)
        point, sigma = newton.point_at(inside, np.empty(0), inside.copy(), inside.copy()), self.sigma
        while True:
            yield point
            newton.linearize(point)
            direction = newton.direction(point.shortfall(sigma * point.mu))
            point = newton.advance(direction, newton.steps(direction))
            sigma = self.sigma_short if min(point.steps) < SHORT else self.sigma
