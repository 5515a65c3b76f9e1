"""Relative residuals and gap. `docs/mathematics.md` gives the formulas and the reasons for their denominators."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Vector
from pipeline.linalg.vectors import dot, largest

CANCELLATION = 1e-6
"""No sum is measured against less than this share of its terms: at tol = 1e-8 that asks for 14 of their digits."""


class Solution(NamedTuple):
    x: Vector
    y: Vector
    z: Vector


class Products(NamedTuple):
    Qx: Vector
    Ax: Vector
    ATy: Vector


@dataclass(frozen=True)
class Accuracy:
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float

    @property
    def error(self) -> float:
        """The largest of the three figures; infinite if one is NaN."""
        figures = (self.primal_residual, self.dual_residual, self.gap)
        return max(figures) if np.isfinite(sum(figures)) else np.inf


class Box:
    """The set lower ≤ v ≤ upper, and its multipliers: positive ones belong to lower bounds, negative to upper."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = lower, upper
        self.has_lower, self.has_upper = np.isfinite(lower), np.isfinite(upper)
        self.finite_lower = np.where(self.has_lower, lower, 0.0)
        self.finite_upper = np.where(self.has_upper, upper, 0.0)
        self.size = max(largest(self.finite_lower), largest(self.finite_upper))

    def violation(self, v: Vector) -> Vector:
        return np.maximum(np.maximum(self.lower - v, v - self.upper), 0.0)

    def admissible(self, multipliers: Vector) -> Vector:
        """The multipliers, with those of infinite bounds set to zero."""
        return np.where(np.where(multipliers > 0, self.has_lower, self.has_upper), multipliers, 0.0)

    def bound_of(self, multipliers: Vector) -> Vector:
        return np.where(multipliers > 0, self.finite_lower, self.finite_upper)


class Verifier:
    """Measures points against one minimization problem."""

    def __init__(self, qp: QP) -> None:
        self.qp = qp
        self.rows, self.variables = Box(qp.row_lower, qp.row_upper), Box(qp.lower, qp.upper)
        self.AT = qp.A.T
        self.absolute_A = abs(qp.A) if sp.issparse(qp.A) and qp.m else None
        self.absolute_AT = None if self.absolute_A is None else self.absolute_A.T
        # Where a denominator would vanish it rests on a floor, which is 1 unless the problem's own data are smaller.
        diagonal = qp.diagonal()
        self.primal_floor = min(1.0, max(self.rows.size, self.variables.size) or 1.0)
        curvature = 0.0 if diagonal is None else largest(diagonal) * self.primal_floor
        self.cost = largest(qp.c)
        self.dual_floor = min(1.0, self.cost or curvature or 1.0)
        self.objective_floor = 1e-4 * self.primal_floor * self.dual_floor

    def products(self, x: Vector, y: Vector) -> Products:
        return Products(*(np.ascontiguousarray(v, float) for v in (self.qp.Q @ x, self.qp.A @ x, self.AT @ y)))

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """`solution` must have admissible multipliers, and `products`, if given, must have been computed from it."""
        x, y, z = solution
        Qx, Ax, ATy = products = products or self.products(x, y)
        objective, scale = self.objective(x, Qx)
        stationarity = Qx + self.qp.c - ATy - z
        # The primal minus the dual objective is the sum of these three, which must not be allowed to cancel.
        slackness = dot(y, Ax - self.rows.bound_of(y)), dot(z, x - self.variables.bound_of(z)), dot(x, stationarity)
        gap = max(abs(sum(slackness)), abs(slackness[0] + slackness[1]))
        size = self.dual_scale(products)
        if self.absolute_AT is not None:
            size = _attainable(size, self.absolute_AT @ np.abs(y))
        return Accuracy(
            objective,
            self.primal_residual(x, Ax),
            largest(stationarity / size),
            gap / scale,
        )

    def objective(self, x: Vector, Qx: Vector) -> tuple[float, float]:
        """The objective, and the size against which the gap is relative: a large offset does not inflate it."""
        linear, quadratic, offset = dot(self.qp.c, x), 0.5 * dot(x, Qx), self.qp.offset
        value = linear + quadratic
        terms = dot(np.abs(self.qp.c), np.abs(x)) + abs(quadratic)
        scale = max(min(abs(value), abs(value + offset)), self.objective_floor, CANCELLATION * terms)
        return value + offset, scale

    def primal_residual(self, x: Vector, Ax: Vector) -> float:
        """The worst violation, each relative to its own row or bound, so that a large one hides no other."""
        size = self.primal_scale(Ax)
        if self.absolute_A is not None:
            terms = self.absolute_A @ np.abs(x)
            size = _attainable(np.clip(terms, self.primal_floor, size), terms)
        rows = self.rows.violation(Ax) / size
        return max(largest(self.variables.violation(x) / np.maximum(np.abs(x), self.primal_floor)), largest(rows))

    def primal_scale(self, Ax: Vector) -> float:
        return max(largest(Ax), self.primal_floor)

    def dual_scale(self, products: Products) -> float:
        return max(largest(products.Qx), largest(products.ATy), self.cost, self.dual_floor)


def _attainable(size: Any, terms: Vector) -> Vector:
    """`size`, raised for sums that cancel; but not without limit, or a diverging iterate would excuse any residual."""
    return np.minimum(np.maximum(size, CANCELLATION * terms), 1e4 * size)
