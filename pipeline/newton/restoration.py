"""The way back to feasibility, where no step along the Newton direction is acceptable.

Write t for the values that the slacks give the rows, and r = t − c(x). Damped Newton steps minimize

    ψ(x, s) = ‖r‖₂ − μ Σ ln s.

Its multipliers are y = r/‖r‖, so its Newton system is the usual one without the objective and with δ = ‖r‖. That has
the same shape, and is solved by the same components, whatever the rank of the Jacobian.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Direction, Steps, Vector
from pipeline.contracts.nlp import MARGIN
from pipeline.linalg.vectors import dot, largest, norm
from pipeline.newton.form import Residuals
from pipeline.newton.functions import NonlinearPoint
from pipeline.newton.inertia import NoStep
from pipeline.newton.nonlinear import NonlinearNewton
from pipeline.newton.search import Candidate

GOAL = 0.1
"""The share of the violation that may be left: of that at the start, and of that after the last restoration."""
STATIONARY, NEARLY_STATIONARY = 1e-6, 1e-3
"""Relative slopes of the violation. The second is accepted once no step is left."""
FLAT, GAUSS_NEWTON_STEPS = 0.1, 20
"""Gauss-Newton steps are best where the violation can reach zero. A smaller slope, or more steps, suggest that it
cannot, and the rows' curvature is then used."""
ARMIJO, HALVINGS, FAILURES = 1e-4, 20, 6


class LocallyInfeasible(NoStep):
    """The violation of the rows is stationary, and not zero."""


class Restoration:
    def __init__(self, newton: NonlinearNewton) -> None:
        self.newton, self.form, self.goal = newton, newton.form, np.inf
        self.iterations, self.rng = 0, np.random.default_rng(0)

    def violation(self, p: NonlinearPoint) -> float:
        rows, qp = p.products.Ax, self.form.qp
        return norm(rows - np.clip(rows, qp.row_lower, qp.row_upper))

    def iterates(self, p: NonlinearPoint) -> Iterator[NonlinearPoint]:
        """Until the violation has fallen enough. At a first stationary point, which may be a maximum, try again."""
        self.goal = GOAL * min(self.goal, self.violation(p))
        x = p.x
        for _ in range(2):
            for p in self._descent(self._centred(x, self.violation(p))):  # noqa: B020
                self.iterations += 1
                yield p
                if self.violation(p) <= self.goal or self.newton.conditions.primal_residual(p.at) <= self.newton.tol:
                    return
            moved = self.form.at(p.x + MARGIN * np.maximum(1.0, np.abs(p.x)) * self.rng.uniform(-1, 1, p.x.size))
            x = p.x if moved.undefined() else moved.x
        raise LocallyInfeasible("no small step lowers the violation of the constraints")

    def _centred(self, x: Vector, violation: float) -> NonlinearPoint:
        pairs = max(self.form.pairs, 1)
        return self.form.centred(x, 0.1 * violation / pairs, max(1e-14, min(MARGIN, 0.1 * violation / pairs)))

    def _descent(self, p: NonlinearPoint) -> Iterator[NonlinearPoint]:
        """It ends at a stationary point of the violation."""
        newton, form, mu, damping, failures = self.newton, self.form, p.mu, 1e-4, 0
        first = self.iterations
        while (steepness := newton.conditions.violation_slope(p.at, form.weights)) > STATIONARY:
            r = self._residual(newton.candidate(p.x, p.s, (0.0, p.products.Ax)))
            with newton.softened(damping / max(1.0, largest(p.x)), norm(r)):
                is_curved = steepness < FLAT or self.iterations - first >= GAUSS_NEWTON_STEPS
                d = self._direction(p, r, mu, is_curved and form.nlp.has_hessian)
                change, full = form.by_rows(d.s) - form.A @ d.x, newton.steps(d)
                slope = dot(r, change) / norm(r) - mu * float(np.sum(d.s / p.s))
                merit = norm(r) - mu * float(np.log(p.s).sum())
                lower = (
                    form.point(trial.x, 0 * p.y, trial.s, p.z + full.dual * d.z, Steps(alpha, full.dual))
                    for alpha, trial in self._trials(p, d, full.primal, r + full.primal * change)
                    if self._merit(trial, mu) < merit + ARMIJO * alpha * slope and not form.at(trial.x).undefined()
                )
                reached = next(lower, None) if slope < 0 else None
            if reached is None and (failures := failures + 1) > FAILURES:
                if steepness > NEARLY_STATIONARY:
                    raise NoStep("the violation of the constraints could not be lowered")
                return
            damping *= 0.1 if reached and reached.steps == full else 10 if reached else 1e3
            if -slope < mu * form.pairs or mu * form.pairs > norm(r):
                mu /= 10
            if reached:
                p, failures = reached, 0
                yield p

    def _residual(self, point: Candidate) -> Vector:
        return point.rows + self.form.by_rows(point.slacks)

    def _merit(self, point: Candidate, mu: float) -> float:
        return norm(self._residual(point)) - mu * float(np.log(point.s).sum())

    def _side(self, unmet: Vector, dual: Vector) -> Residuals:
        return Residuals(self.form.equality * unmet, self.form.gather(0 * dual, unmet), dual)

    def _direction(self, p: NonlinearPoint, r: Vector, mu: float, is_curved: bool) -> Direction:
        newton, form, size = self.newton, self.form, norm(r)
        y, hessian = form.original(r / size), sp.csr_array((form.n, form.n))
        if is_curved:
            hessian = newton.exact_hessian(p.x, y) - newton.exact_hessian(p.x, 0 * y)
        form.model(p.at, hessian, form.nlp.structure(p.x, y))
        newton.take_up(p := form.point(p.x, r / size, p.s, p.z))
        side = self._side(r - size * p.y, -p.products.ATy - p.multipliers)
        newton.outer = replace(newton.outer, primal=size, dual=side.dual_norm, gap=0.0, dual_scale=1.0)
        return newton.solve_for(side, p.shortfall(mu))

    def _trials(
        self, p: NonlinearPoint, d: Direction, full: float, linear: Vector
    ) -> Iterator[tuple[float, Candidate]]:
        """The full step, and then shorter ones. They lie in turn on an arc that follows the rows, and on d."""
        newton = self.newton
        yield full, (trial := newton.candidate(p.x + full * d.x, p.s + full * d.s))
        error = np.nan_to_num(self._residual(trial) - linear, posinf=0.0, neginf=0.0)
        bend = newton.solve_for(self._side(error, 0 * p.x), 0 * p.s)
        for share in 0.5 ** np.arange(HALVINGS):
            for alpha, weight in ((share * full, share**2), (share * full / 2, 0.0)):
                if np.all((s := p.s + alpha * d.s + weight * bend.s) > 1e-3 * p.s):
                    yield alpha, newton.candidate(p.x + alpha * d.x + weight * bend.x, s)
