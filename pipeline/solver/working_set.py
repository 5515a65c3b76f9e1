"""The columns of a wide LP that may move, while the others rest on their bound nearest to zero."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Vector
from pipeline.linalg.vectors import largest
from pipeline.verify.accuracy import Solution

COLUMNS_PER_ROW = 3
"""Each row admits this many columns at a time: the best of all columns would crowd into a few rows."""
GROWTH = 0.25
"""The best of the other columns enlarge the set by up to this share, so that a large support takes few rounds."""
PENALTY, PENALTY_GROWTH, MAX_RAISES = 3.0, 30.0, 3
"""Violating a row first costs this multiple of the largest cost over the mean nonzero, and grows by that factor."""


class WorkingSet:
    """It starts with the free columns, and a random sample that gives the first multipliers a view of the whole.

    Its LP may violate the rows at a penalty, so it is always feasible, and its multipliers are at most that penalty.
    """

    def __init__(self, qp: QP, rng: np.random.Generator) -> None:
        self.qp, self.by_row, self.by_column = qp, sp.csr_array(qp.A), sp.csc_array(qp.A)
        at_upper = np.abs(qp.upper) < np.abs(qp.lower)
        bound = np.where(at_upper, qp.upper, qp.lower)
        self.members, self.rest = np.isinf(bound), np.where(np.isinf(bound), 0.0, bound)
        self.inward = np.where(at_upper, -1.0, 1.0)
        self.members[rng.choice(qp.n, COLUMNS_PER_ROW * qp.m)] = True
        identity = sp.eye_array(qp.m, format="csc")
        self.elastic = sp.hstack([identity[:, np.isfinite(qp.row_lower)], -identity[:, np.isfinite(qp.row_upper)]])
        typical = float(np.abs(self.by_row.data).sum()) / max(self.by_row.nnz, 1) or 1.0
        self.penalty, self.raises = PENALTY * (largest(qp.c) or 1.0) / typical, 0
        self.tie_break = 1 + 1e-6 * rng.random(qp.n)

    def restricted(self) -> QP:
        qp, members, count = self.qp, self.members, self.elastic.shape[1]
        resting = np.where(members, 0.0, self.rest)
        taken = self.by_row @ resting
        return QP(
            c=np.r_[qp.c[members], np.full(count, self.penalty)],
            A=sp.hstack([self.by_column[:, members], self.elastic]),
            row_lower=qp.row_lower - taken,
            row_upper=qp.row_upper - taken,
            lower=np.r_[qp.lower[members], np.zeros(count)],
            upper=np.r_[qp.upper[members], np.full(count, np.inf)],
            offset=qp.offset + float(qp.c @ resting),
        )

    def reduced_costs(self, y: Vector) -> Vector:
        return self.qp.c - self.by_column.T @ y

    def expanded(self, solution: Solution) -> Solution:
        """A solution of the restricted LP as a point of the whole, with reduced costs that may have the wrong sign."""
        x, z, count = self.rest.copy(), self.reduced_costs(solution.y), np.count_nonzero(self.members)
        x[self.members], z[self.members] = solution.x[:count], solution.z[:count]
        return Solution(x, solution.y, z)

    def slopes(self, z: Vector) -> Vector:
        """How fast the objective rises as each resting column leaves its bound, given the reduced costs."""
        return np.where(self.members, np.inf, self.inward * z)

    def admit(self, slopes: Vector) -> None:
        """Each row's columns of least slope, even if that is positive: they are the likeliest to be wanted next."""
        A, slopes = self.by_row, slopes * self.tie_break
        lengths = np.diff(A.indptr)
        starts, lengths = A.indptr[:-1][lengths > 0], lengths[lengths > 0]
        for _ in range(COLUMNS_PER_ROW if starts.size else 0):
            values = slopes[A.indices]
            least = np.flatnonzero(values == np.repeat(np.minimum.reduceat(values, starts), lengths))
            chosen = A.indices[least[np.searchsorted(least, starts)]]
            self.members[chosen], slopes[chosen] = True, np.inf
        count = min(int(GROWTH * np.count_nonzero(self.members)), int(np.count_nonzero(slopes < 0)))
        if count:
            self.members[np.argpartition(slopes, count - 1)[:count]] = True

    def raise_penalty(self, y: Vector) -> bool:
        """Only if it holds back a multiplier, and only so often: in an infeasible LP it always does."""
        is_raised = largest(y) > 0.9 * self.penalty and self.raises < MAX_RAISES
        if is_raised:
            self.penalty, self.raises = PENALTY_GROWTH * self.penalty, self.raises + 1
        return is_raised
