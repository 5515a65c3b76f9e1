"""Judges each iterate on the original problem, and says when and why the solve ends."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.contracts import QP, Status, Vector
from pipeline.linalg.vectors import norm
from pipeline.newton.directions import Newton
from pipeline.newton.point import Point
from pipeline.prepare.chain import Chain
from pipeline.solver.options import Options
from pipeline.verify import certificates
from pipeline.verify.accuracy import Accuracy, Products, Solution, Verifier

PATIENCE = 20
"""A run has stalled when this many iterations have improved none of its measures by a tenth."""


@dataclass
class Verdict:
    status: Status
    message: str
    certificate: dict[str, Vector] = field(default_factory=dict)


class Judge:
    def __init__(self, original: QP, chain: Chain, options: Options) -> None:
        self.verifier, self.chain, self.options = Verifier(original), chain, options
        self.best: tuple[Solution, Accuracy] | None = None
        self.feasible: tuple[Solution, Accuracy] | None = None
        """The first iterate that met the constraints."""
        self.restart()

    def restart(self) -> None:
        self._previous: Point | None = None
        self._records, self._idle = np.full(4, np.inf), 0

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """Measure a solution of the transformed problem, and keep it if it is the best so far."""
        if self.chain.steps:
            x, y, z = self.chain.restore(solution)
            solution, products = (
                Solution(x, self.verifier.rows.admissible(y), self.verifier.variables.admissible(z)),
                None,
            )
        accuracy = self.verifier.measure(solution, products)
        self.latest = solution, accuracy
        if accuracy.error < (self.best[1].error if self.best else np.inf):
            self.best = self.latest
        if self.feasible is None and accuracy.primal_residual <= self.options.tol:
            self.feasible = self.latest
        return accuracy

    def verdict(self, newton: Newton, point: Point) -> Verdict | None:
        """For the point that was measured last. `UNBOUNDED` here means a ray; it still takes a feasible point."""
        accuracy = self.latest[1]
        if accuracy.error <= self.options.tol:
            return Verdict(Status.OPTIMAL, f"residuals and gap are within {self.options.tol:g}")
        if accuracy.error == np.inf:
            return Verdict(Status.NUMERICAL_ERROR, "the iterate holds NaN or infinity")
        if self.options.termination == "paper" and _meets_paper_test(newton, point, self.options.tol):
            self.best = self.latest
            return Verdict(Status.INACCURATE, "termination=paper was met, but the relative residuals or gap exceed tol")
        return self._certified(newton, point) or self._stalled(accuracy, point)

    def infeasible(self, y: Vector) -> Verdict | None:
        """Check, on the original problem, the Farkas certificate that the transformed problem's y suggests."""
        qp = self.chain.qp
        y = self.chain.restore(Solution(np.zeros(qp.n), y, -(qp.A.T @ y)), homogeneous=True).y
        y = self.verifier.rows.admissible(y)
        proof = certificates.farkas(self.verifier, y, self.verifier.AT @ y, self.latest[0].x)
        return (
            Verdict(Status.INFEASIBLE, "a checked combination of the constraints is contradictory", proof)
            if proof
            else None
        )

    def _unbounded(self, d: Vector) -> Verdict | None:
        qp = self.chain.qp
        d = self.chain.restore(Solution(d, np.zeros(qp.m), np.zeros(qp.n)), homogeneous=True).x
        products = self.verifier.products(d, np.zeros(self.verifier.qp.m))
        proof = certificates.ray(self.verifier, d, products, self.latest[0])
        return (
            Verdict(Status.UNBOUNDED, "the objective improves without end along a checked ray", proof)
            if proof
            else None
        )

    def _certified(self, newton: Newton, point: Point) -> Verdict | None:
        """Iterates diverge along a certificate, so the last step is tried as one: first with the products at hand."""
        previous, self._previous = self._previous, point
        if previous is None:
            return None
        moved = Products(*map(np.subtract, point.products, previous.products))
        if point.y.size and self.feasible is None:
            for y, ATy in ((point.y, point.products.ATy), (point.y - previous.y, moved.ATy)):
                if certificates.farkas(newton.verifier, y, ATy, point.x) and (verdict := self.infeasible(y)):
                    return verdict
        d = point.x - previous.x
        if self.latest[1].dual_residual > self.options.tol and certificates.ray(
            newton.verifier, d, moved, newton.form.solution(point)
        ):
            return self._unbounded(d)
        return None

    def _stalled(self, accuracy: Accuracy, point: Point) -> Verdict | None:
        figures = np.array([accuracy.primal_residual, accuracy.dual_residual, accuracy.gap, point.mu])
        improved = (figures < 0.9 * self._records) & (self._records > self.options.tol)
        self._records[improved] = figures[improved]
        self._idle = 0 if improved.any() else self._idle + 1
        return Verdict(Status.STALLED, f"no progress in {PATIENCE} iterations") if self._idle >= PATIENCE else None


def _meets_paper_test(newton: Newton, point: Point, tol: float) -> bool:
    """Zanetti and Gondzio's (6), on the problem as it is solved. A right-hand side of zero counts as having norm 1."""
    form, r = newton.form, newton.form.residuals(point)
    b = np.concatenate([form.qp.row_lower[form.equality], form.bound])
    return max(r.primal_norm / (norm(b) or 1.0), r.dual_norm / (norm(form.qp.c) or 1.0), point.mu) <= tol
