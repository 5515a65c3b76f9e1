"""What all forms of the Newton system share.

With the notation of `form.py`, primal regularization ρ and dual regularization δ, the full system is

    (Q + ρI)Δx − AᵀΔy − (BᵀΔz)_x = −r_dual,    A_E Δx + δΔy_E = r_rows,    BΔv − Δs = r_slacks,    ZΔs + SΔz = r_μ.

The regularization is that of a proximal step from the current point, so it leaves the optimum where it is.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.contracts import Direction, Indices, InputError, Iterate, Matrix, NonNegative, OuterState, System, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.vectors import scaled
from pipeline.newton import kernels
from pipeline.newton.form import Form, Residuals
from pipeline.verify.accuracy import Products

Parts = Sequence[Vector]
"""The by-products of a product Ku: linear in u, and enough to rebuild Ku with vector operations alone."""
Recover = Callable[[Vector, Parts | None], Direction]
"""The direction that belongs to a solution u, given its by-products if they are known."""
Cover = Callable[[Vector], Vector]
"""See `Preconditioner.cover`."""
FLAT = 1e-10
"""What a variable with neither bound nor curvature keeps of ρ when ρ is zero. Without it H would be singular."""


@dataclass
class NewtonSystem(System):
    """A system as the solver drives it. With `reduce` and `parts` it keeps the by-products that a trial point needs."""

    primal_regularization: NonNegative | None
    dual_regularization: NonNegative | None
    proximal: bool = False

    may_be_indefinite = False
    """Set by inertia control, to which a solver must then leave every pivot of the wrong sign."""

    def __post_init__(self) -> None:
        if self.proximal and 0 in (self.primal_regularization, self.dual_regularization):
            raise InputError("system.proximal=true adds regularization, so it cannot go with a regularization of 0")

    def regularization(self, rho: float, delta: float) -> tuple[float, float]:
        """The user's ρ and δ, or else these defaults."""
        primal, dual = self.primal_regularization, self.dual_regularization
        return rho if primal is None else primal, delta if dual is None else dual

    def setup(self, form: Form) -> None:
        self.form, self.qp = form, form.qp
        self.Q, self.A, self.AT = form.Q, form.A, form.AT
        self.size = sum(self.block_sizes())

    def update(self, point: Iterate, outer: OuterState, rho: float, delta: float) -> None:
        self.point, self.outer, self.rho, self.delta, self.mu = point, outer, rho, delta, outer.mu
        (self.theta, self.row_weight), self.d = self.form.barrier(point), np.empty(self.form.m)
        kernels.regularize(self.form.equality, rho, delta, self.theta, self.row_weight, self.d)
        if not rho:
            self.theta[self._flat] = FLAT
        self.refresh()

    @abstractmethod
    def block_sizes(self) -> tuple[int, int, int]:
        """The numbers of dual, primal and complementarity equations, which come in this order."""

    @abstractmethod
    def part_sizes(self) -> Sequence[int]: ...

    @abstractmethod
    def parts(self, u: Vector) -> Parts:
        """All the operator products that Ku takes."""

    @abstractmethod
    def assemble(self, u: Vector, parts: Parts) -> Vector:
        """Ku, as a new array."""

    @abstractmethod
    def reduce(self, r: Residuals, r_mu: Vector) -> tuple[Vector, Recover]:
        """This system's right-hand side, and the way back from its solution."""

    def parts_of_halves(self, x: Vector, w: Vector) -> tuple[Parts, Parts]:
        """Of an augmented system's vectors (x, 0) and (0, w)."""
        return self.parts(x), self.parts(w)

    def __matmul__(self, u: Vector) -> Vector:
        return self.assemble(u, self.parts(u))

    def harmless_residual(self, least: float = 0.0) -> Vector:
        """For each equation, a residual far below the current infeasibility, or the gap, or what `tol` will accept.

        `least` is a relative infeasibility that is harmless in any case.
        """
        outer = self.outer
        harmless = max(1e-3 * max(outer.tol, 0.1 * min(outer.gap, 1e-3)), least)
        dual = max(1e-3 * outer.dual, harmless * outer.dual_scale)
        primal = max(1e-3 * outer.primal, harmless * outer.primal_scale)
        return np.array([dual, primal, 1e-6 * outer.mu]).repeat(self.block_sizes())

    def can_absorb(self, cover: Cover | None) -> bool:
        """Where Δz is an unknown, it has equations of its own."""
        dual, _, complementarity = self.block_sizes()
        return bool(dual and self.form.bounds_variables and not complementarity)

    def absorb(self, d: Direction, residual: Vector, share: float, cover: Cover | None) -> None:
        """Let the large multipliers take up their variables' dual residual. Both `d` and `residual` are changed.

        At a bound that is becoming active the right-hand side is as large as z, so to leave a residual below `tol`
        there would take a nearly exact solve. Moved into Δz, it changes the product s·z by at most `share`.
        """
        if share == np.inf:
            return self._absorb_all(d, residual)
        kernels.absorb(self.form.index, self.form.sign, self.point.z, d.z, residual[: self.block_sizes()[0]], share)

    def hessian(self) -> Matrix:
        return self._shifted_Q(self.theta)

    def hessian_diagonal(self) -> Vector:
        return self._diagonal_Q + self.theta

    def _absorb_all(self, d: Direction, residual: Vector) -> None:
        """Leave a residual only to the free variables and the equality rows.

        A variable's bounds share its residual in the ratio of their z/s, which disturbs the products s·z least.
        """
        form, (dual, primal, _) = self.form, self.block_sizes()
        if dual:
            barrier = form.barrier(self.point)[0]
            r = np.divide(residual[:dual], barrier, out=np.zeros(dual), where=barrier > 0)
            d.z -= form.gather(r, np.zeros(form.m)) * self.point.z / self.point.s
            residual[:dual][barrier > 0] = 0.0
        if primal:
            d.s -= form.gather(np.zeros(form.n), residual[dual:])
            residual[dual + form.inequalities] = 0.0

    @cached_property
    def squared_A(self) -> Matrix:
        return self.qp.A.power(2)

    @cached_property
    def _flat(self) -> Indices:
        """The variables with neither bound nor curvature, as far as Q's diagonal is known."""
        qp, diagonal = self.qp, self.qp.diagonal()
        return np.flatnonzero(np.isinf(qp.lower) & np.isinf(qp.upper) & (diagonal is not None and diagonal == 0))

    @cached_property
    def _shifted_Q(self) -> Shifted:
        return Shifted(self.qp.Q)

    @cached_property
    def _diagonal_Q(self) -> Vector:
        diagonal = self.qp.diagonal()
        assert diagonal is not None, "a plugin that reads the diagonal must need Trait.KNOWN_DIAGONAL"
        return np.abs(diagonal)


class Elimination:
    """Removes Δs and Δz, leaving HΔx − AᵀΔy = f and AΔx + DΔy = g, and brings them back.

    They come back so that the bounds of variables and the complementarity equations hold exactly, whatever the error
    in (Δx, Δy): an inexact solve shows only in the dual residual and in the rows.
    """

    def __init__(self, system: NewtonSystem, r: Residuals, r_mu: Vector) -> None:
        form, point = system.form, system.point
        r_slacks = scaled(1.0, r.slacks) if form.inequalities.size else r.slacks
        self.pair_data = (form.index, form.sign, point.s, point.z, r_slacks, r_mu, system.row_weight, np.empty(form.m))
        self.b = np.empty(form.n + form.m)
        kernels.eliminate(*self.pair_data, r.rows, r.dual, self.b)
        self.n = form.n

    @property
    def f(self) -> Vector:
        return self.b[: self.n]

    @property
    def g(self) -> Vector:
        return self.b[self.n :]

    def direction(self, dx: Vector, dy: Vector, products: Products | None) -> Direction:
        ds, dz = np.empty(self.pair_data[0].size), np.empty(self.pair_data[0].size)
        kernels.back_substitute(*self.pair_data, dx, dy, ds, dz)
        return Direction(dx, dy, ds, dz, products)
