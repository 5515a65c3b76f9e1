"""The problem as the interior point method sees it.

Write v = (x, Ax), and let B pick from v, with sign +1 or −1, the entry that each finite lower or upper bound limits;
equality rows E are kept apart. The central path is

    A_E x = b,    Bv − s = bound,    Qx + c − Aᵀy − (Bᵀz)_x = 0,    SZe = μe,

and the multiplier of an inequality row is y_i = (Bᵀz)_i. Free and boxed variables need no special form.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.contracts import QP, Direction, Iterate, Steps, Vector
from pipeline.linalg.meter import timed
from pipeline.linalg.products import Multiplier, count_saddle_products, saddle_products
from pipeline.linalg.vectors import dot, norm, stepped
from pipeline.newton import kernels
from pipeline.newton.point import NO_STEPS, Point
from pipeline.verify.accuracy import Products, Solution

OLDEST = 7
"""Steps after which a recurred Qx is computed afresh, lest its rounding errors add up."""


class TimedMultiplier(Multiplier):
    __matmul__ = timed("products")(Multiplier.__matmul__)


@dataclass
class Residuals:
    rows: Vector
    """b − Ax on the equality rows, and zero on the others."""
    slacks: Vector
    """bound + s − Bv."""
    dual: Vector
    """Qx + c − Aᵀy − (Bᵀz)_x."""

    @property
    def primal_norm(self) -> float:
        return math.hypot(norm(self.rows), norm(self.slacks))

    @property
    def dual_norm(self) -> float:
        return norm(self.dual)


class Form:
    """Built on a problem that minimizes, and whose rows each have a finite bound."""

    recurs = False
    """Whether a step takes its Qx from the direction's QΔx. It is for a problem with no rows."""

    def __init__(self, qp: QP) -> None:
        self.qp, self.n, self.m = qp, qp.n, qp.m
        self.Q, self.A = TimedMultiplier(qp.Q), TimedMultiplier(qp.A)
        self.AT = self.A.transposed()
        self.passes: list[Multiplier] = []
        """Operators of which one product is a whole pass, made without the three above."""
        self.equality = qp.row_lower == qp.row_upper
        self.is_inequality = ~self.equality
        self.inequalities = self.is_inequality.nonzero()[0]
        lower = np.concatenate([qp.lower, np.where(self.equality, -np.inf, qp.row_lower)])
        upper = np.concatenate([qp.upper, np.where(self.equality, np.inf, qp.row_upper)])
        below, above = np.isfinite(lower).nonzero()[0], np.isfinite(upper).nonzero()[0]
        self.index = np.concatenate([below, above]).astype(np.uint32)
        self.sign = np.array([1, -1], np.int8).repeat([below.size, above.size])
        self.bound = np.concatenate([lower[below], -upper[above]])
        self.layout = self.index, self.sign, self.equality
        self.pairs, self.bounds_variables = self.index.size, bool((self.index < self.n).any())

    @property
    def operator_products(self) -> int:
        """One product is one pass with Q, A and Aᵀ, or with those of them that are needed."""
        return max(self.Q.count, self.A.count, self.AT.count) + sum(operator.count for operator in self.passes)

    def count_gram_product(self) -> None:
        """For a kernel that multiplies by A and Aᵀ in one pass."""
        self.A.count += 1
        self.AT.count += 1

    def count_product(self) -> None:
        """For a kernel that multiplies by all three."""
        count_saddle_products(self.Q, self.A, self.AT)

    @timed("products")
    def multiply(self, x: Vector, y: Vector) -> Products:
        return Products(*saddle_products(self.Q, self.A, self.AT, x, y))

    def gather(self, x: Vector, Ax: Vector) -> Vector:
        """Bv."""
        return kernels.gather(self.index, self.sign, np.concatenate([x, Ax]) if self.inequalities.size else x)

    def signed_sums(self, values: Vector) -> tuple[Vector, Vector]:
        """Bᵀvalues, as its parts for the variables and for the rows."""
        return self.split(kernels.scatter(self.index, self.sign, values, self.n + self.m))

    def barrier(self, p: Iterate) -> tuple[Vector, Vector]:
        """The diagonal BᵀS⁻¹ZB, in the same two parts."""
        kernels.barrier(self.index, self.sign, p.s, p.z, total := np.empty(self.n + self.m))
        return self.split(total)

    def split(self, v: Vector) -> tuple[Vector, Vector]:
        return v[: self.n], v[self.n :]

    def point(self, x: Vector, y: Vector, s: Vector, z: Vector, steps: Steps = NO_STEPS) -> Point:
        """The point with these parts and freshly computed products. Only the equality rows of `y` are read."""
        kernels.multipliers(*self.layout, z, y := np.array(y, float), on_variables := np.empty(self.n))
        return Point(x, y, s, z, self.multiply(x, y), on_variables, steps)

    def advance(self, p: Point, d: Direction, steps: Steps) -> Point:
        primal, dual = steps
        x, s, z = stepped(p.x, primal, d.x), stepped(p.s, primal, d.s), stepped(p.z, dual, d.z)
        if self.recurs and d.products and p.age < OLDEST and _is_product(d.products[0], d.x, p):
            products = p.products._replace(Qx=stepped(p.products.Qx, primal, d.products[0]))
            return Point(x, p.y, s, z, products, self.signed_sums(z)[0], steps, p.age + 1)
        return self.point(x, stepped(p.y, dual, d.y), s, z, steps)

    def solution(self, p: Point) -> Solution:
        return Solution(p.x, p.y, p.multipliers)

    def residuals(self, p: Point) -> Residuals:
        r, (Qx, Ax, ATy) = self._blank(), p.products
        kernels.infeasibility(*self.layout, self.qp.row_lower, self.bound, p.x, Ax, p.s, 1.0, r.rows, r.slacks)
        kernels.stationarity(self.qp.c, 1.0, Qx, 1.0, ATy, p.multipliers, r.dual)
        return r

    def residuals_after(self, r: Residuals, d: Direction, steps: Steps) -> Residuals:
        """The residuals at the end of a step. They are linear in it, so the direction's by-products suffice."""
        after, (Qdx, Adx, ATdy) = self._blank(), d.products or self.multiply(d.x, d.y)
        kernels.infeasibility(*self.layout, r.rows, r.slacks, d.x, Adx, d.s, steps.primal, after.rows, after.slacks)
        kernels.stationarity(r.dual, steps.primal, Qdx, steps.dual, ATdy, self.signed_sums(d.z)[0], after.dual)
        return after

    def _blank(self) -> Residuals:
        return Residuals(np.empty(self.m), np.empty(self.pairs), np.empty(self.n))


def _is_product(Qdx: Vector, dx: Vector, p: Point) -> bool:
    """A method may have changed Δx since its product was taken. If not, xᵀ(QΔx) = (Qx)ᵀΔx."""
    return math.isclose(dot(p.x, Qdx), dot(p.products.Qx, dx), rel_tol=1e-6)
