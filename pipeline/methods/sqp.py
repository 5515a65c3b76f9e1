from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Convex, InteriorPoint, NewtonSolver, Result, Steps, Trait, Vector
from pipeline.linalg.vectors import between, dot, largest
from pipeline.newton.convexify import convexified, shifted
from pipeline.newton.functions import NonlinearPoint
from pipeline.newton.inertia import NoStep
from pipeline.newton.nonlinear import NonlinearMethod, NonlinearNewton
from pipeline.verify.first_order import ROUNDING, Evaluation

ARMIJO, SHORTEST = 1e-4, 1e-10
NOISE = 1e-11
"""Of the merit function, relative to the objective: a subproblem is solved no better."""
FEASIBLE = 1e-6
"""A subproblem that ends with a larger relative violation is taken to have no solution."""
FIRST_DAMPING, LEAST_DAMPING = 1e-3, 1e-12


@dataclass
class SQP(NonlinearMethod):
    """Sequential quadratic programming for an NLP. Its subproblems go to method=mehrotra with the other choices.

    Nocedal and Wright's Algorithm 18.3, with the merit function f(x) + Σ wᵢ|violation of row i|, Powell's weights and a
    second-order correction. The solver restores feasibility where the linearized constraints cannot be met.
    """

    needs = (Trait.NONLINEAR,)
    solves_qps = True

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        assert isinstance(newton, NonlinearNewton)
        form, point = newton.form, newton.starting_point()
        weights, active = np.zeros(form.m), np.r_[np.zeros(form.n, bool), form.equality]
        damping = FIRST_DAMPING * newton.conditions.dual_scale(point.at)
        while True:
            yield point
            model, units = newton.model(point), np.maximum(1.0, np.abs(point.x))
            damping = max(damping, LEAST_DAMPING * newton.conditions.unit)
            if newton.estimate:
                Q, stiffness = shifted(model.Q, sp.diags_array(damping / units**2)), np.zeros(active.size)
            else:
                Q, stiffness = convexified(model, active, units, damping)
            qp = model.replace(
                c=point.products.Qx,
                Q=Q,
                lower=model.lower - point.x,
                upper=model.upper - point.x,
                structure=(*model.structure, Convex()),
            )
            step = _step(newton, qp, point.products.Ax)
            if step is None:
                raise NoStep("the subproblem could not be solved")
            weights = np.maximum(1.1 * np.abs(step.y), (weights + np.abs(step.y)) / 2)
            at, alpha = _search(newton, qp, step.x, weights)

            # The multipliers are those that the subproblem would have had without the stiffening.
            moved, multipliers = np.r_[step.x, qp.A @ step.x], np.r_[step.z, step.y]
            active = newton.active(replace(point, y=step.y, multipliers=step.z), moved)
            multipliers = between(np.r_[point.multipliers, point.y], alpha, multipliers - active * stiffness * moved)
            z, y = form.split(multipliers)
            none = np.empty(0)
            point = NonlinearPoint(at.x, y, none, none, form.products(at, y), z, Steps(alpha, alpha), at=at)
            if alpha == 1:
                damping /= 100
            elif alpha < 0.25:  # so that the next step is about four times as long as this one
                damping += dot(step.x, Q @ step.x) / dot(step.x / units, step.x / units) / (4 * alpha)


def _step(newton: NonlinearNewton, qp: QP, rows: Vector) -> Result | None:
    """The solution of the subproblem in which the rows start from these values."""
    lower, upper = qp.row_lower - rows, qp.row_upper - rows
    rounding = 4 * ROUNDING * (abs(qp.A) @ np.abs(newton.point.x) if sp.issparse(qp.A) else np.abs(rows))
    for side in (lower, upper):  # a side of rounding errors would be taken for the problem's unit
        side[np.abs(side) <= rounding] = 0.0
    result = newton.solve_qp(qp.replace(row_lower=lower, row_upper=upper))
    if result.status == "infeasible" or not result.x.size:
        return None
    moved = qp.A @ result.x
    is_met = largest(moved - np.clip(moved, lower, upper)) <= 0.1 * newton.tol
    return result if is_met or result.primal_residual <= FEASIBLE else None


def _search(newton: NonlinearNewton, qp: QP, d: Vector, weights: Vector) -> tuple[Evaluation, float]:
    """The full step, then its second-order correction, and then shorter ones."""
    form, here = newton.form, newton.point.at

    def penalty(at: Evaluation) -> float:
        rows = form.rows(at)
        return dot(weights, np.abs(rows - np.clip(rows, qp.row_lower, qp.row_upper)))

    def is_acceptable(at: Evaluation, alpha: float) -> bool:
        return at.objective + penalty(at) <= merit + ARMIJO * alpha * slope and not at.undefined()

    noise = NOISE * newton.objective_scale + 1e-15 * abs(here.objective)
    merit, slope = here.objective + penalty(here) + noise, dot(qp.c, d) - penalty(here)
    if not slope < 1e3 * noise:
        raise NoStep("the subproblem's step is not a descent direction")
    if is_acceptable(full := form.at(here.x + d), 1.0):
        return full, 1.0
    if np.inf > penalty(full) > noise and (corrected := _step(newton, qp, form.rows(full) - qp.A @ d)):
        newton.second_order_corrections += 1
        if is_acceptable(at := form.at(here.x + corrected.x), 1.0):
            return at, 1.0
    alpha = 1.0
    while (alpha := alpha / 2) * largest(d / np.maximum(1.0, np.abs(here.x))) > SHORTEST:
        newton.backtracks += 1
        if is_acceptable(at := form.at(here.x + alpha * d), alpha):
            return at, alpha
    raise NoStep("the line search found no acceptable step")
