"""What the methods with a line search share: their trial steps, and the bound that ties infeasibility to μ."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pipeline.contracts import Direction, InteriorPoint, NewtonSolver, Steps, Vector

SHARES = np.r_[1 - np.geomspace(1e-4, 0.1, 10), 0.9 ** np.arange(2, 30), 0.04 * 0.5 ** np.arange(25)]
"""Of the way to the boundary: close together near it, where the best step usually lies."""
ARMIJO = 0.01


def trial_steps(point: InteriorPoint, d: Direction) -> list[Steps]:
    """Equal primal and dual steps of at most 1 that keep s and z positive, longest first."""
    longest = min(point.longest_steps(d))
    lengths = [1.0, *SHARES] if longest > 1 else longest * SHARES
    return [Steps(float(alpha), float(alpha)) for alpha in lengths]


def is_within(products: Vector, gamma: float, symmetric: bool = True) -> bool:
    """Whether γμ ≤ s·z, and if `symmetric` s·z ≤ μ/γ."""
    mu = products.mean()
    return products.min() >= gamma * mu and (not symmetric or products.max() <= mu / gamma)


def is_acceptable(point: InteriorPoint, d: Direction, steps: Steps, gamma: float, symmetric: bool = True) -> bool:
    """Whether equal steps meet Armijo's condition on μ, and end within the neighbourhood."""
    alpha = steps.primal
    descends = point.mu_after(d, steps) <= (1 - ARMIJO * alpha) * point.mu
    return descends and is_within((point.s + alpha * d.s) * (point.z + alpha * d.z), gamma, symmetric)


def balanced_start(newton: NewtonSolver, spread: float) -> InteriorPoint:
    """Mehrotra's starting point, with z moved so that no product s·z exceeds another by more than `spread` times."""
    p, root = newton.starting_point(), math.sqrt(spread)
    return newton.point_at(p.x, p.y, p.s, np.clip(p.s * p.z, p.mu / root, p.mu * root) / p.s)


def full_steps(newton: NewtonSolver, point: InteriorPoint) -> Iterator[InteriorPoint]:
    """Newton's method, for a problem without inequalities, which has no central path to keep near."""
    while True:
        yield point
        newton.linearize(point)
        point = newton.advance(newton.direction(np.empty(0)), Steps(1.0, 1.0))


class InfeasibilityBound:
    """‖r‖ ≤ β‖r₀‖μ/μ₀ for the primal and dual residuals together, so that μ cannot vanish before they do.

    A block under a tenth of the outer tolerance counts as zero. An inexact solve leaves a residual even where r₀ = 0,
    so with an iterative solver ‖r₀‖ counts as at least μ₀.
    """

    def __init__(self, newton: NewtonSolver, start: InteriorPoint, beta: float) -> None:
        self.newton = newton
        self.ratio = beta * max(math.hypot(*newton.infeasibility(start)) / start.mu, 0.0 if newton.is_exact else 1.0)

    def along(self, d: Direction) -> Callable[[Steps], bool]:
        """The test of a step from the current point."""
        newton = self.newton

        def holds(steps: Steps) -> bool:
            left = significant_infeasibility(newton, *newton.infeasibility_after(d, steps))
            return left <= self.ratio * newton.point.mu_after(d, steps)

        return holds


def significant_infeasibility(newton: NewtonSolver, primal: float, dual: float) -> float:
    """The norm of those residuals that exceed a tenth of the outer tolerance."""
    blocks = (primal, newton.outer.primal_scale), (dual, newton.outer.dual_scale)
    return math.hypot(*(size for size, scale in blocks if not size <= 0.1 * newton.outer.tol * scale))
