"""The variables and rows that move between two restarts, with their scaling and their displacement from the anchor."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import QP, Indices, Vector
from pipeline.linalg.meter import check_time
from pipeline.linalg.products import Multiplier
from pipeline.linalg.rows import Rows
from pipeline.linalg.spectrum import MARGIN, ritz_values
from pipeline.linalg.vectors import norm
from pipeline.pdhg import sliced, steps
from pipeline.pdhg.sliced import HEIGHT, Singles
from pipeline.pdhg.steps import CURRENT, NEXT, SHRINK

STEP = 0.998
"""√(τσ)‖A‖₂, which must be under 1."""


class Iterate(NamedTuple):
    x: Vector
    y: Vector
    Ax: Vector
    gradient: Vector
    """Qx + c − Aᵀy."""


class Subproblem(ABC):
    """Its kth variable is x[columns[k]] / column_units[k], and its kth row is (Ax)[rows[k]] / row_units[k]."""

    step: float = STEP
    """η = √(τσ)."""
    share: float = 1.0
    """Of the nonzeros of A."""
    work: float
    """Of one step."""

    def __init__(self, qp: QP, columns: Indices, rows: Indices, column_units: Vector, row_units: Vector) -> None:
        self.qp, self.columns, self.rows, self.column_units, self.row_units = qp, columns, rows, column_units, row_units
        self.primal = np.zeros((SHRINK + 1, columns.size + -columns.size % HEIGHT), np.float32)
        self.dual = np.zeros((SHRINK, rows.size + -rows.size % HEIGHT), np.float32)
        self.curvature = 0.0 if qp.is_linear else qp.Q.diagonal()[columns] * column_units**2

    @abstractmethod
    def _steps(self, begin: int, stop: int) -> None: ...

    @abstractmethod
    def _product(self, x: Singles) -> Singles: ...

    def restart(self, anchor: Iterate, weight: float) -> None:
        """`weight` is ω = √(σ/τ)."""
        qp, (x, y, Ax, gradient) = self.qp, anchor
        self.anchor, self.weight, self.tau, self.sigma, self.k = (
            anchor,
            weight,
            self.step / weight,
            self.step * weight,
            0,
        )
        steps.shift(self.primal, self.columns, self.column_units, qp.lower, qp.upper, x, gradient)
        steps.shift(self.dual, self.rows, self.row_units, qp.row_lower, qp.row_upper, Ax, -y)
        self.primal[SHRINK, : self.columns.size] = 1 / (1 + self.tau * self.curvature)

    def advance(self, count: int) -> float:
        """Take so many steps. Gives the last fixed-point residual, in the norm in which PDHG is nonexpansive."""
        self._steps(self.k, self.k + count)
        self.k += count
        dx = self.primal[CURRENT] - self.primal[NEXT]
        return steps.residual(dx, self._product(dx), self.dual, self.k, self.weight, self.step)

    def point(self) -> tuple[Vector, Vector]:
        """(x⁺, y⁺) of the last step."""
        x, y = self.anchor.x.copy(), self.anchor.y.copy()
        steps.add_primal(self.primal, self.columns, self.column_units, self.qp.lower, self.qp.upper, x)
        steps.add_dual(self.dual, self.rows, self.row_units, y)
        return x, y

    def norms(self, x: Vector, y: Vector) -> tuple[float, float]:
        """Of a primal and a dual vector, in these units."""
        return norm(x[self.columns] / self.column_units), norm(y[self.rows] * self.row_units)


class Scaled(Subproblem):
    """A submatrix under Pock and Chambolle's scaling, by the square roots of its absolute row and column sums.

    That makes ‖A‖₂ at most 1, and on most LPs within a tenth of 1. The fewer nonzeros a row or a column keeps, the
    longer its steps.
    """

    def __init__(self, qp: QP, A: Rows, columns: Indices, rows: Indices) -> None:
        A = A if A.shape == (rows.size, columns.size) else A.take(rows, columns)
        column_lengths, column_sums, row_sums = sliced.sums(*A)
        left, right = (np.where(sums > 0, sums, 1.0) ** -0.5 for sums in (row_sums, column_sums))
        (by_rows, self.A), (by_columns, self.AT) = sliced.layout(A.lengths), sliced.layout(column_lengths)
        sliced.fill(*A.arrays, _inverse(by_rows), _inverse(by_columns), left, right, self.A, self.AT)
        super().__init__(qp, columns[by_columns], rows[by_rows], right[by_columns], 1 / left[by_rows])
        self.share = A.nnz / max(qp.A.nnz, 1)
        self.work = step_work(self.A[1].size + self.AT[1].size, columns.size + rows.size)

    def _steps(self, begin: int, stop: int) -> None:
        steps.fused_steps(self.A, self.AT, self.primal, self.dual, self.tau, self.sigma, begin, stop)

    def _product(self, x: Singles) -> Singles:
        sliced.multiply(self.A, x, product := np.empty_like(self.dual[NEXT]), 0, product.size)
        return product


class Unscaled(Subproblem):
    """The whole problem as it is given, of whose A only products are needed. They are made in double precision."""

    def __init__(self, qp: QP, A: Multiplier, AT: Multiplier) -> None:
        super().__init__(qp, np.arange(qp.n), np.arange(qp.m), np.ones(qp.n), np.ones(qp.m))
        self.A, self.AT, self.share, self.work = A, AT, 0.0, 1e4 + 20.0 * (qp.n + qp.m)
        square = ritz_values(LinearOperator((qp.n, qp.n), lambda v: AT @ (A @ v), dtype=float))[-1]
        self.step = STEP / math.sqrt((1 + MARGIN) * square) if square > 0 else 1.0

    def _steps(self, begin: int, stop: int) -> None:
        n, m = self.qp.n, self.qp.m
        for k in range(begin, stop):
            check_time()
            self.primal[NEXT, :n] = self.AT @ self.dual[CURRENT, :m].astype(float)
            steps.primal_step(self.primal, self.tau, k, 0, n)
            self.dual[NEXT] = self._product(self.primal[CURRENT])
            steps.dual_step(self.dual, self.sigma, k, 0, m)

    def _product(self, x: Singles) -> Singles:
        product = np.zeros_like(self.dual[NEXT])
        product[: self.qp.m] = self.A @ x[: self.qp.n].astype(float)
        return product


def step_work(nonzeros: int, size: int) -> float:
    return 300 + 0.45 * nonzeros + 0.8 * size


def _inverse(order: Indices) -> Indices:
    place = np.empty_like(order)
    place[order] = np.arange(order.size)
    return place
