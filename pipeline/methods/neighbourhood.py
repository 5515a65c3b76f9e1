from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Gt, Le

from pipeline.contracts import Finite, Fraction, InputError, InteriorPoint, Method, NewtonSolver, StepPolicy, Trait
from pipeline.methods.steps import InfeasibilityBound, balanced_start, full_steps, is_acceptable, trial_steps


@dataclass
class Neighbourhood(Method):
    """Infeasible long-step path following: each step stays in a wide neighbourhood and meets Armijo's condition.

    With `stop=progress` it is Zanetti and Gondzio's IPM-I, and with `stop=natural` Rees's Algorithm 1.
    """

    gamma: Fraction
    beta: Annotated[Finite, Ge(1)]
    sigma_min: Fraction
    sigma_max: Annotated[float, Gt(0), Le(0.5)]
    symmetric: bool

    gives = (Trait.INTERIOR, Trait.NEIGHBOURHOOD)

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
            central = (t for t in trial_steps(point, d) if is_acceptable(point, d, t, self.gamma, self.symmetric))
            steps = next(filter(bounded, central), None)
            if steps is None:
                return
            point = newton.advance(d, steps)
            sigma = min(max((1 - steps.primal) ** 2, self.sigma_min), self.sigma_max)  # centre after a short step
