"""A working set: the columns that may matter are fetched, and the lasso on them is solved exactly."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Matrix, Vector
from pipeline.linalg.meter import phase
from pipeline.solver.accelerated.design import Design, Fit
from pipeline.solver.accelerated.reduced import minimize

MOST_COLUMNS, MOST_ENTRIES = 4000, 3e7
"""Of the set, and of an operator's columns that are stored."""
BLAS, CALL = 0.03, 3e4
"""The work, in the meter's steps, of a multiplication in a dense matrix product; and of the calls around a product."""


class WorkingSet:
    """It only grows, so each column and each entry of the Gram matrix is computed once. Its cost is in products."""

    def __init__(self, design: Design) -> None:
        self.design, self.entries = design, design.entries
        self.index, self.G = np.empty(0, int), np.empty((0, 0))
        self.rows: Matrix = None
        """The columns, transposed."""
        self.spent, self.count = 0.0, 0
        """All its work, and the part of it that is products with columns."""
        m, n = design.m, design.n
        X = self.entries.matrix if self.entries else None
        self.column_work = X.nnz / n if sp.issparse(X) else BLAS * m
        """For one entry of G."""
        self.product = CALL + (40 * (m + n) if X is None else 2 * X.nnz + 10 * n if sp.issparse(X) else 0.3 * m * n)
        """The work of a product. That of an operator is a guess, near that of a fast transform."""
        self.fewest = 30 if self.entries else 4

    def price(self, fit: Fit, margin: float = 1.0) -> float:
        """Of the next round, if the support grows by the factor `margin`."""
        support = np.count_nonzero(fit.w)
        new = margin * support - np.count_nonzero(fit.w[self.index]) + self._entering(support)
        size = min(self.index.size + new, self.design.n)
        if size > MOST_COLUMNS or (not self.entries and size * self.design.m > MOST_ENTRIES):
            return math.inf
        return 1 + self._fetching(size - self.index.size, size) + self._solving([margin * support] * 3, size)

    def advance(self, fit: Fit) -> Fit:
        """One round: the support and the worst violators join the set, and the lasso on the set is solved."""
        design, support = self.design, np.flatnonzero(fit.w)
        excess = (np.abs(fit.g) - design.tau) / np.sqrt(design.squares)
        excess[self.index] = excess[support] = 0.0
        violators = np.flatnonzero(excess > 0)
        if violators.size > (most := self._entering(support.size)):
            violators = violators[np.argpartition(-excess[violators], most)[:most]]
        if (new := np.union1d(np.setdiff1d(support, self.index, assume_unique=True), violators)).size:
            self._fetch(new)
        w, whole = fit.w[self.index], np.zeros(design.n)
        with phase("factorization"):
            orders = minimize(self.G, w, fit.g[self.index], design.tau, 0.1 * design.tol * design.tau)
        self.spent += 1 + self._solving(orders, w.size)
        whole[self.index] = w
        return design.at(whole)

    def _entering(self, support: int) -> int:
        return max(self.fewest, support if self.entries else support // 2)

    def _fetching(self, new: float, size: float) -> float:
        """A column of an operator takes half a product."""
        copying = new * (0.5 * self.product if not self.entries else 50 * self.column_work)
        return (copying + new * size * self.column_work) / self.product

    def _solving(self, orders: list[Any], size: float) -> float:
        return sum(2 * CALL + 4 * k * size + BLAS * k**3 / 3 for k in orders) / self.product

    def _fetch(self, new: Vector) -> None:
        known, self.index = self.index.size, np.r_[self.index, new]
        with phase("products"):
            rows = self._columns(new)
            stack = sp.vstack if sp.issparse(rows) else np.vstack
            self.rows = rows if self.rows is None else stack([self.rows, rows])
            border = rows @ self.rows.T
        border = border.toarray() if sp.issparse(border) else border
        if self.entries and (means := self.entries.means) is not None:
            border -= self.design.m * np.outer(means[new], means[self.index])
        self.G = np.ascontiguousarray(np.block([[self.G, border[:, :known].T], [border]]))
        self.spent += self._fetching(new.size, self.index.size)
        # A product is 2mn multiplications, and an entry of G is m.
        self.count += math.ceil(border.size / (2 * self.design.n) + (0 if self.entries else new.size / 2))

    def _columns(self, new: Vector) -> Matrix:
        if self.entries:
            columns = self.entries.matrix[:, new].T
            return sp.csr_array(columns) if sp.issparse(columns) else columns
        return np.array([self.design.A @ np.eye(1, self.design.n, j)[0] for j in new])
