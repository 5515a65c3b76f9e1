"""The tests that end an interior point method's iterations."""

from collections.abc import Callable

import numpy as np

from pipeline.linalg.vectors import norm, stepped
from pipeline.newton.directions import Newton
from pipeline.newton.point import Point
from pipeline.solver.stage import Outcome, Reason, Task
from pipeline.verify import certificates
from pipeline.verify.accuracy import Accuracy, Norms, Products, Solution


def converged(task: Task, accuracy: Accuracy, weaker_error: Callable[[], float]) -> Outcome | None:
    """`weaker_error` is that of the paper's test which `termination` names."""
    error, tol, test = accuracy.error, task.options.tol, task.options.termination
    if error <= tol:
        return Outcome(Reason.CONVERGED)
    if error == np.inf:
        return Outcome(Reason.BREAKDOWN, "the iterate holds NaN or infinity")
    if test != "relative" and weaker_error() <= tol:
        return Outcome(Reason.WEAKER_TEST, f"termination={test} was met, but the relative residuals or gap exceed tol")
    return None


def paper_error(newton: Newton, point: Point) -> float:
    """Zanetti and Gondzio's (6), on the problem as it is solved. A right-hand side of zero counts as having norm 1."""
    form, r = newton.form, newton.form.residuals(point)
    b = np.concatenate([form.qp.row_lower[form.equality], form.bound])
    return max(r.primal_norm / (norm(b) or 1.0), r.dual_norm / (norm(form.qp.c) or 1.0), point.mu)


def complementarity(newton: Newton, point: Point) -> float:
    """μ / (1 + |objective|), the only test of Fountoulakis, Gondzio and Zhlobich's code. It ignores the residuals."""
    return point.mu / (1 + abs(newton.verifier.objective(point.x, point.products.Qx)[0]))


WEAKER_TESTS = {"paper": paper_error, "complementarity": complementarity}


class Divergence:
    """Iterates diverge along a certificate, so they and their steps are screened with the products at hand."""

    def __init__(self, task: Task, norms: Norms) -> None:
        self.task, self.norms, self.error = task, norms, np.inf
        self.previous: Point | None = None
        self.promising = 1e-4
        """A vector is refined into a certificate once it rules out solutions up to the iterate's size over this."""

    def certificate(self, point: Point, error: float, is_feasible: bool) -> Outcome | None:
        previous, has_gained = self.previous, error < self.error / 2
        self.previous, self.error = point, error
        if previous is None or has_gained:
            return None
        before, norms, d = (
            Solution(previous.x, previous.y, previous.multipliers),
            self.norms,
            stepped(point.x, -1.0, previous.x),
        )
        moved = Products(*(stepped(new, -1.0, old) for new, old in zip(point.products, previous.products, strict=True)))
        candidates = [(certificates.ray_defect(norms, d, moved, before), self.task.ray, d)]
        if point.y.size and not is_feasible:
            for y, ATy in ((point.y, point.products.ATy), (stepped(point.y, -1.0, previous.y), moved.ATy)):
                candidates.append((certificates.farkas_defect(norms, y, ATy, before), self.task.infeasible, y))
        promising = self.promising
        for defect, check, vector in reversed(candidates):
            if defect < promising:
                if outcome := check(vector):
                    return outcome
                self.promising /= 3  # a check costs many products, so each failure raises the bar
        return None
