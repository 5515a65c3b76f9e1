"""A factor of the heavy columns' share of a Gram matrix."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Indices, Matrix, Vector
from pipeline.linalg.assembly import Gram, gram_work
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.ldl.analysis import Analysis
from pipeline.linalg.meter import spend
from pipeline.linalg.products import Multiplier
from pipeline.linalg.reduction import is_dense

ROUNDING = 1e-14
"""Relative to the diagonal: the shift that keeps the pivots of dependent rows positive."""
MOST_DENSE = 200
"""Dense columns among the heavy ones. Each adds a full row to the factor."""


class HeavyColumns:
    """P = A_B W_B A_Bᵀ + diag(A_N W_N A_Nᵀ) + D, for AWAᵀ + D. B holds the k columns of largest w‖a‖², N the rest.

    With k = 0 it is the diagonal, and with every column the matrix itself. A dense column c of B is not multiplied
    out, but borders the rest: P⁻¹ is the leading block of the inverse of [P − wccᵀ, c; cᵀ, −1/w].
    """

    def __init__(self, A: Matrix, most_entries: float) -> None:
        self.A, self.m, self.most_entries = sp.csc_array(A), A.shape[0], most_entries
        squared, self.counts = self.A.power(2), np.diff(self.A.indptr)
        self.squared_A, self.norms = Multiplier(squared), squared.sum(axis=0)
        self.coupling = np.flatnonzero(self.counts > 1)  # the diagonal holds the others exactly
        self.factor: Factorization | None = None
        self.k = self.count = self.entries = 0
        self.setup_work = self.solve_work = 0.0

    def update(self, weights: Vector, d: Vector, k: int, most_work: float) -> None:
        """With k columns, or fewer if their factor would pass `most_entries` or `most_work`."""
        spend(4 * self.A.nnz + 10 * weights.size)
        ranked = self._heaviest(weights, min(k, self.coupling.size))
        self.k, self.factor, self.setup_work, self.solve_work, share = ranked.size, None, 0.0, 0.0, 0.9
        while self.k and not self._factorize(ranked[: self.k], weights, d, most_work):
            self.k, share = int(share * self.k), share**2
        if not self.k:
            self.inverse = 1 / (self.squared_A @ weights + d)

    def solve(self, r: Vector) -> Vector:
        if not self.factor:
            return self.inverse * r
        return self.factor.solve(np.concatenate([r, np.zeros(self.factor.negative)]))[: self.m]

    def _heaviest(self, weights: Vector, k: int) -> Indices:
        scores = -(weights * self.norms)[self.coupling]
        top = np.argpartition(scores, k - 1)[:k] if k else np.empty(0, int)
        return self.coupling[top[np.argsort(scores[top])]]

    def _factorize(self, ranked: Indices, weights: Vector, d: Vector, most_work: float) -> bool:
        """False, at the cost of the analysis alone, if the factor is over its budget."""
        dense = is_dense(self.counts[ranked], self.m) & (self.m > MOST_DENSE)
        sparse, border = np.sort(ranked[~dense]), ranked[dense][:MOST_DENSE]
        if gram_work(self.counts[sparse], self.m) > min(most_work, 3 * self.most_entries):
            return False
        B, base = self.A[:, sparse], None
        if border.size:
            B.resize(self.m + border.size, sparse.size)
            base = sp.block_array([[None, self.A[:, border]], [self.A[:, border].T, None]])
        gram = Gram(B, base, lower=True)
        analysis = Analysis(gram.pattern, np.arange(B.shape[0]) >= self.m, max(most_work, 1e8))
        if analysis.best.entries > self.most_entries or analysis.best.work > max(most_work, analysis.work):
            return False
        light = weights.copy()
        light[sparse], light[border] = ROUNDING * weights[sparse], ROUNDING * weights[border]
        shift = np.concatenate([self.squared_A @ light + d, -1 / weights[border]])
        self.factor = Factorization(negative=border.size, analysis=analysis)
        self.factor.factorize(gram(weights[sparse], shift), floor=ROUNDING / 10)
        self.setup_work, self.solve_work = analysis.work + analysis.best.work, analysis.best.solve_work
        self.count, self.entries = self.count + 1, max(self.entries, int(analysis.best.entries))
        return True
