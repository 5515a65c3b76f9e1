"""What passes between a Krylov method and a stopping rule."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from pipeline.contracts.traits import Fact
from pipeline.contracts.types import Vector


class Operator(Protocol):
    """The matrix K as a Krylov method sees it."""

    def __call__(self, u: Vector) -> Vector:
        """Ku, as a new array."""

    def extend(self, u: Vector) -> Vector:
        """The vector u of the latest product, followed by that product's by-products (Qu, Au, ...).

        A method builds its solution from extended vectors, and so recurs the by-products of the solution as well:
        the ξ of Zanetti and Gondzio's IPCG and IPMINRES. If no rule asks for them, this is u itself. The array is
        valid until the next product.
        """

    @property
    def variables(self) -> int:
        """The length of x, where K is the augmented system and u = (x, w)."""

    def halves(self, u: Vector) -> list[tuple[Vector, Vector]]:
        """For the augmented system: (Kv, v extended) for v = (x, 0) and for v = (0, w), at the cost of one product."""


@dataclass
class KrylovState:
    """What a Krylov method yields: once at the start, then after each iteration."""

    residual_norm: float
    """The recurred ‖r‖, in the norm that the method's docstring names."""
    solution: Callable[[], Vector | None]
    """The extended iterate, or None while it is still zero. A function, as GMRES forms it only on demand."""
    preconditioned_norm: float | None = None
    """√(rᵀP⁻¹r), from the methods that have it."""
    energy_gain: float | None = None
    """By how much this iteration lowered ‖error‖²_K, from the CG methods."""
    residual: Vector | None = None
    """The recurred b − Ku, from the methods that keep it. Otherwise it is rebuilt from the by-products on demand."""


@dataclass(frozen=True)
class Indicators:
    """How far a point is from optimal, on the problem as it is solved (presolved and scaled)."""

    primal: float
    """The 2-norm of the primal infeasibility."""
    dual: float
    """The 2-norm of the dual infeasibility."""
    mu: float
    """The mean complementarity product sᵀz / pairs."""


@dataclass(frozen=True)
class OuterState(Indicators):
    """The outer iterate for which a direction is sought."""

    iteration: int
    pairs: int
    """The number of finite bounds."""
    gap: float
    """sᵀz relative to the objective."""
    primal_scale: float
    """The size against which `primal` is relative."""
    dual_scale: float
    tol: float
    """The tolerance at which the outer method stops."""


class Iterate(Protocol):
    """The outer iterate's vectors, on the problem as it is solved. They must not be changed."""

    x: Vector
    y: Vector
    s: Vector
    """The distance from each finite bound."""
    z: Vector
    """The multiplier of each finite bound."""


class Trial(Protocol):
    """The point that the outer method would reach if the inner solve stopped now. Each figure is computed on demand."""

    @property
    def primal(self) -> float: ...
    @property
    def dual(self) -> float: ...
    @property
    def mu(self) -> float: ...
    @property
    def steps(self) -> tuple[float, float]:
        """The primal and dual step lengths."""

    @property
    def relative_change(self) -> float:
        """max(|Δs| / s, |Δz| / z)."""

    @property
    def newton_residual(self) -> tuple[float, float]:
        """The 2-norms of the true residual's primal and dual blocks: what a full step would leave of each."""

    @property
    def r_mu(self) -> Vector:
        """The right-hand side of the complementarity equations ZΔs + SΔz = r_mu."""

    @property
    def complementarity_residual(self) -> Vector:
        """r_mu − ZΔs − SΔz."""


class InnerState(Protocol):
    """What a stopping rule sees."""

    iteration: int
    outer: OuterState
    krylov: KrylovState
    initial: KrylovState
    """The state at iteration 0. A corrector starts from the direction that it corrects."""
    facts: frozenset[Fact]
    """What the outer method and the preconditioner give, for a rule whose constants depend on them."""

    @property
    def is_predictor(self) -> bool:
        """Whether the direction only guides a corrector, and is never stepped along."""

    @property
    def relative_residual(self) -> float:
        """‖r‖ / ‖r₀‖, in the Krylov method's norm."""

    @property
    def trial(self) -> Trial:
        """Free of operator products for a rule that sets `uses_trial`."""

    @property
    def residual(self) -> Vector:
        """b − Ku, whatever norm the Krylov method uses. Like `trial`, it is free with `uses_trial`."""

    @property
    def point(self) -> Iterate: ...

    @property
    def constraint_norm(self) -> float:
        """An estimate of ‖A‖₂. The first call of a run takes a few products."""
