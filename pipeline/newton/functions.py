"""An NLP as the interior point method sees it: the notation of `form.py`, with ∇f(x) for Qx + c and c(x) for Ax."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from pipeline.contracts import Matrix, Steps, Structure, Vector
from pipeline.contracts.nlp import inside
from pipeline.newton.form import Form, Residuals, TimedMultiplier
from pipeline.newton.point import NO_STEPS, Point
from pipeline.verify.accuracy import Products, Solution
from pipeline.verify.first_order import ROUNDING, Evaluation

STEEPEST = 100.0
"""Scaling brings the entries of the Jacobian at the start down to this."""


@dataclass
class NonlinearPoint(Point):
    """Its `products` are ∇f(x), c(x) and J(x)ᵀy."""

    at: Evaluation = field(kw_only=True)


class NonlinearForm(Form):
    """`qp` holds the bounds, and the Hessian and Jacobian of the latest `model`.

    The rows are scaled, and those without a bound are left out. A fixed variable keeps its place, so that structure
    stays valid: it has no bounds, no entries in A, and a row of the identity in Q.
    """

    def __init__(self, start: Evaluation, row_sizes: Vector | None) -> None:
        """With `row_sizes` the rows are scaled, to sizes between 1 and `STEEPEST`."""
        self.nlp = nlp = start.nlp
        self.latest, self.movable = start, nlp.lower < nlp.upper
        self.kept = np.isfinite(nlp.row_lower) | np.isfinite(nlp.row_upper)
        self.weights: Vector = self.kept.astype(float)
        if row_sizes is not None:
            self.weights *= np.clip(row_sizes, 1.0, STEEPEST) / row_sizes
        self.select = sp.diags_array(self.weights, format="csr")[self.kept]
        qp = nlp.outline.replace(
            A=self.jacobian(start),
            row_lower=self.select @ nlp.row_lower,
            row_upper=self.select @ nlp.row_upper,
            lower=np.where(self.movable, nlp.lower, -np.inf),
            upper=np.where(self.movable, nlp.upper, np.inf),
        )
        super().__init__(qp)
        self.sides = np.maximum(np.bincount(self.index, minlength=self.n + self.m)[self.n :], 1)

    def at(self, x: Vector) -> Evaluation:
        """Rounding, or an inexact direction, may have left x just outside its bounds."""
        x = np.clip(x, self.nlp.lower, self.nlp.upper)
        if not np.array_equal(x, self.latest.x):
            self.latest = Evaluation(self.nlp, x)
        return self.latest

    def jacobian(self, at: Evaluation) -> Matrix:
        J = at.jacobian if np.all(self.weights == 1) else _like(at.jacobian, self.select) @ at.jacobian
        return _canonical(J if self.movable.all() else J @ _like(J, sp.diags_array(1.0 * self.movable)))

    def model(self, at: Evaluation, hessian: Matrix, structure: tuple[Structure, ...]) -> None:
        if not self.movable.all():
            keep, fixed = (_like(hessian, sp.diags_array(1.0 * mask)) for mask in (self.movable, ~self.movable))
            hessian = keep @ hessian @ keep + fixed
        self.qp = qp = self.qp.replace(Q=_canonical(hessian), A=self.jacobian(at), structure=structure)
        counts = self.Q.count, self.A.count, self.AT.count
        self.Q, self.A = TimedMultiplier(qp.Q), TimedMultiplier(qp.A)
        self.AT = self.A.transposed()
        self.Q.count, self.A.count, self.AT.count = counts

    def pull(self, at: Evaluation, y: Vector) -> Vector:
        """Jᵀy."""
        return self.movable * (at.jacobian.T @ self.original(y))

    def original(self, y: Vector) -> Vector:
        """The multipliers of the user's rows."""
        original = np.zeros(self.nlp.m)
        original[self.kept] = y
        return self.weights * original

    def rows(self, at: Evaluation) -> Vector:
        return (self.weights * at.constraints)[self.kept]

    def products(self, at: Evaluation, y: Vector) -> Products:
        return Products(self.movable * at.gradient, self.rows(at), self.pull(at, y))

    def point(self, x: Vector, y: Vector, s: Vector, z: Vector, steps: Steps = NO_STEPS) -> NonlinearPoint:
        at, (on_variables, on_rows) = self.at(x), self.signed_sums(z)
        y = np.where(self.equality, y, on_rows)
        return NonlinearPoint(at.x, y, s, z, self.products(at, y), on_variables, steps, at=at)

    def centred(self, x: Vector, mu: float, margin: Vector | float) -> NonlinearPoint:
        """The point near x whose slacks keep this margin, with sz = μ. Each variable and row may have its own."""
        own, of_rows = self.split(np.broadcast_to(margin, self.n + self.m))
        at = self.at(inside(x, self.nlp.lower, self.nlp.upper, own))
        at = self.at(x) if at.undefined() else at
        qp = self.qp
        x, rows = inside(at.x, qp.lower, qp.upper, own), inside(self.rows(at), qp.row_lower, qp.row_upper, of_rows)
        s = np.maximum(self.gather(x, rows) - self.bound, ROUNDING * np.abs(self.bound))
        return self.point(at.x, np.zeros(self.m), s, mu / s)

    def solution(self, p: Point) -> Solution:
        """In the user's terms. The multiplier of a fixed variable is whatever is left of its gradient."""
        assert isinstance(p, NonlinearPoint)
        y, z = self.original(p.y), p.multipliers
        return Solution(
            p.x, y, z if self.movable.all() else np.where(self.movable, z, p.at.gradient - p.at.jacobian.T @ y)
        )

    def by_rows(self, of_pairs: Vector) -> Vector:
        """The t with Bt = `of_pairs` on the inequality rows. The two slacks of a range always move as one."""
        return self.signed_sums(of_pairs)[1] / self.sides

    def residuals(self, p: Point) -> Residuals:
        gradient, rows, pull = p.products
        return Residuals(*infeasibilities(self, p.x, rows, p.s), gradient - pull - p.multipliers)


def infeasibilities(form: Form, x: Vector, rows: Vector, s: Vector) -> tuple[Vector, Vector]:
    """The first two `Residuals` where the rows have these values, without the rounding errors of far bounds."""
    slacks = form.bound + s - form.gather(x, rows)
    slacks[np.abs(slacks) <= ROUNDING * s] = 0.0
    return np.where(form.equality, form.qp.row_lower - rows, 0.0), slacks


def _like(M: Matrix, factor: Matrix) -> Matrix:
    return sp.csr_array(factor) if sp.issparse(M) else aslinearoperator(factor)


def _canonical(M: Matrix) -> Matrix:
    """As a `QP` stores it."""
    if sp.issparse(M):
        M.sum_duplicates()
        M.eliminate_zeros()
    return M
