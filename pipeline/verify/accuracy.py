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
from pipeline.verify.units import Units, natural_units
from pipeline.verify.yardstick import CANCELLATION, Yardstick, largest_scaled

UNSIGNED = 0.03
"""The gap is at least this share of the sum of its terms' sizes, so that errors cannot cancel in it without limit."""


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


class Norms:
    """One size for each residual and for the objective, in the units given. They steer a solve, and judge nothing."""

    def __init__(self, qp: QP) -> None:
        self.qp = qp
        self.rows, self.variables = Box(qp.row_lower, qp.row_upper), Box(qp.lower, qp.upper)
        self.absolute_c, self.cost = np.abs(qp.c), largest(qp.c)
        # Where a size would vanish it rests on a floor, which is 1 unless the problem's own data are smaller.
        diagonal = qp.diagonal()
        self.primal_floor = min(1.0, max(self.rows.size, self.variables.size) or 1.0)
        curvature = 0.0 if diagonal is None else largest(diagonal) * self.primal_floor
        self.dual_floor = min(1.0, self.cost or curvature or 1.0)

    def objective(self, x: Vector, Qx: Vector, floor: float | None = None) -> tuple[float, float]:
        """The objective, and the size against which the gap is relative: a large offset does not inflate it."""
        quadratic, offset = 0.5 * dot(x, Qx), self.qp.offset
        value = dot(self.qp.c, x) + quadratic
        terms = dot(self.absolute_c, np.abs(x)) + abs(quadratic)
        floor = floor or 1e-4 * self.primal_floor * self.dual_floor
        return value + offset, max(min(abs(value), abs(value + offset)), floor, CANCELLATION * terms)

    def primal_scale(self, Ax: Vector) -> float:
        return max(largest(Ax), self.primal_floor)

    def dual_scale(self, products: Products) -> float:
        return max(largest(products.Qx), largest(products.ATy), self.cost, self.dual_floor)


class Verifier(Norms):
    """Measures points against one minimization problem, each row and each variable in its own unit."""

    def __init__(self, qp: QP, tol: float = 1e-8) -> None:
        super().__init__(qp)
        self.tol = tol

    def products(self, x: Vector, y: Vector) -> Products:
        Q, A, AT = self._matrices
        return Products(Q @ x, A @ x, AT @ y)

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """`solution` must have admissible multipliers, and `products`, if given, must have been computed from it."""
        x, y, z = solution
        Qx, Ax, ATy = products or self.products(x, y)
        _, primal, dual = self._yardsticks
        stationarity, row_terms = Qx + self.qp.c - ATy - z, self._terms(1, x, Ax)
        terms = self._terms(0, x, Qx) + self._terms(2, y, ATy) + self.absolute_c
        dual_residual = dual.worst(stationarity, terms, z / self.tol)
        # An objective of zero needs a floor. It is kept as low as the rounding of the gap's own terms allows.
        unit = primal.floor * dual.floor
        floor = min(max(CANCELLATION * dot(np.abs(x), terms), 1e-10 * unit), 1e-4 * unit)
        objective, objective_scale = self.objective(x, Qx, floor)
        # The primal minus the dual objective is slackness + xᵀstationarity, and the second must not hide the first.
        slackness, unsigned = np.add(self.rows.slackness(Ax, y), self.variables.slackness(x, z))
        unsigned += dot(np.abs(x), np.abs(stationarity))
        gap = max(abs(slackness), abs(slackness + dot(x, stationarity)), UNSIGNED * unsigned) / objective_scale
        return Accuracy(objective, self._primal_residual(x, Ax, row_terms), dual_residual, float(gap))

    def is_feasible(self, x: Vector) -> bool:
        """With no allowance for sums that cancel: far along a ray, that would excuse a contradiction."""
        Ax, rows = self._matrices[1] @ x, self._yardsticks[1]
        return self._primal_residual(x, Ax, np.minimum(self._terms(1, x, Ax), rows.ceiling / rows.scale)) <= self.tol

    @cached_property
    def units(self) -> Units:
        return natural_units(self.qp)

    def _primal_residual(self, x: Vector, Ax: Vector, terms: Vector) -> float:
        variables, rows, _ = self._yardsticks
        size = largest_scaled(x, variables.scale)
        return max(
            variables.worst(self.variables.violations(x), x, solution=size),
            rows.worst(self.rows.violations(Ax), terms, solution=size),
        )

    def _terms(self, which: int, v: Vector, product: Vector) -> Vector:
        """|M||v| for M = Q, A or Aᵀ. An operator does not show its terms, and the largest entry stands for them."""
        if absolute := self._absolute_matrices[which]:
            return absolute @ np.abs(v)
        scale = self.units.rows if which == 1 else self.units.columns
        return largest_scaled(product, scale) / scale

    @cached_property
    def _yardsticks(self) -> tuple[Yardstick, Yardstick, Yardstick]:
        """For the bounds, the rows and the stationarity."""
        (columns, rows), (primal, dual) = self.units, self.units.sizes(self.qp)
        return (
            Yardstick(1 / columns, self.variables.nearest(), primal, self.tol),
            Yardstick(rows, self.rows.nearest(), primal, self.tol),
            Yardstick(columns, self.absolute_c, dual, self.tol),
        )

    @cached_property
    def _matrices(self) -> list[Multiplier]:
        return [Multiplier(M) for M in (self.qp.Q, self.qp.A, self.qp.A.T)]

    @cached_property
    def _absolute_matrices(self) -> list[Multiplier | None]:
        return [Multiplier(abs(M)) if sp.issparse(M) else None for M in (self.qp.Q, self.qp.A, self.qp.A.T)]
