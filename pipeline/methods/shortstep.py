import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pipeline.contracts import Breakdown, Fraction, InputError, InteriorPoint, Method, NewtonSolver, StepPolicy, Steps
from pipeline.linalg.vectors import norm
from pipeline.methods.steps import balanced_start, full_steps, significant_infeasibility

CENTRING_STEPS = 60


@dataclass
class ShortStep(Method):
    """The feasible short-step method: full steps within N₂(θ), each lowering μ by the factor 1 − β/√pairs.

    Gondzio's lecture 1. N₂(θ) holds the strictly feasible points with ‖SZe − μe‖ ≤ θμ.
    """

    theta: Fraction
    beta: Fraction

    centring_steps = 0

    def __post_init__(self) -> None:
        # A full step leaves ‖ΔSΔZe‖ ≤ μ(θ² + β²) / (√8 (1 − θ)), against θσμ, and σ ≥ 1 − β.
        if self.theta**2 + self.beta**2 > math.sqrt(8) * (1 - self.theta) * self.theta * (1 - self.beta):
            raise InputError(
                f"with method.theta={self.theta:g} and method.beta={self.beta:g} a full step may leave the "
                "neighbourhood: θ² + β² must be at most √8 θ(1 − θ)(1 − β), as for 0.1 and 0.1, or 0.4 and 0.4"
            )

    def policy(self, pairs: int) -> StepPolicy:
        slowness = 1 - self._sigma(pairs) if pairs else 1.0
        return StepPolicy(equal=True, patience=math.ceil(StepPolicy.patience / slowness))

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        point = balanced_start(newton, spread=1)
        if not newton.pairs:
            yield from full_steps(newton, point)
        sigma = self._sigma(newton.pairs)
        point = self._centre(newton, point)
        while self._is_central(point):
            yield point
            newton.linearize(point)
            point = newton.advance(newton.direction(point.shortfall(sigma * point.mu)), Steps(1.0, 1.0))
        raise Breakdown("a full step left the neighbourhood: method=shortstep needs more accurate directions")

    def details(self) -> dict[str, Any]:
        return {"centring_steps": self.centring_steps}

    def _sigma(self, pairs: int) -> float:
        return 1 - self.beta / math.sqrt(pairs)

    def _centre(self, newton: NewtonSolver, point: InteriorPoint) -> InteriorPoint:
        """Damped Newton steps towards the point of the central path that has the starting point's μ."""
        mu = point.mu
        for self.centring_steps in range(1, CENTRING_STEPS + 1):
            newton.linearize(point)
            d = newton.direction(point.shortfall(mu))
            point = newton.advance(d, newton.steps(d, 0.9))
            is_feasible = not significant_infeasibility(newton, *newton.infeasibility(point))
            if point.steps.primal == 1 and is_feasible and self._is_central(point):
                return point
        raise Breakdown(
            f"method=shortstep needs a strictly feasible, centred start, and {CENTRING_STEPS} Newton steps found none: "
            "the problem or its dual may be infeasible or have no interior. method=neighbourhood needs none"
        )

    def _is_central(self, point: InteriorPoint) -> bool:
        return point.s.min() > 0 and norm(point.shortfall(point.mu)) <= self.theta * point.mu
