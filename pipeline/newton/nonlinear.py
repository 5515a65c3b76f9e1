"""Newton directions for an NLP, whose quadratic model is renewed at each iterate."""

from abc import ABC
from collections.abc import Callable, Iterator, Sized
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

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
from pipeline.linalg.cache import Memory
from pipeline.linalg.vectors import largest, norm
from pipeline.newton.form import Residuals
from pipeline.newton.functions import STEEPEST, NonlinearForm, NonlinearPoint
from pipeline.newton.inner import Inner
from pipeline.newton.lbfgs import LimitedBFGS
from pipeline.newton.search import LineSearch
from pipeline.newton.system import NewtonSystem
from pipeline.verify.accuracy import Solution
from pipeline.verify.first_order import Evaluation, FirstOrder, is_finite

MEMORY = 20
FIRST_MU = 0.1
RESTART_RAISE = 1e3
"""Of μ, at a point that the method did not choose: it is far from the central path."""
WARM_GAP = 0.1
"""The gap of a warm start, as a share of its error."""
WILD = 1e3
"""Multipliers of this many times the barrier function's gradient are not to be trusted."""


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
    hessian: Matrix | None = None
    """The latest that the user's function gave."""
    softness: tuple[float, float] | None = None
    estimates_multipliers = True
    warm: NonlinearPoint | None = None
    """The first `starting_point`, if it comes from an earlier solve."""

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
        self.conditions, self.previous, self.home = conditions, conditions.start, system
        self.curvature, self.memory = self._unit(conditions.start), Memory()
        self.estimate = None
        if not form.nlp.has_hessian:
            self.estimate = LimitedBFGS(memory or MEMORY, conditions.units, self._steepness(conditions.start))
        self.target = self.first_mu = FIRST_MU * self.curvature
        self.origin = conditions.start.x, MARGIN
        """The x of the next `starting_point`, and its margin from the bounds, in the variables' units."""

    @property
    def objective_scale(self) -> float:
        return self.conditions.objective_scale(self.point.at)

    def starting_point(self) -> NonlinearPoint:
        (x, margin), point, self.warm = self.origin, self.warm, None
        units = np.r_[np.minimum(self.conditions.units, 1.0), np.ones(self.form.m)]
        return point or self._fitted(self.form.centred(x, self.target, margin * units))

    def resume(self, earlier: Solution) -> None:
        """Start from these multipliers, with a μ as small as the point's error on this problem allows.

        A slack grows to μ/z where its multiplier z is large, and to about √μ where both are small. Then z ≥ μ/s.
        """
        form, conditions, at = self.form, self.conditions, self.form.at(earlier.x)
        if at.undefined():
            return
        y, z = conditions.rows.admissible(earlier.y), conditions.variables.admissible(earlier.z)
        error = max(conditions.measure(at, y, z).error, 0.01 * self.tol)
        self.target = mu = min(self.target, WARM_GAP * error * conditions.objective_scale(at) / max(self.pairs, 1))
        y = y[form.kept] / form.weights[form.kept]
        sizes = np.maximum(1.0, np.abs(np.r_[at.x, form.rows(at)]))  # a margin is relative to them
        margin = np.minimum(mu / np.abs(np.r_[z, y]), (mu / self.curvature) ** 0.5) / sizes
        p = form.centred(at.x, mu, np.minimum(margin, MARGIN))
        self.warm = form.point(p.x, y, p.s, np.maximum(p.z, form.gather(z, y)))

    def linearize(self, point: InteriorPoint) -> None:
        """Multipliers that have run wild would make the Hessian, the shift and so the next multipliers wilder."""
        assert isinstance(point, NonlinearPoint)
        if largest(self.form.residuals(point).dual) > WILD * self._force(point):
            point = self._fitted(point)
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
            structure = (Diagonal(self.estimate.diagonal), *structure)
        else:
            hessian = self.hessian = self.exact_hessian(p.x, y)
        form.model(p.at, hessian, structure)
        return form.qp

    def active(self, p: NonlinearPoint, moved: Vector | float = 0.0) -> NDArray[np.bool_]:
        """The entries of (x, c(x)) + `moved` that are fixed, or whose multiplier outweighs their slack."""
        qp, v = self.form.qp, np.r_[p.x, p.products.Ax] + moved
        lower, upper = np.r_[qp.lower, qp.row_lower], np.r_[qp.upper, qp.row_upper]
        slack = np.maximum(np.minimum(v - lower, upper - v), 1e-12)
        return (lower == upper) | (np.abs(np.r_[p.multipliers, p.y]) > self.curvature * slack)

    def exact_hessian(self, x: Vector, y: Vector) -> Matrix:
        if not is_finite(hessian := self.form.nlp.hessian(x, y)):
            raise Breakdown("hessian gave NaN or infinity at a point where the other functions are finite")
        return hessian

    def take_up(self, p: NonlinearPoint) -> None:
        """Set up the Newton system at this point, with the form's latest model."""
        self.qp = self.form.qp
        self._renewed(self.home)
        with self.memory.in_use():  # an ordering serves for as long as the pattern stays
            super().linearize(p)

    @contextmanager
    def softened(self, rho: float, delta: float) -> Iterator[None]:
        """With this regularization, as the restoration of feasibility needs."""
        self.softness = rho, delta
        try:
            yield
        finally:
            self.softness = None

    def restart_at(self, x: Vector, has_moved: bool = True) -> None:
        """Forget the filter and the Hessian's estimate, and start again from x, with a larger μ if x is new."""
        self.filter, self.target = [], min((RESTART_RAISE if has_moved else 1.0) * self.target, self.first_mu)
        self.shift = self.last_shift = 0.0
        if self.estimate:
            self.estimate.restart((at := self.form.at(x)).units, self._steepness(at))
        self.origin = x, min(MARGIN, max(self.target / self.curvature, 1e-12))

    def _unit(self, at: Evaluation) -> float:
        """The size of the objective in which μ and the shift are measured. It stands in for scaling f."""
        return max(self.conditions.unit, largest(at.gradient * np.minimum(self.conditions.units, 1.0)) / STEEPEST)

    def _steepness(self, at: Evaluation) -> float:
        """The most that f changes, to first order, as one variable moves by its unit."""
        return max(self.conditions.unit, largest(at.gradient * at.units))

    def _force(self, p: NonlinearPoint) -> float:
        """The size of the barrier function's gradient, which the multipliers of the equalities have to balance."""
        return max(self.conditions.dual_scale(p.at), largest(self.target / p.s))

    def _fitted(self, p: NonlinearPoint) -> NonlinearPoint:
        """With the multipliers of the equalities that fit the gradient best, by least squares, or else zero."""
        form = self.form
        if not (self.estimates_multipliers and form.equality.any()):
            return p
        self.point = p = form.point(p.x, 0 * p.y, p.s, p.z, p.steps)
        self.curvature = self._unit(p.at)
        identity = self.curvature * sp.eye_array(form.n, format="csr")
        form.model(p.at, identity, form.nlp.structure(p.x, form.original(p.y)))
        self.take_up(p)
        r = self.residuals
        y = p.y + self.solve_for(Residuals(0 * r.rows, 0 * r.slacks, r.dual), np.zeros(self.pairs)).y
        fitted = form.point(p.x, y, p.s, p.z, p.steps)
        return fitted if largest(form.equality * y) < WILD * self._force(p) else p

    def _steered(self) -> NewtonSystem:
        return self._renewed(super()._steered())

    def _renewed(self, system: NewtonSystem) -> NewtonSystem:
        if system.qp is not self.qp:
            system.renew()
            system.setup(self.form)
        return system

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
        rho = min(1e-10, 0.01 * self.tol) * self.curvature / max(1.0, largest(p.x)) ** 2
        delta = 1e-8 if Trait.CONDENSED in self.system.gives else 1e-10
        return self.system.regularization(rho, delta / max(largest(p.y), self.curvature, self.shift))

    def _outer_state(self) -> OuterState:
        p, r, size = self.point, self.residuals, self.objective_scale
        primal_scale, dual_scale = 1 / max(1.0, norm(p.y) / size), self.conditions.dual_scale(p.at)
        gap = p.mu * self.pairs / size
        return OuterState(
            r.primal_norm, r.dual_norm, p.mu, self.iteration, self.pairs, gap, primal_scale, dual_scale, self.tol
        )
