from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Count, Fraction, Method, Vector
from pipeline.methods.start import starting_point
from pipeline.methods.target import target_mu
from pipeline.newton.directions import Newton
from pipeline.newton.point import Direction, Point

CENTRAL_BOX = (0.2, 5.0)
"""Centrality correctors leave alone the products s·z within these multiples of the target."""


@dataclass
class Mehrotra(Method):
    """Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

    correctors: Count
    step_fraction: Fraction
    equal_steps: bool

    def iterates(self, newton: Newton) -> Iterator[Point]:
        newton.step_fraction, newton.equal_steps = self.step_fraction, self.equal_steps
        point = starting_point(newton)
        while True:
            yield point
            newton.linearize(point)
            products = point.s * point.z
            direction = predictor = newton.direction(-products)
            if products.size:
                sigma = (point.mu_after(predictor, newton.steps(predictor, 1.0)) / point.mu) ** 3
                target = target_mu(newton, sigma)
                r_mu = target - products - predictor.s * predictor.z
                direction = self._centred(newton, newton.direction(r_mu, start=predictor), r_mu, target)
            point = newton.advance(direction, newton.steps(direction))

    def _centred(self, newton: Newton, direction: Direction, r_mu: Vector, target: float) -> Direction:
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
            previous, steps = steps, newton.steps(corrected)
            if sum(steps) < 1.01 * sum(previous):
                break
            direction = corrected
        return direction
