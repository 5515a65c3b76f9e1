"""Light presolve: fixed variables, empty columns, and free, empty and singleton rows.

A reduction that would show the problem infeasible or unbounded is not made. The solver then finds a certificate, which
postsolve carries back like any other point.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Indices, Vector
from pipeline.linalg.products import Multiplier
from pipeline.verify.accuracy import Solution

PASSES = 20
ROUNDING = 1e-12
"""Bounds that cross by this share of the terms that formed them count as equal."""


@dataclass
class Tightening:
    """Singleton rows that became their variables' lower (side +1) or upper (side −1) bounds."""

    rows: Indices
    columns: Indices
    coefficients: Vector
    side: int
    transposed: Multiplier


class Presolve:
    def __init__(self, qp: QP) -> None:
        self.original = qp
        self.rows = np.isfinite(qp.row_lower) | np.isfinite(qp.row_upper)
        self.columns = np.ones(qp.n, dtype=bool)
        self.lower, self.upper = qp.lower.copy(), qp.upper.copy()
        self.x = np.zeros(qp.n)
        self.tightenings: list[Tightening] = []
        self._absolute_A, self._Q, self._transposed = abs(qp.A), Multiplier(qp.Q), Multiplier(qp.A.T)
        self._pattern_A = (qp.A != 0).astype(float)
        self._coupling = ((qp.Q - sp.diags_array(qp.Q.diagonal())) != 0).astype(float)
        for _ in range(PASSES):
            if not self._remove_columns() + self._remove_rows():
                break
        self.qp = self._reduced()

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        """`homogeneous` is for certificates, which know neither the objective nor the fixed values."""
        qp = self.original
        x, y = np.zeros(qp.n) if homogeneous else self.x.copy(), np.zeros(qp.m)
        x[self.columns], y[self.rows] = solution.x, solution.y
        z = (0.0 if homogeneous else self._Q @ x + qp.c) - self._transposed @ y
        z[self.columns] = solution.z
        for step in reversed(self.tightenings):  # an active bound hands its multiplier to the row that it came from
            active = step.side * z[step.columns] > 0
            y[step.rows] += (moved := active * z[step.columns] / step.coefficients)
            z -= step.transposed @ moved
            z[step.columns[active]] = 0.0
        return Solution(x, y, z)

    def _remove_columns(self) -> int:
        qp = self.original
        alone = self.columns & (self._pattern_A.T @ self.rows == 0) & (self._coupling @ self.columns == 0)
        slope, curvature = qp.c + qp.Q @ self.x, qp.Q.diagonal()
        with np.errstate(divide="ignore", invalid="ignore"):
            best = np.clip(np.where(slope == 0, 0.0, -slope / np.abs(curvature)), self.lower, self.upper)
        alone &= np.isfinite(best) & (curvature >= 0)
        removed = alone | (self.columns & (self.lower == self.upper))
        self.x[removed] = np.where(alone, best, self.lower)[removed]
        self.columns &= ~removed
        return int(removed.sum())

    def _remove_rows(self) -> int:
        qp, before = self.original, np.count_nonzero(self.rows)
        counts, activity = self._pattern_A @ self.columns, qp.A @ self.x
        lower, upper = qp.row_lower - activity, qp.row_upper - activity
        noise = ROUNDING * (self._absolute_A @ np.abs(self.x))
        self.rows &= ~((counts == 0) & (lower <= noise) & (upper >= -noise))
        singletons = np.flatnonzero(self.rows & (counts == 1))
        if singletons.size:
            self._make_bounds(singletons, lower[singletons], upper[singletons], noise[singletons])
        return int(before - np.count_nonzero(self.rows))

    def _make_bounds(self, rows: Indices, row_lower: Vector, row_upper: Vector, noise: Vector) -> None:
        entries = self.original.A[rows].tocoo()
        live = self.columns[entries.col]
        columns, a = entries.col[live], entries.data[live]
        low, high = np.sort([row_lower / a, row_upper / a], axis=0)
        lower, upper = self.lower.copy(), self.upper.copy()
        np.maximum.at(lower, columns, low)
        np.minimum.at(upper, columns, high)
        size = np.minimum(np.abs(lower), np.abs(upper))[columns]
        crossed = (lower - upper)[columns] > noise / np.abs(a) + ROUNDING * np.where(np.isfinite(size), size, 0.0)
        consistent = ~np.isin(columns, columns[crossed])
        for side, implied, tightest, old in ((1, low, lower, self.lower), (-1, high, upper, self.upper)):
            source = np.flatnonzero(consistent & (implied == tightest[columns]) & (implied != old[columns]))
            source = source[np.unique(columns[source], return_index=True)[1]]
            if source.size:
                transposed = Multiplier(self.original.A[rows[source]].T)
                self.tightenings.append(Tightening(rows[source], columns[source], a[source], side, transposed))
                old[columns[source]] = implied[source]
        np.minimum(self.lower, self.upper, out=self.lower)
        self.rows[rows[consistent]] = False

    def _reduced(self) -> QP:
        qp, rows, columns = self.original, self.rows, self.columns
        activity = qp.A @ self.x
        return qp.replace(
            c=(qp.c + qp.Q @ self.x)[columns],
            Q=qp.Q[columns][:, columns],
            A=qp.A[rows][:, columns],
            row_lower=(qp.row_lower - activity)[rows],
            row_upper=(qp.row_upper - activity)[rows],
            lower=self.lower[columns],
            upper=self.upper[columns],
            offset=qp.objective(self.x),
            structure=(),
        )
