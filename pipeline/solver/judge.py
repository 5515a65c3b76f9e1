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
from pipeline.prepare.scaling import Scaling
from pipeline.solver.options import Options
from pipeline.verify import certificates
from pipeline.verify.accuracy import Accuracy, Products, Solution, Verifier
from pipeline.verify.lasso import LassoVerifier, coefficients

PROMISING = 1e-4
"""An iterate is worth refining into a certificate once it rules out solutions up to its own size over this."""
NEAR = 30
"""Within this multiple of `tol` an estimate of the gap no longer rules out a verdict."""


@dataclass
class Verdict:
    status: Status
    message: str
    certificate: dict[str, Vector] = field(default_factory=dict)


class Measured(NamedTuple):
    solution: Solution
    accuracy: Accuracy
    products: Products | None


class Judge:
    """Its methods take points of the transformed problem; what it keeps is in the original variables."""

    def __init__(self, original: QP, chain: Chain, options: Options) -> None:
        self.lasso = LassoVerifier(original, options.tol) if LassoVerifier.fits(original) else None
        self.verifier, self.chain, self.options = self.lasso or Verifier(original, options.tol), chain, options
        self.best: Measured | None = None
        self.feasible: Measured | None = None
        """The first point that met the constraints."""
        self._previous: tuple[Point | None, float] = (None, np.inf)
        self._records, self._idle = np.full(4, np.inf), 0
        self._promising = PROMISING
        self._estimated: dict[str, tuple[float, Solution]] = {}
        """Of the iterates that were only estimated, the best and the first feasible one, each with its error."""
        self._cost = next((step.cost for step in chain.steps if isinstance(step, Scaling)), None)

    def estimate(self, newton: Newton, point: Point) -> Accuracy | None:
        """Figures by norms on the scaled problem, which take no product; None once the gap has come near `tol`."""
        if self._cost is None or self.best or self.options.termination in WEAKER_TESTS:
            return None
        norms, (primal, dual) = newton.verifier, newton.infeasibility(point)
        objective, size = norms.objective(point.x, point.products.Qx)
        primal, dual = primal / norms.primal_scale(point.products.Ax), dual / norms.dual_scale(point.products)
        gap = point.mu * newton.pairs / max(size, abs(objective))
        accuracy, solution = Accuracy(objective / self._cost, primal, dual, gap), newton.form.solution(point)
        if gap <= NEAR * self.options.tol or accuracy.error == np.inf:
            self._records[:] = np.inf
            return None
        if accuracy.error < self._estimated.get("best", [np.inf])[0]:
            self._estimated["best"] = accuracy.error, solution
        if primal <= self.options.tol:
            self._estimated.setdefault("feasible", (accuracy.error, solution))
        self.latest = Measured(solution, accuracy, None)
        return accuracy

    def settle(self) -> None:
        """Measure the estimated iterates that a result may need."""
        estimated, self._estimated = self._estimated, {}
        if not self.best or self.best.accuracy.error > self.options.tol:
            for _, solution in estimated.values():
                self.measure(solution)

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        if self.chain.steps:
            solution, products = self._restore(solution), None
        return self.consider(solution, products)

    def absorbed(self) -> Accuracy | None:
        """Where only the dual residual is left, try the bounds' multipliers that take it up. The gap pays for it."""
        (x, y, _), accuracy, products = latest = self.latest
        if self.lasso or not max(accuracy.primal_residual, accuracy.gap) <= self.options.tol < accuracy.dual_residual:
            return None
        products, best = products or self.verifier.products(x, y), self.best
        z = self.verifier.variables.admissible(products.Qx + self.verifier.qp.c - products.ATy)
        if self.consider(Solution(x, y, z), products).error <= self.options.tol:
            return self.latest.accuracy
        self.latest, self.best = latest, best
        return None

    def consider(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """Measure a point of the original problem."""
        if self.lasso:
            w = coefficients(solution.x)
            solution, products = self.lasso.split(w, products.Qx[: w.size] if products else self.lasso.gram(w))
        accuracy = self.verifier.measure(solution, products)
        self.latest = Measured(solution, accuracy, products)
        if accuracy.error < (self.best.accuracy.error if self.best else np.inf):
            self.best = self.latest
        if self.feasible is None and accuracy.primal_residual <= self.options.tol:
            self.feasible = self.latest if self.verifier.is_feasible(solution.x) else None
        return accuracy

    def verdict(self, newton: Newton, point: Point) -> Verdict | None:
        """For the point that was measured last. `UNBOUNDED` here means a ray; it still takes a feasible point."""
        mu, patience = self._open_mu(newton, point), newton.policy.patience
        if mu == np.inf and newton.is_exact and newton.pairs:  # exact directions with nothing left to close
            patience //= 3
        return (
            self._converged(lambda: WEAKER_TESTS[self.options.termination](newton, point))
            or self._certified(newton, point)
            or self._stalled(self.latest.accuracy, mu, patience)
        )

    def _converged(self, paper_error: Callable[[], float]) -> Verdict | None:
        accuracy = self.latest.accuracy
        if accuracy.error <= self.options.tol:
            return self.optimal()
        if accuracy.error == np.inf:
            return Verdict(Status.NUMERICAL_ERROR, "the iterate holds NaN or infinity")
        if (test := self.options.termination) in WEAKER_TESTS and paper_error() <= self.options.tol:
            self.best = self.latest
            message = f"termination={test} was met, but the relative residuals or gap exceed tol"
            return Verdict(Status.INACCURATE, message)
        return None

    def optimal(self) -> Verdict:
        return Verdict(Status.OPTIMAL, f"residuals and gap are within {self.options.tol:g}")

    def infeasible(self, y: Vector, /) -> Verdict | None:
        """Check on the original problem the Farkas certificate that y suggests."""
        qp = self.chain.qp
        y = self._restore(Solution(np.zeros(qp.n), y, -(qp.A.T @ y)), homogeneous=True).y
        proof = certificates.farkas(self.verifier, y)
        return Verdict(Status.INFEASIBLE, "a checked sum of constraints is a contradiction", proof) if proof else None

    def unbounded(self, d: Vector, /) -> Verdict | None:
        """Check on the original problem the ray that d suggests."""
        qp = self.chain.qp
        d = self._restore(Solution(d, np.zeros(qp.m), np.zeros(qp.n)), homogeneous=True).x
        proof = certificates.ray(self.verifier, d)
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
        d, norms = point.x - previous.x, newton.verifier
        candidates = [(certificates.ray_defect(norms, d, moved, before), self.unbounded, d)]
        if point.y.size and self.feasible is None and "feasible" not in self._estimated:
            for y, ATy in ((point.y, point.products.ATy), (point.y - previous.y, moved.ATy)):
                candidates.append((certificates.farkas_defect(norms, y, ATy, before), self.infeasible, y))
        promising = self._promising
        for defect, check, vector in reversed(candidates):
            if defect < promising:
                if verdict := check(vector):
                    return verdict
                self._promising /= 3  # a check costs many products, so each failure raises the bar
        return None

    def _open_mu(self, newton: Newton, point: Point) -> float:
        """μ, whose fall is no progress once it is negligible beside the objective."""
        size = newton.verifier.objective(point.x, point.products.Qx)[1]
        return point.mu if point.mu * newton.pairs > self.options.tol * size else np.inf

    def _stalled(self, accuracy: Accuracy, mu: float, patience: int) -> Verdict | None:
        self._idle += 1
        for k, figure in enumerate((accuracy.primal_residual, accuracy.dual_residual, accuracy.gap, mu)):
            if figure < 0.9 * self._records[k] and self._records[k] > self.options.tol:
                self._records[k], self._idle = figure, 0
        return Verdict(Status.STALLED, f"no progress in {patience} iterations") if self._idle >= patience else None


def _paper_error(newton: Newton, point: Point) -> float:
    """Zanetti and Gondzio's (6), on the problem as it is solved. A right-hand side of zero counts as having norm 1."""
    form, r = newton.form, newton.form.residuals(point)
    b = np.concatenate([form.qp.row_lower[form.equality], form.bound])
    return max(r.primal_norm / (norm(b) or 1.0), r.dual_norm / (norm(form.qp.c) or 1.0), point.mu)


def _complementarity(newton: Newton, point: Point) -> float:
    """μ / (1 + |objective|), the only test of Fountoulakis, Gondzio and Zhlobich's code. It ignores the residuals."""
    return point.mu / (1 + abs(newton.verifier.objective(point.x, point.products.Qx)[0]))


WEAKER_TESTS = {"paper": _paper_error, "complementarity": _complementarity}
