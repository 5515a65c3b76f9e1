"""The forms in which [H Aᵀ; A −D] can be factorized, and which of them is cheapest."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Indices
from pipeline.contracts.errors import memory_limit
from pipeline.linalg.assembly import ENTRY, Gram, gram_work
from pipeline.linalg.ldl.analysis import FACTORIZATIONS, Analysis, analysis_work
from pipeline.linalg.ldl.ordering import Mask
from pipeline.linalg.meter import timed

SOLVES = 5
"""With each factor, refinement included."""
TRIFLE = 1e6
"""Work that is not worth a search for less."""


class Reduction:
    """Eliminates the `simple` variables S, then the rows G that are `gone`. The rows R and variables F are left:

        [ A_RS H_S⁻¹ A_RSᵀ + D_R    A_RF                  ]
        [ A_RFᵀ                    −H_F − A_GFᵀ D̃_G⁻¹ A_GF ],    D̃ = D + A_S H_S⁻¹ A_Sᵀ.

    No variable of S may tie a row of G to another row. With F empty these are the normal equations, and with R empty
    the condensed system. A fill-reducing order alone would take some equality rows first, with a pivot δ ≈ 0 that wipes
    out the small entries of H, so the form that eliminates most variables is the most accurate.
    """

    def __init__(self, qp: QP, has_pivot: Mask, simple: Mask, gone: Mask) -> None:
        self.qp, self.has_pivot = qp, has_pivot
        self.indices = tuple(map(np.flatnonzero, (simple, ~simple, ~gone, gone)))
        _, kept, rows, _ = self.indices
        self.size = rows.size + kept.size
        of_columns, of_rows = _counts(qp)
        blocks = np.concatenate([of_columns[simple], of_rows[gone]])
        crossing = min(of_columns[kept].sum(), of_rows[rows].sum()) + qp.Q.nnz / 2
        self.most_entries = min(0.5 * np.square(blocks, dtype=float).sum() + crossing, 0.5 * self.size**2)
        """A bound on one triangle of the matrix."""
        self.least_work = gram_work(blocks, self.size) + 3 * crossing
        self.analysis_work = 3 * self.least_work + analysis_work(self.size, self.most_entries)

    @cached_property
    @timed("analysis")
    def gram(self) -> Gram:
        simple, kept, rows, gone = self.indices
        A = self.qp.A[rows]
        if not kept.size:
            return Gram(A, lower=True)
        A_kept = A[:, kept]
        base = sp.block_array([[None, A_kept], [A_kept.T, -self.qp.Q[kept][:, kept]]], format="csr")
        return Gram(sp.block_diag([A[:, simple], self.qp.A[gone][:, kept].T], format="csc"), base, lower=True)

    @cached_property
    def analysis(self) -> Analysis:
        simple, kept, rows, _ = self.indices
        has_simple = np.diff(self.qp.A[:, simple].indptr) > 0
        weak_rows = (self.qp.row_lower == self.qp.row_upper) & ~has_simple
        return Analysis(self.gram.pattern, np.concatenate([weak_rows[rows], ~self.has_pivot[kept]]))

    @property
    def work(self) -> float:
        """Of one outer iteration."""
        return self.least_work + self.analysis.best.work + SOLVES * self.analysis.best.solve_work

    @property
    def memory(self) -> float:
        return ENTRY * self.gram.pattern.nnz + self.analysis.best.memory

    @property
    def name(self) -> str:
        _, kept, rows, gone = self.indices
        if not kept.size:
            form = "normal"
        else:
            form = (
                "condensed" if gone.size or not rows.size else "normal" if 10 * kept.size < rows.size else "augmented"
            )
        return f"dense {form}" if self.gram.pattern.nnz > 0.25 * self.size**2 else form


@timed("analysis")
def reductions(qp: QP) -> list[Reduction]:
    """The forms that are worth a thought, from the entries of each row and column alone. The likeliest is first."""
    diagonal, (of_columns, of_rows) = qp.Q.diagonal(), _counts(qp)
    has_pivot = (diagonal > 0) | np.isfinite(qp.lower) | np.isfinite(qp.upper)
    alone = has_pivot & (diagonal >= 0) & (np.diff(qp.Q.indptr) == (diagonal != 0))
    slacks, no_rows = alone & (of_columns <= 1), np.zeros(qp.m, bool)
    splits = [
        (_without_dense(alone, of_columns, qp.m), no_rows),
        (slacks, _without_dense(qp.row_lower < qp.row_upper, of_rows, qp.n) & ~slacks.all()),
        (slacks, no_rows),
        (alone, no_rows),
    ]
    distinct = {(simple.tobytes(), gone.tobytes()): (simple, gone) for simple, gone in splits}
    first, *others = (Reduction(qp, has_pivot, *split) for split in distinct.values())
    others.sort(key=lambda other: other.most_entries)
    if others and first.most_entries > 10 * others[0].most_entries and qp.m > qp.n:  # a tall A is best taken by rows
        return [others[0], first, *others[1:]]
    return [first, *others]


def cheapest(qp: QP) -> Reduction:
    """Another form is analysed only if that costs little beside the solve that it might shorten."""
    forms = reductions(qp)
    best, *others = [form for form in forms if ENTRY * form.most_entries < memory_limit()] or forms[:1]
    best.analysis.dissect()
    for other in others:
        if best.work > max(TRIFLE, 1.5 * other.least_work) and other.analysis_work < 0.1 * FACTORIZATIONS * best.work:
            if other.work < 2 * best.work:
                other.analysis.dissect()
            if other.work < 0.7 * best.work:
                best = other
    return best


def _counts(qp: QP) -> tuple[Indices, Indices]:
    """The entries in each column of A, and in each row."""
    return np.bincount(qp.A.indices, minlength=qp.n), np.diff(qp.A.indptr)


def _without_dense(wanted: Mask, counts: Indices, size: int) -> Mask:
    """To eliminate an unknown fills a block of counts² entries, and to keep it at most one row of `size`."""
    dense = wanted & (counts > np.clip(np.sqrt(10 * size), 30, 300))
    return wanted & ~dense if np.count_nonzero(dense) < size else wanted
