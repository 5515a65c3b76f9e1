"""Relative residuals and gap."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Vector
from pipeline.linalg.cache import matrices_of, recall
from pipeline.linalg.products import Multiplier, saddle_products
from pipeline.linalg.rows import Arrays, Rows
from pipeline.linalg.vectors import largest, largest_entry
from pipeline.verify import kernels
from pipeline.verify.box import Box
from pipeline.verify.scales import SLACK, Scale, largest_scaled, worst
from pipeline.verify.sizes import Sizes, Units, sizes_of
from pipeline.verify.units import natural_units


class Solution(NamedTuple):
    x: Vector
    y: Vector
    z: Vector


class Products(NamedTuple):
    Qx: Vector
    Ax: Vector
    ATy: Vector


@dataclass
class Accuracy:
    objective: float
    primal_residual: float
    dual_residual: float
    gap: float

    @property
    def error(self) -> float:
        """The largest of the three figures; infinite if one is NaN."""
        primal, dual, gap = self.primal_residual, self.dual_residual, self.gap
        return max(primal, dual, gap) if math.isfinite(primal + dual + gap + self.objective) else math.inf


class Candidate(NamedTuple):
    """A point of the original problem, as a verifier has measured it."""

    solution: Solution
    accuracy: Accuracy
    products: Products | None = None


def error_of(candidate: Candidate | None) -> float:
    return candidate.accuracy.error if candidate else math.inf


class Norms:
    """One size for each residual and for the objective, in the units given. They steer a solve, but set no status."""

    def __init__(self, qp: QP) -> None:
        self.qp = qp
        self.rows, self.variables = Box(qp.row_lower, qp.row_upper), Box(qp.lower, qp.upper)
        self.absolute_c, self.cost = np.abs(qp.c), largest(qp.c)
        # Where a size would vanish it rests on a floor, which is 1 unless the problem's own data are smaller.
        diagonal = qp.diagonal()
        self.primal_floor = min(1.0, max(self.rows.size, self.variables.size) or 1.0)
        curvature = 0.0 if diagonal is None else largest(diagonal) * self.primal_floor
        self.dual_floor = min(1.0, self.cost or curvature or 1.0)

    def objective(self, x: Vector, Qx: Vector) -> tuple[float, float]:
        """The objective, and the size against which the gap is relative."""
        return kernels.objective(self.qp.c, self.qp.offset, x, Qx, 1e-4 * self.primal_floor * self.dual_floor)

    def primal_scale(self, Ax: Vector) -> float:
        return max(largest_entry(Ax), self.primal_floor)

    def dual_scale(self, products: Products) -> float:
        return max(largest_entry(products.Qx), largest_entry(products.ATy), self.cost, self.dual_floor)


class Verifier(Norms):
    """Measures points against one minimization problem, each row and each variable in its own unit."""

    def __init__(self, qp: QP, tol: float = 1e-8) -> None:
        super().__init__(qp)
        self.tol, self._has_entries = tol, qp.has_entries

    def products(self, x: Vector, y: Vector) -> Products:
        return Products(*saddle_products(*self._matrices, x, y))

    def measure(self, solution: Solution, products: Products | None = None) -> Accuracy:
        """`solution` must have admissible multipliers, and `products`, if given, must have been computed from it."""
        x, y, z = solution
        return Accuracy(*kernels.figures(*self._standards, x, y, z, *self._sums(x, y, products)))

    def candidate(self, solution: Solution, products: Products | None = None) -> Candidate:
        """Where only the dual residual exceeds `tol`, the bounds' multipliers may take it up. The gap pays for that."""
        (x, y, _), accuracy = solution, self.measure(solution, products)
        if max(accuracy.primal_residual, accuracy.gap) <= self.tol < accuracy.dual_residual:
            products = products or self.products(x, y)
            other = Solution(x, y, self.variables.admissible(products.Qx + self.qp.c - products.ATy))
            if (absorbed := self.measure(other, products)).error <= self.tol:
                return Candidate(other, absorbed, products)
        return Candidate(solution, accuracy, products)

    def is_feasible(self, candidate: Candidate) -> bool:
        """With no allowance for sums that cancel: far along a ray, that would excuse a contradiction."""
        if not candidate.accuracy.primal_residual <= self.tol:
            return False
        x = candidate.solution.x
        (*_, bounds, sides, _), zero = self._standards, np.zeros(x.size)
        products = None if self._has_entries else Products(zero, self._matrices[1] @ x, zero)
        (Ax, terms), rows = self._sums(x, np.zeros(self.qp.m), products)[1], Scale(*sides[2])
        ceiling = np.minimum(
            rows.ceiling / rows.units, SLACK * np.maximum(self.rows.nearest(), self.sizes[0].evident / rows.units)
        )
        terms = np.minimum(terms, ceiling)
        of_bounds = worst(bounds[2], self.variables.violations(x), x, x, 0.0, 0.0)
        return max(of_bounds, worst(sides[2], self.rows.violations(Ax), terms, terms, 0.0, 0.0)) <= self.tol

    @cached_property
    def units(self) -> Units:
        qp, fit = self.qp, partial(natural_units, self.qp)
        vectors = qp.c, qp.lower, qp.upper, qp.row_lower, qp.row_upper
        return recall("units", partial(matrices_of, qp), fit, near=vectors) if self._has_entries else fit()

    @cached_property
    def sizes(self) -> tuple[Sizes, Sizes]:
        """Of the bounds and of the costs, in those units."""
        return sizes_of(self.qp, self.units)

    def _sums(self, x: Vector, y: Vector, products: Products | None) -> tuple[Vector, Vector]:
        """See `kernels.add_sums`. An operator does not show its terms, and the largest entry stands for them."""
        by_column, by_row = np.zeros((3, x.size)), np.zeros((2, y.size))
        if not self._has_entries:
            (Qx, Ax, ATy), (columns, rows) = products or self.products(x, y), self.units
            if not sp.issparse(self.qp.Q):
                by_column[0], by_column[2] = Qx, largest_scaled(Qx, columns) / columns
            if not sp.issparse(self.qp.A):
                by_column[1], by_row[0], by_row[1] = ATy, Ax, largest_scaled(Ax, rows) / rows
                by_column[2] += largest_scaled(ATy, columns) / columns
        kernels.add_sums(*self._entries, x, y, by_column, by_row)
        return by_column, by_row

    @cached_property
    def _standards(self) -> tuple[Any, ...]:
        """What `kernels.figures` takes besides the point."""
        qp, (columns, rows), (primal, dual) = self.qp, self.units, self.sizes
        bounds = Scale.of(1 / columns, self.variables.nearest(), primal, self.tol)
        sides = Scale.of(rows, self.rows.nearest(), primal, self.tol)
        costs = Scale.of(columns, self.absolute_c, dual, self.tol)
        limits = (qp.lower, qp.upper, tuple(bounds)), (qp.row_lower, qp.row_upper, tuple(sides))
        return qp.c, qp.offset, self.tol, sides.floor * costs.floor, *limits, tuple(costs)

    @cached_property
    def _matrices(self) -> tuple[Multiplier, Multiplier, Multiplier]:
        return Multiplier(self.qp.Q), (A := Multiplier(self.qp.A)), A.transposed()

    @cached_property
    def _entries(self) -> list[Arrays]:
        """Of Q and A. An operator has none."""
        return [(Rows.of(M) if sp.issparse(M) else Rows.zero(0, 0)).arrays for M in (self.qp.Q, self.qp.A)]
