"""Relative residuals and gap. `docs/mathematics.md` gives the formulas and the reasons for their denominators."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numba import njit

from pipeline.contracts import QP, Vector
from pipeline.linalg.products import Multiplier, absolute, saddle_products
from pipeline.linalg.vectors import largest
from pipeline.verify.box import Box
from pipeline.verify.units import Units, natural_units
from pipeline.verify.yardstick import CANCELLATION, V, Yardstick, largest_scaled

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
        (value, terms), offset = _objective(self.qp.c, x, Qx), self.qp.offset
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
        return Products(*saddle_products(*self._matrices, x, y))

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """`solution` must have admissible multipliers, and `products`, if given, must have been computed from it."""
        x, y, z = solution
        products = products or self.products(x, y)
        (_, primal, dual), (Qx, Ax, ATy) = self._yardsticks, products
        terms, row_terms, pulls = self._terms(x, y, products)
        stationarity = np.empty(x.size)
        error, errors, all_terms = _stationarity(self.qp.c, x, z, Qx, ATy, pulls, terms, stationarity)
        dual_residual = dual.worst(stationarity, terms, z / self.tol)
        # An objective of zero needs a floor. It is kept as low as the rounding of the gap's own terms allows.
        unit = primal.floor * dual.floor
        floor = min(max(CANCELLATION * all_terms, 1e-10 * unit), 1e-4 * unit)
        objective, objective_scale = self.objective(x, Qx, floor)
        # The primal minus the dual objective is slackness + xᵀstationarity, and the second must not hide the first.
        of_rows, of_bounds = self.rows.slackness(Ax, y), self.variables.slackness(x, z)
        slackness, unsigned = of_rows[0] + of_bounds[0], of_rows[1] + of_bounds[1] + errors
        gap = max(abs(slackness), abs(slackness + error), UNSIGNED * unsigned) / objective_scale
        return Accuracy(objective, self._primal_residual(x, Ax, row_terms), dual_residual, gap)

    def is_feasible(self, x: Vector) -> bool:
        """With no allowance for sums that cancel: far along a ray, that would excuse a contradiction."""
        y, rows = np.zeros(self.qp.m), self._yardsticks[1]
        products = Products(np.zeros(x.size), self._matrices[1] @ x, np.zeros(x.size))
        terms = np.minimum(self._terms(x, y, products)[1], rows.ceiling / rows.scale)
        return self._primal_residual(x, products.Ax, terms) <= self.tol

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

    def _terms(self, x: Vector, y: Vector, products: Products) -> tuple[Vector, ...]:
        """|Q||x|, |A||x| and |A|ᵀ|y|. An operator does not show its terms, and the largest entry stands for them."""
        (Q, A, AT), (columns, rows), x, y = self._absolute_matrices, self.units, np.abs(x), np.abs(y)
        if Q and A and AT:
            return saddle_products(Q, A, AT, x, y)
        cases = zip((Q, A, AT), (x, x, y), products, (columns, rows, columns), strict=True)
        return tuple(M @ v if M else largest_scaled(product, scale) / scale for M, v, product, scale in cases)

    @cached_property
    def _yardsticks(self) -> tuple[Yardstick, Yardstick, Yardstick]:
        """For the bounds, the rows and the stationarity."""
        (columns, rows), (primal, dual) = self.units, self.units.sizes(self.qp)
        primal = primal._replace(largest=max(primal.largest, self.units.pull(self.qp)))  # of a plausible solution
        return (
            Yardstick(1 / columns, self.variables.nearest(), primal, self.tol),
            Yardstick(rows, self.rows.nearest(), primal, self.tol),
            Yardstick(columns, self.absolute_c, dual, self.tol),
        )

    @cached_property
    def _matrices(self) -> tuple[Multiplier, Multiplier, Multiplier]:
        return Multiplier(self.qp.Q), (A := Multiplier(self.qp.A)), A.transposed()

    @cached_property
    def _absolute_matrices(self) -> tuple[Multiplier | None, ...]:
        Q, A = (absolute(M) if sp.issparse(M) else None for M in (self.qp.Q, self.qp.A))
        return Q, A, A and A.transposed()


@njit(f"UniTuple(f8, 2)({V}, {V}, {V})", cache=True, fastmath={"reassoc", "contract"})
def _objective(c: Vector, x: Vector, Qx: Vector) -> tuple[float, float]:
    """cᵀx + ½xᵀQx, and the size of its terms."""
    linear = terms = quadratic = 0.0
    for j in range(x.size):
        linear += c[j] * x[j]
        terms += abs(c[j] * x[j])
        quadratic += x[j] * Qx[j]
    return linear + 0.5 * quadratic, terms + 0.5 * abs(quadratic)


@njit(f"UniTuple(f8, 3)({', '.join([V] * 8)})", cache=True)
def _stationarity(
    c: Vector, x: Vector, z: Vector, Qx: Vector, ATy: Vector, pulls: Vector, terms: Vector, r: Vector
) -> tuple[float, float, float]:
    """Fill in r = Qx + c − Aᵀy − z, and complete its `terms`. Return xᵀr, |x|ᵀ|r| and |x|ᵀterms."""
    signed = unsigned = total = 0.0
    for j in range(x.size):
        r[j], terms[j] = Qx[j] + c[j] - ATy[j] - z[j], terms[j] + pulls[j] + abs(c[j])
        signed += x[j] * r[j]
        unsigned += abs(x[j] * r[j])
        total += abs(x[j]) * terms[j]
    return signed, unsigned, total
