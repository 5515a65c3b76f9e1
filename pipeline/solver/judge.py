"""Judges each iterate on the original problem, and says when and why the solve ends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pipeline.contracts import QP, Status, Vector
from pipeline.linalg.vectors import norm
from pipeline.newton.directions import Newton
from pipeline.newton.point import Point
from pipeline.prepare.chain import Chain
from pipeline.solver.options import Options
from pipeline.verify import certificates
from pipeline.verify.accuracy import Accuracy, Products, Solution, Verifier

WHILE_ITERATING, AFTER_SEARCH = 1e-9, 1e-6
"""Tolerances for certificates. An early iterate may be far smaller than a solution; a search's optimum is not."""


@dataclass
class Verdict:
    status: Status
    message: str
    certificate: dict[str, Vector] = field(default_factory=dict)


class Measured(NamedTuple):
    solution: Solution
    accuracy: Accuracy


class Judge:
    """Its methods take points of the transformed problem; what it keeps is in the original variables."""

    def __init__(self, original: QP, chain: Chain, options: Options) -> None:
        self.verifier, self.chain, self.options = Verifier(original), chain, options
        self.best: Measured | None = None
        self.feasible: Measured | None = None
        """The first point that met the constraints."""
        self._previous: tuple[Point | None, float] = (None, np.inf)
        self._records, self._idle = np.full(4, np.inf), 0

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        if self.chain.steps:
            solution, products = self._restore(solution), None
        accuracy = self.verifier.measure(solution, products)
        self.latest = Measured(solution, accuracy)
        if accuracy.error < (self.best.accuracy.error if self.best else np.inf):
            self.best = self.latest
        if self.feasible is None and accuracy.primal_residual <= self.options.tol:
            self.feasible = self.latest
        return accuracy

    def verdict(self, newton: Newton, point: Point) -> Verdict | None:
        """For the point that was measured last. `UNBOUNDED` here means a ray; it still takes a feasible point."""
        return (
            self._converged(lambda: _paper_error(newton, point))
            or self._certified(newton, point)
            or self._stalled(self.latest.accuracy, point.mu, newton.policy.patience)
        )

    def _converged(self, paper_error: Callable[[], float]) -> Verdict | None:
        accuracy = self.latest.accuracy
        if accuracy.error <= self.options.tol:
            return Verdict(Status.OPTIMAL, f"residuals and gap are within {self.options.tol:g}")
        if accuracy.error == np.inf:
            return Verdict(Status.NUMERICAL_ERROR, "the iterate holds NaN or infinity")
        if self.options.termination == "paper" and paper_error() <= self.options.tol:
            self.best = self.latest
            return Verdict(Status.INACCURATE, "termination=paper was met, but the relative residuals or gap exceed tol")
        return None

    def infeasible(self, y: Vector, reference: Solution, tolerance: float = AFTER_SEARCH) -> Verdict | None:
        """Check on the original problem the Farkas certificate that y suggests."""
        qp = self.chain.qp
        y = self._restore(Solution(np.zeros(qp.n), y, -(qp.A.T @ y)), homogeneous=True).y
        ATy = self.verifier.products(np.zeros(self.verifier.qp.n), y).ATy
        proof = certificates.farkas(self.verifier, y, ATy, self._restore(reference), tolerance)
        return Verdict(Status.INFEASIBLE, "a checked sum of constraints is a contradiction", proof) if proof else None

    def unbounded(self, d: Vector, reference: Solution, tolerance: float = AFTER_SEARCH) -> Verdict | None:
        """Check on the original problem the ray that d suggests."""
        qp = self.chain.qp
        d = self._restore(Solution(d, np.zeros(qp.m), np.zeros(qp.n)), homogeneous=True).x
        products = self.verifier.products(d, np.zeros(self.verifier.qp.m))
        proof = certificates.ray(self.verifier, d, products, self._restore(reference), tolerance)
        return Verdict(Status.UNBOUNDED, "the objective has no limit along a checked ray", proof) if proof else None

    def _restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, y, z = self.chain.restore(solution, homogeneous)
        return Solution(x, self.verifier.rows.admissible(y), self.verifier.variables.admissible(z))

    def _certified(self, newton: Newton, point: Point) -> Verdict | None:
        """Iterates diverge along a certificate, so they and their steps are tried: first with the products at hand."""
        error = self.latest.accuracy.error
        (previous, previous_error), self._previous = self._previous, (point, error)
        if previous is None or error < previous_error / 2:
            return None
        before = newton.form.solution(previous)
        moved = Products(*map(np.subtract, point.products, previous.products))
        if point.y.size and self.feasible is None:
            for y, ATy in ((point.y, point.products.ATy), (point.y - previous.y, moved.ATy)):
                promising = certificates.farkas(newton.verifier, y, ATy, before, WHILE_ITERATING)
                if promising and (verdict := self.infeasible(y, before, WHILE_ITERATING)):
                    return verdict
        d = point.x - previous.x
        if certificates.ray(newton.verifier, d, moved, before, WHILE_ITERATING):
            return self.unbounded(d, before, WHILE_ITERATING)
        return None

    def _stalled(self, accuracy: Accuracy, mu: float, patience: int) -> Verdict | None:
        figures = np.array([accuracy.primal_residual, accuracy.dual_residual, accuracy.gap, mu])
        improved = (figures < 0.9 * self._records) & (self._records > self.options.tol)
        self._records[improved] = figures[improved]
        self._idle = 0 if improved.any() else self._idle + 1
        return Verdict(Status.STALLED, f"no progress in {patience} iterations") if self._idle >= patience else None


def _paper_error(newton: Newton, point: Point) -> float:
    """Zanetti and Gondzio's (6), on the problem as it is solved. A right-hand side of zero counts as having norm 1."""
    form, r = newton.form, newton.form.residuals(point)
    b = np.concatenate([form.qp.row_lower[form.equality], form.bound])
    return max(r.primal_norm / (norm(b) or 1.0), r.dual_norm / (norm(form.qp.c) or 1.0), point.mu)
