"""Directions that descend where the Hessian may be indefinite (D'Apuzzo, De Simone and di Serafino §4.3)."""

from dataclasses import replace

import numpy as np

from pipeline.contracts import Breakdown, Direction, InteriorPoint, OuterState, Steps, Trait, Vector
from pipeline.linalg.vectors import dot, norm
from pipeline.newton.directions import Newton
from pipeline.newton.form import Residuals
from pipeline.newton.point import Point
from pipeline.newton.system import NewtonSystem

FIRST, GROWTH, LARGEST = 1e-4, 6.0, 1e20
"""The first shift and the largest are relative to the size of Q's entries."""
LEFT, HARMLESS = 0.5, 0.1
"""To first order, a full step may leave this share of the infeasibility, or that share of the relative gap."""
RETRIES, TIGHTER = 3, 1e-2
"""An inexact solve that gives no descent is continued up to `RETRIES` times, each `TIGHTER` than the last."""
NOISE = 1e-14


class NoStep(Breakdown):
    """No step from this point is acceptable."""


class InertiaControl(Newton):
    """Adds shift · I to H until H is positive definite along the constraints, and shows that each direction descends.

    A wrong inertia shows as pivots of the wrong sign in a factorization, as negative curvature within CG, or else as a
    direction along which H curves down (Chiang and Zavala). Each iteration tries no shift first, and then
    a little less than the last one that was needed.
    """

    shift = last_shift = largest_shift = 0.0
    corrections = continued_solves = 0

    def linearize(self, point: InteriorPoint) -> None:
        self.last_shift, self.shift = self.shift or self.last_shift, 0.0
        super().linearize(point)

    @property
    def is_inexact(self) -> bool:
        return bool(self.shift) or super().is_inexact

    @property
    def objective_scale(self) -> float:
        return self.verifier.objective(self.point.x, self.point.products.Qx)[1]

    def direction(self, r_mu: Vector, start: Direction | None = None, is_predictor: bool = False) -> Direction:
        p, outer, retries = self.point, self.outer, 0
        self.r_mu, self.target = r_mu, max(0.0, float(np.mean(r_mu + p.s * p.z))) if self.pairs else 0.0
        while True:
            d = super().direction(r_mu, start, is_predictor)
            d.products = d.products or self.form.multiply(d.x, d.y)
            if not (self._counts_pivots() or self._curvature(d) >= 0):
                self._raise_regularization(Breakdown("no inertia correction gave a direction of positive curvature"))
                self._update()
                start = None
            elif self._descends(d, outer):
                self.outer = outer
                return d
            elif retries == RETRIES or (self.is_exact and not self.proximal.delta):
                raise NoStep("the Newton direction is not a descent direction")
            else:
                nearer = {key: TIGHTER * getattr(self.outer, key) for key in ("primal", "dual", "mu", "gap", "tol")}
                self.outer, start, retries = replace(self.outer, **nearer), d, retries + 1
                self.continued_solves += 1
                if self.proximal.delta:  # what it leaves of the infeasibility, no further iteration would remove
                    self.proximal = self.proximal._replace(delta=TIGHTER * self.proximal.delta)
                    self._update()

    def solve_for(self, residuals: Residuals, r_mu: Vector) -> Direction:
        """With the same matrix and another right-hand side. The direction is not tested."""
        own, self.residuals = self.residuals, residuals
        try:
            return super().direction(r_mu)
        finally:
            self.residuals = own

    def slope(self, d: Direction, at: Point | None = None) -> float:
        """Of the barrier function f(x) − μ Σ ln s, for the μ at which the latest direction aims."""
        p = at or self.point
        return dot(p.products.Qx + self.form.qp.c, d.x) - self.target * float(np.sum(d.s / p.s))

    def _steered(self) -> NewtonSystem:
        self.system.may_be_indefinite = True  # `krylov=auto` reads it, and may then hand back another system
        system = super()._steered()
        system.may_be_indefinite = True
        return system

    def _counts_pivots(self) -> bool:
        return self.is_exact and Trait.SYMMETRIC in self.system.gives

    def _curvature(self, d: Direction) -> float:
        assert d.products is not None
        return dot(d.x, d.products[0] + self.system.rho * d.x) + dot(d.s * d.s, self.point.z / self.point.s)

    def _descends(self, d: Direction, outer: OuterState) -> bool:
        """It must lower the infeasibility, and the barrier function plus ‖multipliers‖ times the infeasibility."""
        infeasibility, left = outer.primal, self.form.residuals_after(self.residuals, d, Steps(1.0, 1.0)).primal_norm
        harmless = HARMLESS * min(max(outer.gap, outer.tol), 1.0) * outer.primal_scale
        if self.is_exact:  # more than rounding is left only where the linearized rows contradict each other
            return left <= max(LEFT * infeasibility, min(harmless, 1e-4), outer.tol)
        if not left <= max(LEFT * infeasibility, harmless):
            return False
        penalty = norm(self.point.y + d.y) + norm(self.point.z + d.z)
        allowed = 2 * penalty * max(infeasibility - left, 0.0) + NOISE * self.objective_scale
        return self.slope(d) <= allowed

    def _regularization(self) -> tuple[float, float]:
        rho, delta = self._least_regularization()
        return rho + self.shift, delta

    def _least_regularization(self) -> tuple[float, float]:
        """A factorization may not protect its own pivots here, as that would hide their signs."""
        if self.is_exact:
            return self.system.regularization(1e-10 * min(self.curvature, 1.0), 1e-9)
        return super()._regularization()

    def _raise_regularization(self, failure: Breakdown) -> None:
        if self.shift > LARGEST * self.curvature:
            raise NoStep(str(failure))
        self.shift = GROWTH * self.shift or self.last_shift / 3 or FIRST * self.curvature
        self.largest_shift, self.corrections = max(self.largest_shift, self.shift), self.corrections + 1
