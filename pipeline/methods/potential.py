import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge

from pipeline.contracts import Direction, Finite, InteriorPoint, Method, NewtonSolver, StepPolicy, Steps, Trait, Vector
from pipeline.methods.steps import InfeasibilityBound, balanced_start, full_steps, trial_steps


@dataclass
class PotentialReduction(Method):
    """Infeasible primal-dual potential reduction, as in PRQP (D'Apuzzo, De Simone and di Serafino §5).

    Each step aims at s·z = sᵀz/ρ, and its length minimizes the potential ρ ln sᵀz − Σ ln sᵢzᵢ, with ρ = ν · pairs.
    """

    nu: Annotated[Finite, Ge(2)] | None
    beta: Annotated[Finite, Ge(1)]

    gives = (Trait.INTERIOR, Trait.POTENTIAL)

    def policy(self, pairs: int) -> StepPolicy:
        return StepPolicy(equal=True)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = balanced_start(newton, spread=100)
        if not newton.pairs:
            yield from full_steps(newton, point)
        rho = (self.nu or (6 if newton.qp.n + newton.qp.m >= 15_000 else 10)) * newton.pairs
        bound = InfeasibilityBound(newton, point, self.beta)
        while True:
            yield point
            newton.linearize(point)
            products = point.s * point.z
            d = newton.direction(products.sum() / rho - products)
            steps = _best_step(point, d, rho, bound.along(d))
            if steps is None:
                return
            point = newton.advance(d, steps)


def potential(products: Vector, rho: float) -> float:
    return rho * math.log(products.sum()) - float(np.log(products).sum())


def _best_step(point: InteriorPoint, d: Direction, rho: float, bounded: Callable[[Steps], bool]) -> Steps | None:
    """Shorten the step for as long as that lowers the potential. None if no step lowers it."""
    best, lowest = None, potential(point.s * point.z, rho)
    for steps in trial_steps(point, d):
        value = potential((point.s + steps.primal * d.s) * (point.z + steps.dual * d.z), rho)
        if value < lowest and bounded(steps):
            best, lowest = steps, value
        elif best:
            break
    return best
