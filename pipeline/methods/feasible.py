from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Gt, Le

from pipeline.contracts import Fraction, InteriorPoint, NewtonSolver, StepPolicy, Trait
from pipeline.methods.centred import Centred
from pipeline.methods.steps import balanced_start, full_steps, is_acceptable, is_within, trial_steps


@dataclass
class Feasible(Centred):
    """The feasible long-step method: the longest steps that keep γμ ≤ s·z ≤ μ/γ at feasible points.

    Gondzio's lecture 2, where this is the symmetric neighbourhood N_S(γ). Each step aims at σμ.
    """

    gamma: Fraction
    sigma: Annotated[float, Gt(0), Le(0.5)]

    name = "feasible"
    gives = (Trait.INTERIOR, Trait.FEASIBLE_LONG_STEP)

    def policy(self, pairs: int) -> StepPolicy:
        return StepPolicy(equal=True)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = balanced_start(newton, spread=1)
        if not newton.pairs:
            yield from full_steps(newton, point)
        point = self.centre(newton, point)
        while True:
            yield point
            newton.linearize(point)
            d = newton.direction(point.shortfall(self.sigma * point.mu))
            steps = next((t for t in trial_steps(point, d) if is_acceptable(point, d, t, self.gamma)), None)
            if steps is None:
                return
            point = newton.advance(d, steps)

    def is_central(self, point: InteriorPoint) -> bool:
        return is_within(point.s * point.z, self.gamma)
