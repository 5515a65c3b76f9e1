"""Relative residuals and gap. `docs/mathematics.md` gives the formulas and the reasons for their denominators."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Vector
from pipeline.linalg.products import Multiplier
from pipeline.linalg.vectors import dot, largest
from pipeline.verify.box import Box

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
        return max(figures) if math.isfinite(sum(figures) + self.objective) else math.inf


class Verifier:
    """Measures points against one minimization problem."""

    def __init__(self, qp: QP) -> None:
        self.qp = qp
        self.rows, self.variables = Box(qp.row_lower, qp.row_upper), Box(qp.lower, qp.upper)
        self.absolute_c, self.cost = np.abs(qp.c), largest(qp.c)
        self.has_terms = sp.issparse(qp.A) and qp.m > 0
        # Where a denominator would vanish it rests on a floor, which is 1 unless the problem's own data are smaller.
        diagonal = qp.diagonal()
        self.primal_floor = min(1.0, max(self.rows.size, self.variables.size) or 1.0)
        curvature = 0.0 if diagonal is None else largest(diagonal) * self.primal_floor
        self.dual_floor = min(1.0, self.cost or curvature or 1.0)
        self.objective_floor = 1e-4 * self.primal_floor * self.dual_floor

    def products(self, x: Vector, y: Vector) -> Products:
        Q, A, AT = self._matrices
        return Products(Q @ x, A @ x, AT @ y)

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """`solution` must have admissible multipliers, and `products`, if given, must have been computed from it."""
        x, y, z = solution
        Qx, Ax, ATy = products = products or self.products(x, y)
        objective, objective_scale = self.objective(x, Qx)
        stationarity = Qx + self.qp.c - ATy - z
        # The primal minus the dual objective is slackness + xᵀstationarity, and the second must not hide the first.
        slackness = self.rows.slackness(Ax, y) + self.variables.slackness(x, z)
        gap = max(abs(slackness), abs(slackness + dot(x, stationarity))) / objective_scale
        return Accuracy(objective, self._primal_residual(x, Ax), self._dual_residual(stationarity, y, products), gap)

    def objective(self, x: Vector, Qx: Vector) -> tuple[float, float]:
        """The objective, and the size against which the gap is relative: a large offset does not inflate it."""
        quadratic, offset = 0.5 * dot(x, Qx), self.qp.offset
        value = dot(self.qp.c, x) + quadratic
        terms = dot(self.absolute_c, np.abs(x)) + abs(quadratic)
        return value + offset, max(min(abs(value), abs(value + offset)), self.objective_floor, CANCELLATION * terms)

    def primal_scale(self, Ax: Vector) -> float:
        return max(largest(Ax), self.primal_floor)

    def dual_scale(self, products: Products) -> float:
        return max(largest(products.Qx), largest(products.ATy), self.cost, self.dual_floor)

    def _primal_residual(self, x: Vector, Ax: Vector) -> float:
        """The worst violation, each relative to its own row or bound, so that a large one hides no other."""
        size = np.full(Ax.size, self.primal_scale(Ax))
        if self.has_terms:
            terms = self._absolute_matrices[0] @ np.abs(x)
            size = _attainable(np.minimum(np.maximum(terms, self.primal_floor), size), terms)
        return max(self.variables.violation(x, x, self.primal_floor), self.rows.violation(Ax, size, 0.0))

    def _dual_residual(self, stationarity: Vector, y: Vector, products: Products) -> float:
        size = self.dual_scale(products)
        if self.has_terms:
            return largest(stationarity / _attainable(size, self._absolute_matrices[1] @ np.abs(y)))
        return largest(stationarity) / size

    @cached_property
    def _matrices(self) -> list[Multiplier]:
        return [Multiplier(M) for M in (self.qp.Q, self.qp.A, self.qp.A.T)]

    @cached_property
    def _absolute_matrices(self) -> list[Multiplier]:
        absolute = abs(self.qp.A)
        return [Multiplier(absolute), Multiplier(absolute.T)]


def _attainable(size: Vector | float, terms: Vector) -> Vector:
    """`size`, raised for sums that cancel; but not without limit, or a diverging iterate would excuse any residual."""
    return np.minimum(np.maximum(size, CANCELLATION * terms), 1e4 * size)
