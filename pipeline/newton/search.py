"""Wächter and Biegler's filter line search (Mathematical Programming 106, 2006, §2.3 and §2.4).

A point has an infeasibility θ and a barrier function φ = f(x) − μ Σ ln s. A step must lower one of them, and must not
be worse in both than a pair in the filter. Where θ is small and the direction promises much, it must lower φ.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pipeline.contracts import Direction, Steps, Vector
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.newton.form import Residuals
from pipeline.newton.functions import infeasibilities
from pipeline.newton.inertia import NOISE, InertiaControl, NoStep
from pipeline.newton.point import Point

GAIN, ARMIJO = 1e-5, 1e-8
"""The shares of θ, and of the fall in φ that the slope promises, that count as progress."""
CORRECTIONS = 4
SPREAD = 1e10
"""No product s·z is further than this factor from μ."""
NEAR = 1e-4
"""Within this relative error, rounding may hide the progress in θ and φ."""
KEPT_SLACK = 0.5
"""A row's slacks take their true values at a trial point, if their product is at least this share of the predicted."""
GROWTH = 100.0
"""Of θ in one step, beyond its first value."""
SHORT, RESETS = 0.1, 5
"""A filter that alone forbids so short a step towards feasibility is emptied, up to so many times in a solve."""


class Candidate(NamedTuple):
    x: Vector
    s: Vector
    rows: Vector
    slacks: Vector
    """With `rows`, the primal residuals."""
    theta: float
    phi: float


class LineSearch(InertiaControl):
    """Its `advance` shortens or corrects the step that it is given, until that is acceptable."""

    backtracks = second_order_corrections = filter_resets = 0
    filter: list[tuple[float, float]]
    """The pairs (θ, φ) for `filter_mu`. It is begun afresh whenever μ changes."""
    filter_mu, least_error, first_theta = math.nan, math.inf, 0.0

    def advance(self, d: Direction, steps: Steps) -> Point:
        p = self.point
        self.here = here = self.candidate(p.x, p.s, self._values_here())
        self.first_theta = self.first_theta or max(1.0, here.theta)
        if not math.isclose(self.target, self.filter_mu, rel_tol=1e-3):
            self.filter, self.filter_mu, self.least_error = [], self.target, math.inf
        if self.system.proximal:
            self.proximal = self.proximal.after(self.system, p, d, self.outer)
        slope = self.slope(d)
        for trial, along, taken, alpha in self._trials(d, steps, slope):
            if self._accepts(trial, alpha, slope) and (reached := self._reached(trial, along, taken)):
                return reached
            if taken is steps and (reached := self._nearer(trial, d, steps)):
                return reached
            if along is d and (reached := self._lower_by_slopes(trial, d, taken, slope)):
                return reached
        self.filter.append((here.theta, here.phi))
        raise NoStep("the line search found no acceptable step")

    def details(self) -> dict[str, Any]:
        counts = ("largest_shift", "continued_solves", "backtracks", "second_order_corrections")
        return {"inertia_corrections": self.corrections} | {name: getattr(self, name) for name in counts}

    def candidate(self, x: Vector, s: Vector, values: tuple[float, Vector] | None = None) -> Candidate:
        """The slacks absorb the curvature of the rows that hold, so that only the others count in θ."""
        form, (objective, rows) = self.form, values or self._values(x)
        if not values and form.inequalities.size:
            true = form.gather(x, rows) - form.bound
            gains = np.bincount(form.index, np.log(np.maximum(true, 0.0) / s))
            s = np.where((gains[form.index] > math.log(KEPT_SLACK)) & (form.index >= form.n), true, s)
        r = infeasibilities(form, x, rows, s)
        return Candidate(x, s, *r, math.hypot(*map(norm, r)), objective - self.target * float(np.log(s).sum()))

    def _values(self, x: Vector) -> tuple[float, Vector]:
        """The objective and the rows."""
        return dot(x, self.form.qp.c + 0.5 * (self.form.Q @ x)), self.form.A @ x

    def _values_here(self) -> tuple[float, Vector]:
        p = self.point
        return dot(p.x, self.form.qp.c + 0.5 * p.products.Qx), p.products.Ax

    def _trials(self, d: Direction, steps: Steps, slope: float) -> Iterator[tuple[Candidate, Direction, Steps, float]]:
        """The full step, its corrections for the curvature of the rows, and then shorter ones.

        Each comes with its direction and steps, and the length along d by which it is judged.
        """
        p, here, alpha = self.point, self.here, steps.primal
        trial = self.candidate(p.x + alpha * d.x, p.s + alpha * d.s)
        yield trial, d, steps, alpha
        rows, slacks, length, before = here.rows, here.slacks, alpha, math.inf
        for _ in range(CORRECTIONS if trial.theta > here.theta + NOISE else 0):
            if not trial.theta < 0.99 * before:
                break
            rows, slacks, before = length * rows + trial.rows, length * slacks + trial.slacks, trial.theta
            corrected = self.solve_for(Residuals(rows, slacks, self.residuals.dual), self.r_mu)
            length = (taken := self.steps(corrected)).primal
            trial = self.candidate(p.x + length * corrected.x, p.s + length * corrected.s)
            self.second_order_corrections += 1
            yield trial, corrected, taken, alpha
        shortest = 0.05 * min(GAIN, self._switch(slope))
        while (alpha := alpha / 2) > shortest and not self._is_tiny(alpha, d):
            self.backtracks += 1
            yield self.candidate(p.x + alpha * d.x, p.s + alpha * d.s), d, Steps(alpha, steps.dual), alpha

    def _switch(self, slope: float) -> float:
        """The step length from which the fall in φ outweighs θ."""
        if slope >= 0 or self.here.theta > 1e-4 * self.first_theta:
            return math.inf
        return float(self.here.theta**1.1 / np.float64(-slope / self.curvature) ** 2.3)

    def _is_tiny(self, alpha: float, d: Direction) -> bool:
        return bool(np.all(alpha * np.abs(d.x) <= 1e-16 * np.abs(self.point.x))) or alpha < 1e-30

    def _accepts(self, trial: Candidate, alpha: float, slope: float) -> bool:
        here = self.here
        theta, phi = trial.theta, trial.phi - 0.1 * NOISE * abs(here.phi)
        if not (
            theta <= min(1e4 * self.first_theta, GROWTH * max(self.first_theta, here.theta)) and math.isfinite(phi)
        ):
            return False
        if any(theta > other_theta and phi > other_phi for other_theta, other_phi in self.filter):
            if not (alpha < SHORT and theta < (1 - GAIN) * here.theta and self.filter_resets < RESETS):
                return False
            self.filter, self.filter_resets = [], self.filter_resets + 1
        if alpha > self._switch(slope):
            return phi <= here.phi + ARMIJO * alpha * slope
        margin = (1 - GAIN) * here.theta, here.phi - ARMIJO * self.curvature * here.theta
        if is_better := theta < margin[0] or phi <= margin[1]:
            self.filter.append(margin)
        return is_better

    def _nearer(self, trial: Candidate, d: Direction, steps: Steps) -> Point | None:
        """Near a solution a full step also serves if its error is half the least so far."""
        self.least_error = min(self.least_error, error := self._error(self.point))
        if error > NEAR or not math.isfinite(trial.theta + trial.phi):
            return None
        reached = self._reached(trial, d, steps)
        return reached if reached and self._error(reached) < 0.5 * self.least_error else None

    def _lower_by_slopes(self, trial: Candidate, d: Direction, steps: Steps, slope: float) -> Point | None:
        """Where rounding may hide the change in φ, the slopes at both ends tell it (Hager and Zhang)."""
        here, tol = self.here, self.outer.tol
        is_level = max(-slope, abs(trial.phi - here.phi)) <= tol * abs(here.phi)
        if not (slope < 0 and is_level and trial.theta <= NOISE and (reached := self._reached(trial, d, steps))):
            return None
        return reached if self.slope(d, reached) <= -0.8 * slope else None

    def _error(self, p: Point) -> float:
        r, outer = self.form.residuals(p), self.outer
        off_centre = largest(p.shortfall(self.target)) / self.objective_scale
        return max(r.primal_norm / outer.primal_scale, r.dual_norm / outer.dual_scale, off_centre)

    def _reached(self, trial: Candidate, d: Direction, steps: Steps) -> Point | None:
        """None where a derivative has no value."""
        p, central = self.point, self.target / trial.s
        z = np.clip(p.z + steps.dual * d.z, central / SPREAD, central * SPREAD if self.target else np.inf)
        reached = self.form.point(trial.x, p.y + steps.primal * d.y, trial.s, z, steps)
        return reached if all(np.isfinite(product).all() for product in reached.products) else None
