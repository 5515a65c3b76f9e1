from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pipeline.contracts import Count, Direction, Fraction, InteriorPoint, NewtonSolver, Steps, Trait, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from pipeline.linalg.vectors import between, stepped
from pipeline.methods.longstep import LongStep
from pipeline.methods.target import target_mu

LOW, HIGH = 0.1, 10.0
"""Centrality correctors leave alone the products s·z within these multiples of the target."""
LONG_ENOUGH, WEIGHTS = 0.9, (0.7, 0.4, 0.2)
MAX_SIGMA = 0.03
"""After a short predictor σ is near 1, and the step gains little. Centrality correctors recentre more cheaply."""


@dataclass
class Mehrotra(LongStep):
    """Mehrotra's predictor-corrector method, with Gondzio's centrality correctors."""

    correctors: Count | None
    max_sigma: Fraction | None = field(default=None, kw_only=True)

    gives = (Trait.INTERIOR, Trait.EARLY_POLISH, Trait.FORCING, Trait.RECURRED_PRODUCTS)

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
        has_correctors = self.correctors is None and newton.spare_solves and not newton.is_inexact
        target = target_mu(newton, min(sigma, self.max_sigma or (MAX_SIGMA if has_correctors else 1.0)))
        r_mu = point.shortfall(target)
        r_mu -= predictor.s * predictor.z
        return self._centred(newton, newton.direction(r_mu, start=predictor), r_mu, target)

    def _centred(
        self, newton: NewtonSolver, direction: Direction, r_mu: Vector, target: float
    ) -> tuple[Direction, Steps]:
        """Lengthen the step by pulling the outlying products of a bolder trial point back towards the target."""
        point, steps = newton.point, newton.steps(direction)
        for _ in range(newton.spare_solves if self.correctors is None else self.correctors):
            if min(steps) > LONG_ENOUGH:
                break
            primal, dual = (min(1.0, 1.5 * step + 0.3) for step in steps)
            _pull(point.s, direction.s, primal, point.z, direction.z, dual, target, pull := np.empty(r_mu.size))
            weight, corrected, longer = _weighted(newton, direction, newton.direction(r_mu + pull, start=direction))
            gain = sum(longer) / sum(steps)
            if gain > 1:
                direction, steps, r_mu = corrected, longer, stepped(r_mu, weight, pull)
            if not gain > 1.01:
                break
        return direction, steps


@njit("void(f8[::1], f8[::1], f8, f8[::1], f8[::1], f8, f8, f8[::1])", cache=True)
def _pull(s: Vector, ds: Vector, primal: float, z: Vector, dz: Vector, dual: float, mu: float, pull: Vector) -> None:
    """Fill in what brings each product of the trial point into the box around μ, but takes at most its top off any."""
    low, high = LOW * mu, HIGH * mu
    for k in share(split(3 * s.size), s.size):
        product = (s[k] + primal * ds[k]) * (z[k] + dual * dz[k])
        pull[k] = max(min(max(product, low), high) - product, -high)


def _weighted(newton: NewtonSolver, old: Direction, new: Direction) -> tuple[float, Direction, Steps]:
    """As much of the correction from `old` to `new` as gives the longest steps (Colombo and Gondzio)."""
    best, pairs = (1.0, newton.steps(new)), Direction(old.x, old.y, old.s, old.z)
    for weight in WEIGHTS:
        pairs.s, pairs.z = between(old.s, weight, new.s), between(old.z, weight, new.z)  # the steps depend on no more
        if sum(steps := newton.steps(pairs)) <= sum(best[1]):
            break
        best = weight, steps
    weight, steps = best
    if weight < 1:
        x, y, s, z = (
            between(a, weight, b) for a, b in ((old.x, new.x), (old.y, new.y), (old.s, new.s), (old.z, new.z))
        )
        new = Direction(x, y, s, z, solution=new.solution)
    return weight, new, steps
