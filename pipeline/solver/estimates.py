"""Cheap figures for the early iterates of a large problem, which spare a postsolve and a product in each iteration."""

import numpy as np

from pipeline.newton.directions import Newton
from pipeline.newton.point import Point
from pipeline.solver.stage import Task
from pipeline.verify.accuracy import Accuracy, Solution

LARGE = 100_000
"""Variables and nonzeros. Up to this size a solve takes a second or so, and extra passes over the data are cheap."""
NEAR = 30
"""Within this multiple of `tol`, an approximate gap no longer rules out that the point is optimal."""


class Estimates:
    def __init__(self, task: Task, newton: Newton) -> None:
        self.newton, self.tol, self.scaling = newton, task.options.tol, task.chain.scaling
        self.is_on = bool(self.scaling) and task.chain.size > LARGE and task.options.termination == "relative"
        self.least_error = np.inf
        self.kept: dict[str, Solution] = {}
        """The best of the estimated iterates and the first feasible one, which a failed solve must still measure."""

    def of(self, point: Point) -> Accuracy | None:
        """By norms on the scaled problem. None from the first iterate whose gap is near `tol`."""
        if not (self.is_on and self.scaling):
            return None
        newton, norms, (primal, dual) = self.newton, self.newton.verifier, self.newton.infeasibility(point)
        objective, size = norms.objective(point.x, point.products.Qx)
        primal, dual = primal / norms.primal_scale(point.products.Ax), dual / norms.dual_scale(point.products)
        gap = point.mu * newton.pairs / max(size, abs(objective))
        accuracy = Accuracy(objective / self.scaling.cost, primal, dual, gap)
        if gap <= NEAR * self.tol or accuracy.error == np.inf:
            self.is_on = False
            return None
        if accuracy.error < self.least_error:
            self.least_error, self.kept["best"] = accuracy.error, newton.form.solution(point)
        if primal <= self.tol:
            self.kept.setdefault("feasible", newton.form.solution(point))
        return accuracy
