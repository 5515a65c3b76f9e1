"""What the feasible methods share: the search for a strictly feasible start near the central path."""

from abc import abstractmethod
from typing import Any, ClassVar

from pipeline.contracts import Breakdown, InteriorPoint, Method, NewtonSolver
from pipeline.methods.steps import significant_infeasibility

CENTRING_STEPS = 60


class Centred(Method):
    name: ClassVar[str]
    centring_steps = 0

    @abstractmethod
    def is_central(self, point: InteriorPoint) -> bool:
        """Whether its products s·z lie in the method's neighbourhood."""

    def centre(self, newton: NewtonSolver, point: InteriorPoint) -> InteriorPoint:
        """Damped Newton steps towards the point of the central path that has the starting point's μ."""
        mu = point.mu
        for self.centring_steps in range(1, CENTRING_STEPS + 1):
            newton.linearize(point)
            d = newton.direction(point.shortfall(mu))
            point = newton.advance(d, newton.steps(d, 0.9))
            is_feasible = not significant_infeasibility(newton, *newton.infeasibility(point))
            if point.steps.primal == 1 and is_feasible and self.is_central(point):
                return point
        raise Breakdown(
            f"method={self.name} needs a strictly feasible, centred start, and {CENTRING_STEPS} Newton steps found "
            "none: the problem or its dual may be infeasible or have no interior. method=neighbourhood needs none"
        )

    def details(self) -> dict[str, Any]:
        return {"centring_steps": self.centring_steps}
