"""What passes between an outer method and the solver of its Newton systems.

Each finite bound, of a variable or of an inequality row, has a slack s > 0 and a multiplier z > 0: a *pair*. On the
central path the constraints and the stationarity condition hold, and SZe = μe.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from pipeline.contracts.inner import Iterate, OuterState
from pipeline.contracts.qp import QP
from pipeline.contracts.types import Vector


@dataclass(frozen=True)
class StepPolicy:
    """How a method steps. The trial point that a stopping rule sees follows it too."""

    fraction: float = 0.995
    """The fraction of the step to the boundary that is taken."""
    equal: bool = False
    """Whether the primal and dual steps have one length."""
    patience: int = 30
    """A run has stalled when this many iterations have improved none of its measures by a tenth."""


class Steps(NamedTuple):
    primal: float
    dual: float


@dataclass
class Direction:
    x: Vector
    y: Vector
    s: Vector
    z: Vector
    products: tuple[Vector, Vector, Vector] | None = None
    """QΔx, AΔx and AᵀΔy, where they are known."""
    solution: Vector | None = None
    """The inner solver's extended solution, from which a corrector starts."""


class InteriorPoint(Iterate, Protocol):
    """An iterate of an interior point method. Only a `NewtonSolver` makes one."""

    steps: Steps
    """The step lengths that led here."""

    @property
    def mu(self) -> float: ...

    def shortfall(self, target: float) -> Vector:
        """target − s·z: the right-hand side of the complementarity equations."""

    def longest_steps(self, d: Direction) -> Steps:
        """How far s and z can each go before they meet zero."""

    def mu_after(self, d: Direction, steps: Steps) -> float: ...


class NewtonSolver(Protocol):
    """Call `linearize` at a point, then ask for any number of directions from it. All its work is counted."""

    @property
    def qp(self) -> QP:
        """The problem as it is solved: presolved and scaled."""

    @property
    def pairs(self) -> int: ...

    @property
    def is_exact(self) -> bool:
        """Whether directions come from a factorization."""

    @property
    def is_inexact(self) -> bool:
        """Whether a full step may leave some infeasibility, as it also may after inertia control."""

    @property
    def spare_solves(self) -> int:
        """How many more solves at this point are worth trying for a longer step. Only `krylov=auto` offers any."""

    @property
    def point(self) -> InteriorPoint:
        """The point of the latest `linearize`."""

    @property
    def outer(self) -> OuterState:
        """How far that point is from optimal."""

    def starting_point(self) -> InteriorPoint:
        """Mehrotra's, which takes one Newton solve."""

    def point_at(self, x: Vector, y: Vector, s: Vector, z: Vector) -> InteriorPoint:
        """Only the equality rows of `y` are read: the others follow from z."""

    def linearize(self, point: InteriorPoint) -> None: ...

    def direction(self, r_mu: Vector, start: Direction | None = None, is_predictor: bool = False) -> Direction:
        """Solve the Newton system with ZΔs + SΔz = r_mu. A corrector names the direction that it improves."""

    def steps(self, d: Direction, fraction: float | None = None) -> Steps:
        """The step lengths, at most 1, that go a fraction of the way to the boundary: by default the policy's."""

    def advance(self, d: Direction, steps: Steps) -> InteriorPoint: ...

    def infeasibility(self, point: InteriorPoint) -> tuple[float, float]:
        """The 2-norms of the primal and dual residuals."""

    def infeasibility_after(self, d: Direction, steps: Steps) -> tuple[float, float]:
        """The same at the end of a step. All the steps along one direction take one product at most."""
