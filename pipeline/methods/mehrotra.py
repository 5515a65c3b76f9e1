from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Count, Direction, InteriorPoint, NewtonSolver, Steps, Vector
from pipeline.methods.longstep import LongStep
from pipeline.methods.target import target_mu

CENTRAL_BOX = (0.2, 5.0)
"""Centrality correctors leave alone the products s·z within these multiples of the target."""


@dataclass
class Mehrotra(LongStep):
    """Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

    correctors: Count

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = newton.starting_point()
        while True:
            yield point
            newton.linearize(point)
            predictor = newton.direction(point.shortfall(0.0), is_predictor=bool(point.s.size))
            direction, steps = self._corrected(newton, predictor) if point.s.size else (predictor, Steps(1.0, 1.0))
            point = newton.advance(direction, steps)

    def _corrected(self, newton: NewtonSolver, predictor: Direction) -> tuple[Direction, Steps]:
        point = newton.point
        sigma = (point.mu_after(predictor, newton.steps(predictor, 1.0)) / point.mu) ** 3
        target = target_mu(newton, sigma)
        r_mu = point.shortfall(target)
        r_mu -= predictor.s * predictor.z
        return self._centred(newton, newton.direction(r_mu, start=predictor), r_mu, target)

    def _centred(
        self, newton: NewtonSolver, direction: Direction, r_mu: Vector, target: float
    ) -> tuple[Direction, Steps]:
        """Lengthen the step by pulling the outlying products of a bolder trial point back towards the target."""
        point, (low, high) = newton.point, target * np.array(CENTRAL_BOX)
        steps = newton.steps(direction)
        for _ in range(self.correctors):
            if min(steps) > 0.99:
                break
            primal, dual = (min(1.0, 1.5 * step + 0.3) for step in steps)
            products = (point.s + primal * direction.s) * (point.z + dual * direction.z)
            r_mu = r_mu + np.maximum(np.clip(products, low, high) - products, -high)
            corrected = newton.direction(r_mu, start=direction)
            longer = newton.steps(corrected)
            if sum(longer) < 1.01 * sum(steps):
                break
            direction, steps = corrected, longer
        return direction, steps
