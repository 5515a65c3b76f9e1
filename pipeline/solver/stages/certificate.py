"""Searches for a proof that there is no optimum: auxiliary problems, whose solutions are the certificates."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, PairingError, Vector
from pipeline.solver.driver import auxiliary, drive_within
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.polish import Polish
from pipeline.solver.stages.trivial import Trivial
from pipeline.verify.accuracy import Solution
from pipeline.verify.certificates import stacked

EXACT_TOL, INEXACT_TOL = 1e-12, 1e-9
"""A certificate must hold to rounding, so a search goes as far as its kind of direction can take it."""


class Certificate(Stage):
    """After a failure it seeks what no iterate has ruled out; after a ray, the feasible point that is lacking."""

    name = "certificate"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        has_ray, qp = past.reason is Reason.RAY, task.chain.qp
        if not (qp.n and (past.reason in FAILED or has_ray)):
            return None
        found = _feasibility(task, past) if not past.feasible else Outcome()
        may_be_unbounded = all(row["dual_residual"] > task.options.tol for row in past.history)
        if has_ray and found.feasible:
            found = replace(found, reason=past.reason, message=past.message, certificate=past.certificate)
        elif not has_ray and may_be_unbounded and (past.feasible or found.feasible):
            search, points = _search(task, past, steepest_ray(qp))
            ray = next(filter(None, (task.ray(point.x) for point in points)), None)
            found = replace(ray or found, best=found.best, feasible=found.feasible, counts=found.counts + search.counts)
        return found if found.counts or found.best or found.certificate else None


def _feasibility(task: Task, past: Outcome) -> Outcome:
    """With a feasible point, or with a Farkas certificate, or with neither."""
    search, points = _search(task, past, least_violation(task.chain.qp))
    if not points:
        return Outcome(counts=search.counts)
    point = task.measure_primal(points[0].x[: task.chain.qp.n])
    if task.verifier.is_feasible(point):
        return Outcome(best=point, feasible=point, counts=search.counts)
    return replace(task.infeasible(points[0].y) or Outcome(), best=point, counts=search.counts)


def _search(task: Task, past: Outcome, qp: QP) -> tuple[Outcome, list[Solution]]:
    """By fresh copies of the user's components, if they can solve such a problem.

    It gives the best point, and after a failure the last too: a start near zero may well be the most accurate.
    """
    tol = EXACT_TOL if past.is_exact else INEXACT_TOL
    try:
        within = auxiliary(task, qp, task.setup.again(qp, tol=tol, termination="relative"))
    except PairingError:
        return Outcome(), []
    found = drive_within(within, (Trivial(), Interior(), Polish()))
    points = [found.best.solution] if found.best else []
    if found.reason in FAILED and found.path and found.path.latest:
        points.append(within.restore(found.path.newton.form.solution(found.path.latest[-1])))
    return found, points


def least_violation(qp: QP) -> QP:
    """Minimize the 1-norm of the rows' violations. At zero, x is feasible; above it, y is a Farkas certificate."""
    identity = sp.eye_array(qp.m, format="csc")
    slacks = sp.hstack([identity[:, np.isfinite(qp.row_lower)], -identity[:, np.isfinite(qp.row_upper)]])
    count = slacks.shape[1]
    return QP(
        c=np.r_[np.zeros(qp.n), np.ones(count)],
        A=stacked(qp.A.T, slacks.T).T,
        row_lower=qp.row_lower,
        row_upper=qp.row_upper,
        lower=np.r_[qp.lower, np.zeros(count)],
        upper=np.r_[qp.upper, np.full(count, np.inf)],
    )


def steepest_ray(qp: QP) -> QP:
    """Minimize cᵀd over the directions in the unit box that meet no bound and have Qd = 0."""
    curved = np.zeros(0 if qp.is_linear else qp.n)
    return QP(
        c=qp.c,
        A=stacked(qp.A, qp.Q) if curved.size else qp.A,
        row_lower=np.r_[_cone(qp.row_lower), curved],
        row_upper=np.r_[_cone(qp.row_upper), curved],
        lower=np.maximum(_cone(qp.lower), -1.0),
        upper=np.minimum(_cone(qp.upper), 1.0),
    )


def _cone(bounds: Vector) -> Vector:
    return np.where(np.isfinite(bounds), 0.0, bounds)
