"""Newton directions for an NLP, whose quadratic model is renewed at each iterate."""

from abc import ABC
from collections.abc import Callable, Sized
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import (
    QP,
    Breakdown,
    Diagonal,
    InteriorPoint,
    Matrix,
    Method,
    OuterState,
    PositiveCount,
    Result,
    StepPolicy,
    Trait,
    Vector,
)
from pipeline.contracts.nlp import MARGIN
from pipeline.linalg.memory import Memory
from pipeline.linalg.vectors import largest, norm
from pipeline.newton.form import Residuals
from pipeline.newton.functions import STEEPEST, NonlinearForm, NonlinearPoint
from pipeline.newton.inner import Inner
from pipeline.newton.lbfgs import LimitedBFGS
from pipeline.newton.search import LineSearch
from pipeline.newton.system import NewtonSystem
from pipeline.verify.first_order import Evaluation, FirstOrder, is_finite

MEMORY = 20
FIRST_MU = 0.1
WILD = 1e3
"""Multipliers that are estimated as this many times the gradient are not worth having."""


@dataclass
class NonlinearMethod(Method, ABC):
    """An outer method that can be given a `NonlinearNewton`."""

    memory: PositiveCount | None
    check_derivatives: bool

    gives = (Trait.INTERIOR, Trait.SHIFTABLE, Trait.FOLLOWS_FUNCTIONS)
    solves_qps = False


class NonlinearNewton(LineSearch):
    form: NonlinearForm
    point: NonlinearPoint
    solve_qp: Callable[[QP], Result]
    """Solves a convex subproblem with the run's own components."""
    renew: Callable[[NewtonSystem], None]
    """Tells the preconditioner or the factorization of a new model."""
    hessian: Matrix | None = None
    """The latest that the user's function gave."""
    softness: tuple[float, float] | None = None
    """While feasibility is being restored, the ρ and δ of that problem."""
    estimates_multipliers = True

    def __init__(
        self,
        form: NonlinearForm,
        system: NewtonSystem,
        inner: Inner,
        tol: float,
        history: Sized,
        policy: StepPolicy,
        conditions: FirstOrder,
        memory: int | None,
    ) -> None:
        super().__init__(form, system, inner, tol, history, policy, True)
        self.conditions, self.previous, self.is_set_up = conditions, conditions.start, False
        self.curvature, self.memory = self._unit(conditions.start), Memory()
        steepness = conditions.dual_scale(conditions.start) / max(1.0, largest(conditions.start.x))
        self.estimate = None if form.nlp.has_hessian else LimitedBFGS(form.n, memory or MEMORY, steepness)
        self.target = FIRST_MU * self.curvature
        self.origin = conditions.start.x, MARGIN
        """The x of the next `starting_point`, and its margin from the bounds."""

    @property
    def objective_scale(self) -> float:
        return self.conditions.objective_scale(self.point.at)

    def starting_point(self) -> NonlinearPoint:
        return self.fresh(*self.origin)

    def fresh(self, x: Vector, margin: float) -> NonlinearPoint:
        """A central point near x, with the multipliers of the equalities that fit its gradient best."""
        form = self.form
        self.point = p = form.centred(x, self.target, margin)
        if not (self.estimates_multipliers and form.equality.any()):
            return p
        form.model(
            p.at, self.curvature * sp.eye_array(form.n, format="csr"), form.nlp.structure(p.x, form.original(p.y))
        )
        self.take_up(p)
        r = self.residuals
        y = p.y + self.solve_for(Residuals(0 * r.rows, 0 * r.slacks, r.dual), np.zeros(self.pairs)).y
        return form.point(p.x, y, p.s, p.z) if largest(y) < WILD * self.conditions.dual_scale(p.at) else p

    def linearize(self, point: InteriorPoint) -> None:
        assert isinstance(point, NonlinearPoint)
        self.model(point)
        self.take_up(point)

    def model(self, p: NonlinearPoint) -> QP:
        """Make the Hessian of the Lagrangian and the Jacobian at this point the form's Q and A."""
        form, y, self.point = self.form, self.form.original(p.y), p
        structure, self.curvature = form.nlp.structure(p.x, y), self._unit(p.at)
        if self.estimate:
            before = form.products(self.previous, p.y)
            self.estimate.update(p.x - self.previous.x, p.products.Qx - p.products.ATy - before.Qx + before.ATy)
            hessian, self.previous = self.estimate.matrix(), p.at
            structure = (Diagonal(np.full(form.n, self.estimate.sigma)), *structure)
        else:
            hessian = self.hessian = self.exact_hessian(p.x, y)
        form.model(p.at, hessian, structure)
        return form.qp

    def exact_hessian(self, x: Vector, y: Vector) -> Matrix:
        if not is_finite(hessian := self.form.nlp.hessian(x, y)):
            raise Breakdown("hessian gave NaN or infinity at a point where the other functions have values")
        return hessian

    def take_up(self, p: NonlinearPoint) -> None:
        """Set up the Newton system at this point, with the form's latest model."""
        self.qp = self.form.qp
        self.system.renew()
        self.system.setup(self.form)
        self.is_stale, self.is_set_up = self.is_set_up, True
        super().linearize(p)

    def restart_at(self, x: Vector) -> None:
        """After a failed line search: forget the filter and the Hessian's estimate, and start again from x."""
        self.filter.clear()
        if self.estimate:
            self.estimate.forget()
        self.origin = x, min(MARGIN, max(self.target / self.curvature, 1e-12))

    def _unit(self, at: Evaluation) -> float:
        return max(self.conditions.unit, largest(at.gradient) / STEEPEST)

    def _update_inner(self) -> None:
        if self.is_stale:
            self.is_stale = False
            self.renew(self.system)
        with self.memory.in_use():  # an ordering serves for as long as the pattern stays
            super()._update_inner()

    def _values(self, x: Vector) -> tuple[float, Vector]:
        at = self.form.at(x)
        return at.objective, self.form.rows(at)

    def _values_here(self) -> tuple[float, Vector]:
        return self.point.at.objective, self.point.products.Ax

    def _least_regularization(self) -> tuple[float, float]:
        """In the units of the iterate, so that neither limits a step."""
        if self.softness:
            return self.softness
        p = self.point
        rho = 1e-10 * self.conditions.unit / max(1.0, largest(p.x)) ** 2
        delta = (1e-8 if Trait.CONDENSED in self.system.gives else 1e-10) / max(1.0, largest(p.y), self.curvature)
        return self.system.regularization(rho, delta)

    def _outer_state(self) -> OuterState:
        p, r, size = self.point, self.residuals, self.objective_scale
        primal_scale, dual_scale = 1 / max(1.0, norm(p.y) / size), self.conditions.dual_scale(p.at)
        gap = p.mu * self.pairs / size
        return OuterState(
            r.primal_norm, r.dual_norm, p.mu, self.iteration, self.pairs, gap, primal_scale, dual_scale, self.tol
        )
