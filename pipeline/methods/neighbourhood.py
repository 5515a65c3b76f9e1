from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le

from pipeline.contracts import (
    Direction,
    Finite,
    Fraction,
    InputError,
    InteriorPoint,
    Method,
    NewtonSolver,
    StepPolicy,
    Steps,
)
from pipeline.methods.steps import InfeasibilityBound, balanced_start, full_steps, trial_steps

ARMIJO = 0.01


@dataclass
class Neighbourhood(Method):
    """Path following with a proof: each step stays in a wide neighbourhood and meets Armijo's condition.

    With `stop=progress` it is Zanetti and Gondzio's IPM-I, and with `stop=natural` Rees's Algorithm 1.
    """

    gamma: Fraction
    beta: Annotated[Finite, Ge(1)]
    sigma_min: Fraction
    sigma_max: Annotated[float, Gt(0), Le(0.5)]
    symmetric: bool

    def __post_init__(self) -> None:
        if self.sigma_min > self.sigma_max:
            raise InputError(f"method.sigma_min={self.sigma_min:g} exceeds method.sigma_max={self.sigma_max:g}")

    def policy(self, pairs: int) -> StepPolicy:
        return StepPolicy(equal=True)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point, sigma = balanced_start(newton, spread=self.gamma**-0.5), self.sigma_max
        if not newton.pairs:
            yield from full_steps(newton, point)
        bound = InfeasibilityBound(newton, point, self.beta)
        while True:
            yield point
            newton.linearize(point)
            d = newton.direction(point.shortfall(sigma * point.mu))
            bounded = bound.along(d)
            steps = next((t for t in trial_steps(point, d) if self._accepts(point, d, t) and bounded(t)), None)
            if steps is None:
                return
            point = newton.advance(d, steps)
            sigma = min(max((1 - steps.primal) ** 2, self.sigma_min), self.sigma_max)  # centre after a short step

    def _accepts(self, point: InteriorPoint, d: Direction, steps: Steps) -> bool:
        """Armijo's condition, and γμ ≤ s·z ≤ μ/γ."""
        alpha, mu = steps.primal, point.mu_after(d, steps)
        if not mu <= (1 - ARMIJO * alpha) * point.mu:
            return False
        products = (point.s + alpha * d.s) * (point.z + alpha * d.z)
        return products.min() >= self.gamma * mu and (not self.symmetric or products.max() <= mu / self.gamma)
