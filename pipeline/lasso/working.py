"""A working set: the columns that may matter are fetched, and the lasso on them is solved exactly."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Matrix
from pipeline.contracts.lasso import stacked
from pipeline.contracts.types import Indices
from pipeline.lasso import moduli, reduced
from pipeline.lasso.design import Design, Fit
from pipeline.linalg.meter import phase

MOST_COLUMNS, MOST_ENTRIES = 4000, 3e7
"""Of the set, and of an operator's columns that are stored."""
BLAS, CALL = 0.03, 3e4
"""The work, in the meter's steps, of a multiplication in a dense matrix product; and of the calls around a product."""
STEPS = (6, 100)
"""The Newton steps that a round is expected to take, and may take."""
COMPLEX_STEP = 20
"""The work of a Newton step on the moduli, over that of a real step of the same order."""


class WorkingSet:
    """It only grows, so each column and each entry of the Gram matrix is computed once. Its work is in products.

    It keeps a point of its own, and takes only a support as a hint. An ill-conditioned problem leaves a first-order
    method with many small coefficients, each of which would take a factorization to remove.
    """

    def __init__(self, design: Design, start: Fit) -> None:
        self.design, self.entries, self.fit = design, design.entries, start
        self.model = model = design.model
        self.columns, self.step_work = design.n // model.parts, COMPLEX_STEP if model.parts > 1 else 1
        self.minimize = moduli.minimize if model.parts > 1 else partial(reduced.minimize, positive=model.least == 0)
        self.index, self.G = np.empty(0, int), np.empty((0, 0))
        self.rows: Matrix = None
        """The columns, transposed."""
        self.spent = 0.0
        self.batch = self.fewest = 30 if self.entries else 4
        self.product_work, self.column_work, self.entry_work = _works(design)

    def price(self, hint: Fit) -> float:
        """Of the next round."""
        held = self.model.summed(hint.w != 0)
        support = int(np.count_nonzero(held))
        new = support - int(np.count_nonzero(held[self.index])) + self._entering(support)
        size = min(self.index.size + new, self.columns)
        if size > MOST_COLUMNS or (not self.entries and size * self.design.m > MOST_ENTRIES):
            return math.inf
        return 1 + self._fetching(size - self.index.size, size) + self._solving([support] * STEPS[0], size)

    def advance(self, hint: Fit, allowance: float) -> Fit:
        """One round: the hint's support and worst violators join the set, and the lasso on the set is solved."""
        design, model, held = self.design, self.model, self.model.summed(hint.w != 0)
        if not self.index.size and model.joined(self.fit.w)[~held].any():
            # The rest of a start is not in the price, and may be dense.
            self.fit = design.at(np.tile(held, model.parts) * self.fit.w)
        support = int(np.count_nonzero(held))
        excess = ~held * (model.pulls(hint.g) - design.tau) / np.sqrt(design.squares[: self.columns])
        excess[self.index], held[self.index] = 0.0, False
        held[reduced.worst(excess, self._entering(support))] = True
        if held.any():
            self._fetch(np.flatnonzero(held))
        w, g = model.joined(self.fit.w)[self.index], model.joined(self.fit.g)[self.index]
        steps = min(max((allowance - self.spent) / self._solving([support], w.size), STEPS[0]), STEPS[1])
        with phase("factorization"):
            orders, self.batch = self.minimize(self.G, w, g, design.tau, design.tol, self.batch, steps)
        self.spent += 1 + self._solving(orders, w.size)
        whole = np.zeros(self.columns, w.dtype)
        whole[self.index] = w
        self.fit = design.at(stacked(whole))
        return self.fit

    def _entering(self, support: int) -> int:
        return max(self.fewest, support if self.entries else support // 2)

    def _fetching(self, new: int, size: int) -> float:
        return new * (self.column_work + size * self.entry_work) / self.product_work

    def _solving(self, orders: Sequence[int], size: int) -> float:
        return self.step_work * sum(3 * CALL + 4 * k * size + BLAS * k**3 / 3 for k in orders) / self.product_work

    def _fetch(self, new: Indices) -> None:
        known, self.index = self.index.size, np.append(self.index, new)
        with phase("products"):
            rows = self._columns(new)
            self.rows = (sp.vstack if sp.issparse(rows) else np.vstack)([self.rows, rows]) if known else rows
            border = (rows.conj() if self.model.parts > 1 else rows) @ self.rows.T
        border = border.toarray() if sp.issparse(border) else border
        if self.entries and (means := self.entries.means) is not None:
            border -= self.design.m * np.outer(means[new], means[self.index])
        self.G = np.vstack([np.hstack([self.G, border[:, :known].T.conj()]), border])
        self.spent += self._fetching(new.size, self.index.size)
        self.design.gram_entries += border.size

    def _columns(self, new: Indices) -> Matrix:
        if self.entries:
            columns = self.entries.matrix[:, new].T
            return sp.csr_array(columns) if sp.issparse(columns) else columns
        return np.array([self.model.joined(self.design.A @ np.eye(1, self.design.n, j)[0]) for j in new])


def _works(design: Design) -> tuple[float, float, float]:
    """Of a product, of fetching a column, and of an entry of G. An operator is taken to be a fast transform."""
    m, n = design.m, design.n
    if not design.entries:
        return (product := CALL + 40 * (m + n)), product / 2, BLAS * m
    if sp.issparse(X := design.entries.matrix):
        return CALL + 2 * X.nnz + 10 * n, 20 * X.nnz / n, 5 + 2 * m * (X.nnz / (m * n)) ** 2
    return CALL + 0.3 * m * n, 4 * m, BLAS * m
