"""The primal-dual iterate, and directions from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pipeline.contracts import Vector
from pipeline.linalg.vectors import dot
from pipeline.newton import kernels
from pipeline.verify.accuracy import Products


class Steps(NamedTuple):
    primal: float
    dual: float


NO_STEPS = Steps(0.0, 0.0)


@dataclass
class Direction:
    x: Vector
    y: Vector
    s: Vector
    z: Vector
    products: Products | None = None
    """QΔx, AΔx and AᵀΔy, where the inner solve left them as by-products."""
    solution: Vector | None = None
    """The inner solver's extended solution, from which a corrector starts."""


@dataclass
class Point:
    """Variables x, row multipliers y, and a slack s > 0 and multiplier z > 0 for each finite bound.

    The slacks are variables of their own, because upper − x cancels to zero near the optimum.
    """

    x: Vector
    y: Vector
    s: Vector
    z: Vector
    products: Products
    multipliers: Vector
    """(Bᵀz)_x: one signed multiplier for each variable."""
    steps: Steps = NO_STEPS
    """The step lengths that led here."""

    @cached_property
    def mu(self) -> float:
        return dot(self.s, self.z) / max(self.s.size, 1)

    def shortfall(self, target: float) -> Vector:
        """target − s·z: the right-hand side of the complementarity equations."""
        return kernels.shortfall(target, self.s, self.z)

    def longest_steps(self, d: Direction) -> Steps:
        """How far s and z can each go before they meet zero."""
        return Steps(kernels.longest_step(self.s, d.s), kernels.longest_step(self.z, d.z))

    def mu_after(self, d: Direction, steps: Steps) -> float:
        return kernels.stepped_dot(self.s, d.s, steps.primal, self.z, d.z, steps.dual) / max(self.s.size, 1)
