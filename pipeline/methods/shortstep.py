import math
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.contracts import Breakdown, Fraction, InputError, InteriorPoint, NewtonSolver, StepPolicy, Steps, Trait
from pipeline.linalg.vectors import norm
from pipeline.methods.centred import Centred
from pipeline.methods.steps import balanced_start, full_steps


@dataclass
class ShortStep(Centred):
    """The feasible short-step method: full steps within N₂(θ), each lowering μ by the factor 1 − β/√pairs.

    Gondzio's lecture 1. N₂(θ) holds the strictly feasible points with ‖SZe − μe‖ ≤ θμ.
    """

    theta: Fraction
    beta: Fraction

    name = "shortstep"
    gives = (Trait.INTERIOR, Trait.FEASIBLE_SHORT_STEP)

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
        point = self.centre(newton, point)
        while self.is_central(point):
            yield point
            newton.linearize(point)
            point = newton.advance(newton.direction(point.shortfall(sigma * point.mu)), Steps(1.0, 1.0))
        raise Breakdown("a full step left the neighbourhood: method=shortstep needs more accurate directions")

    def _sigma(self, pairs: int) -> float:
        return 1 - self.beta / math.sqrt(pairs)

    def is_central(self, point: InteriorPoint) -> bool:
        return point.s.min() > 0 and norm(point.shortfall(point.mu)) <= self.theta * point.mu
