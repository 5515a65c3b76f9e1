from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import Direction, Fraction, InteriorPoint, NewtonSolver, StepPolicy, Trait
from pipeline.linalg.vectors import norm
from pipeline.newton.nonlinear import NonlinearMethod

SOLVED = 10.0
"""A barrier problem is solved well enough once its relative errors are within this multiple of its relative gap."""
FASTEST = 0.01
"""μ falls by the root of the relative gap where that is faster than `reduction`, but by no more than this."""
BLOCKED, INFEASIBLE = 0.1, 1e-3
"""μ is too small if the bounds keep a step under the first, while the relative infeasibility is above the second."""
RAISE, RAISES = 10.0, 6
"""μ is then multiplied by the first. That happens a limited number of times, so μ falls monotonically in the end."""


@dataclass
class Barrier(NonlinearMethod):
    """The primal-dual barrier method with a filter line search, for NLPs and nonconvex QPs.

    Fiacco and McCormick's sequence of barrier problems, with Wächter and Biegler's rules for lowering μ. Far from
    feasibility a small μ lets the iterates creep along the bounds, so it is raised where they block the step. The
    solver checks that each direction descends, searches along it, and restores feasibility if that fails.
    """

    reduction: Fraction
    step_fraction: Fraction

    def __post_init__(self) -> None:
        self.needs = (Trait.NONLINEAR,) if self.memory or self.check_derivatives else ()

    def policy(self, pairs: int) -> StepPolicy:
        return StepPolicy(self.step_fraction)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = newton.starting_point()
        mu, raises = point.mu, 0
        while True:
            yield point
            newton.linearize(point)
            mu, gap = self._lowered(newton, mu) if newton.pairs else (0.0, 1.0)
            direction = newton.direction(point.shortfall(mu))
            if raises < RAISES and _is_blocked(newton, direction):
                mu, raises = RAISE * mu, raises + 1
                direction = newton.direction(point.shortfall(mu))
            point = newton.advance(direction, newton.steps(direction, max(self.step_fraction, 1 - max(gap, 1e-6))))

    def _lowered(self, newton: NewtonSolver, mu: float) -> tuple[float, float]:
        """μ and its relative gap. It falls for as long as the point solves its barrier problem."""
        outer, point = newton.outer, newton.point
        error = max(outer.primal / outer.primal_scale, outer.dual / outer.dual_scale)
        gap, least, near = outer.gap * mu / outer.mu, 0.1 * outer.tol, SOLVED * newton.pairs**0.5
        while gap > least and error <= SOLVED * min(gap, 1.0) and norm(point.shortfall(mu)) <= near * mu:
            factor = max(min(self.reduction, max(gap**0.5, FASTEST)), 0.5 * least / gap)
            mu, gap = factor * mu, factor * gap
        return mu, gap


def _is_blocked(newton: NewtonSolver, direction: Direction) -> bool:
    outer = newton.outer
    return outer.primal > INFEASIBLE * outer.primal_scale and newton.steps(direction).primal < BLOCKED
