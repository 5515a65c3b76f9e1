from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import Count, Direction, InteriorPoint, NewtonSolver, Steps, Vector
from pipeline.methods.longstep import LongStep
from pipeline.methods.target import target_mu

CENTRAL_BOX = (0.1, 10.0)
"""Centrality correctors leave alone the products s·z within these multiples of the target."""
LONG_ENOUGH, WEIGHTS = 0.9, (0.7, 0.4, 0.2)


@dataclass
class Mehrotra(LongStep):
    """Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

    correctors: Count | None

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
        for _ in range(newton.spare_solves if self.correctors is None else self.correctors):
            if min(steps) > LONG_ENOUGH:
                break
            primal, dual = (min(1.0, 1.5 * step + 0.3) for step in steps)
            products = (point.s + primal * direction.s) * (point.z + dual * direction.z)
            pull = np.maximum(np.clip(products, low, high) - products, -high)
            weight, corrected, longer = _weighted(newton, direction, newton.direction(r_mu + pull, start=direction))
            gain = sum(longer) / sum(steps)
            if gain > 1:
                direction, steps, r_mu = corrected, longer, r_mu + weight * pull
            if not gain > 1.01:
                break
        return direction, steps


def _weighted(newton: NewtonSolver, old: Direction, new: Direction) -> tuple[float, Direction, Steps]:
    """As much of the correction from `old` to `new` as gives the longest steps (Colombo and Gondzio)."""
    best = 1.0, new, newton.steps(new)
    for weight in WEIGHTS:
        x, y, s, z = (a + weight * (b - a) for a, b in zip(_parts(old), _parts(new), strict=True))
        mixed = Direction(x, y, s, z, solution=new.solution)
        steps = newton.steps(mixed)
        if sum(steps) <= sum(best[2]):
            break
        best = weight, mixed, steps
    return best


def _parts(d: Direction) -> tuple[Vector, Vector, Vector, Vector]:
    return d.x, d.y, d.s, d.z
