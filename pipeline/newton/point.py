"""The primal-dual iterate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.contracts import Direction, InteriorPoint, Steps, Vector
from pipeline.linalg.vectors import dot
from pipeline.newton import kernels
from pipeline.verify.accuracy import Products

NO_STEPS = Steps(0.0, 0.0)


@dataclass
class Point:
    """Implements `contracts.InteriorPoint`. Slacks are variables of their own, as upper − x cancels near the end."""

    x: Vector
    y: Vector
    s: Vector
    z: Vector
    products: Products
    multipliers: Vector
    """(Bᵀz)_x: one signed multiplier for each variable."""
    steps: Steps = NO_STEPS
    age: int = 0
    """The steps over which `products` have been recurred, and not computed."""

    @staticmethod
    def of(point: InteriorPoint) -> "Point":
        """What a method hands back."""
        if not isinstance(point, Point):
            raise TypeError(f"a method's points must come from starting_point, point_at or advance, not {type(point)}")
        return point

    @cached_property
    def mu(self) -> float:
        return dot(self.s, self.z) / max(self.s.size, 1)

    def shortfall(self, target: float) -> Vector:
        kernels.shortfall(target, self.s, self.z, r_mu := np.empty(self.s.size))
        return r_mu

    def longest_steps(self, d: Direction) -> Steps:
        return Steps(*kernels.longest_steps(self.s, d.s, self.z, d.z))

    def mu_after(self, d: Direction, steps: Steps) -> float:
        return kernels.stepped_dot(self.s, d.s, steps.primal, self.z, d.z, steps.dual) / max(self.s.size, 1)
