"""The forms in which [H Aᵀ; A −D] can be factorized, and which of them is cheapest."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Indices, Vector
from pipeline.contracts.errors import memory_limit
from pipeline.linalg import costs
from pipeline.linalg.assembly import ENTRY, Gram, gram_work
from pipeline.linalg.cache import arrays_of, recall
from pipeline.linalg.ldl.analysis import Analysis, analysis_work
from pipeline.linalg.ldl.ordering import Mask
from pipeline.linalg.meter import timed
from pipeline.linalg.products import is_mostly_full
from pipeline.linalg.rows import Rows

HARMLESS, SHORT = 4, 12
"""Nonzeros of a row or column that is eliminated at once: in any case, and if it meets no shorter one."""


class Reduction:
    """Eliminates the `simple` variables S, then the rows G that are `gone`. The rows R and variables F are left:

        [ A_RS H_S⁻¹ A_RSᵀ + D_R    A_RF                  ]
        [ A_RFᵀ                    −H_F − A_GFᵀ D̃_G⁻¹ A_GF ],    D̃ = D + A_S H_S⁻¹ A_Sᵀ.

    No variable of S may tie a row of G to another row. With F empty these are the normal equations, and with R empty
    the condensed system. A fill-reducing order alone would take some equality rows first, with a pivot δ ≈ 0 that wipes
    out the small entries of H, so the form that eliminates most variables is the most accurate.
    """

    def __init__(self, qp: QP, simple: Mask, gone: Mask) -> None:
        self.qp = qp
        self.indices = tuple(mask.nonzero()[0] for mask in (simple, ~simple, ~gone, gone))
        _, kept, rows, _ = self.indices
        self.most_work = math.inf
        """Of a factor that is still worth ordering well."""
        self.size = rows.size + kept.size
        of_columns, of_rows = entry_counts(qp)
        blocks = np.concatenate([of_columns[simple], of_rows[gone]])
        crossing = min(of_columns[kept].sum(), of_rows[rows].sum()) + (qp.Q.nnz / 2 if kept.size else 0)
        self.most_entries = min(0.5 * np.square(blocks, dtype=float).sum() + crossing, 0.5 * self.size**2)
        """A bound on one triangle of the matrix."""
        self.least_work = gram_work(blocks, self.size) + 3 * crossing
        self.analysis_work = 3 * self.least_work + analysis_work(self.size, self.most_entries)

    @classmethod
    def normal(cls, qp: QP) -> Self:
        """The normal equations, or with a Q that is not diagonal those of its diagonal."""
        return cls(qp, np.ones(qp.n, bool), np.zeros(qp.m, bool))

    @classmethod
    def condensed(cls, qp: QP) -> Self:
        return cls(qp, np.zeros(qp.n, bool), np.ones(qp.m, bool))

    @cached_property
    def A(self) -> Rows:
        return Rows.of(self.qp.A)

    @cached_property
    def AT(self) -> Rows:
        return self.A.T

    @cached_property
    def diagonal(self) -> Vector:
        """Of Q."""
        return self.qp.Q.diagonal()

    @cached_property
    def has_pivot(self) -> Mask:
        return _has_pivot(self.qp, self.diagonal)

    @cached_property
    @timed("analysis")
    def gram(self) -> Gram:
        (simple, kept, rows, gone), A = self.indices, self.A
        if not kept.size:
            return Gram(A.take(rows, simple) if gone.size else A, lower=True)
        Q, border = Rows.of(self.qp.Q).take(kept, kept), A.take(rows, kept)
        base = border.shifted(rows.size).above(border.T.beside(Q.with_values(np.negative(Q.values, out=Q.values))))
        blocks = A.take(rows, simple).shifted(0, gone.size).above(A.take(gone, kept).T.shifted(simple.size))
        return Gram(blocks, base, lower=True)

    @cached_property
    def analysis(self) -> Analysis:
        simple, kept, rows, _ = self.indices
        is_weak = (self.qp.row_lower == self.qp.row_upper)[rows] & (self.A.take(rows, simple).lengths == 0)
        return Analysis.of(self.gram.pattern, np.concatenate([is_weak, ~self.has_pivot[kept]]), self.most_work)

    @property
    def work(self) -> float:
        """Of one outer iteration."""
        return self.least_work + self.analysis.best.work + costs.SOLVES_PER_FACTOR * self.analysis.best.solve_work

    @cached_property
    def can_be_formed(self) -> bool:
        return _fits(ENTRY * self.most_entries)

    @property
    def memory(self) -> float:
        return (
            ENTRY * self.gram.pattern.nnz + self.analysis.best.memory
            if self.can_be_formed
            else ENTRY * self.most_entries
        )

    @property
    def expected_work(self) -> float:
        """As `work`, but infinite if it does not fit in memory."""
        return self.work if _fits(self.memory) else math.inf

    def cost_in_words(self, product: float) -> str:
        if self.expected_work < math.inf:
            return f"takes the work of {self.work / product:,.0f} products"
        return f"would need about {self.memory / 1e9:,.1f} GB of memory, which is too much"

    @property
    def name(self) -> str:
        """A few dense or free columns beside the normal equations do not change their name."""
        simple, kept, rows, gone = self.indices
        form = "augmented" if 10 * kept.size > simple.size or 10 * gone.size > rows.size else "normal"
        form = "condensed" if kept.size and 10 * rows.size <= gone.size else form
        return f"dense {form}" if self.can_be_formed and self.gram.pattern.nnz > 0.25 * self.size**2 else form


def reductions(qp: QP) -> Iterator[Reduction]:
    """The forms that are worth a thought, from the entries of each row and column alone. The likeliest is first."""
    diagonal, (of_columns, of_rows) = qp.Q.diagonal(), entry_counts(qp)
    alone = _has_pivot(qp, diagonal) & (diagonal >= 0) & (qp.Q.indptr[1:] - qp.Q.indptr[:-1] == (diagonal != 0))
    no_rows = np.zeros(qp.m, bool)
    normal = Reduction(qp, _without_dense(alone, of_columns, qp.m), no_rows)
    is_small = normal.analysis_work < costs.MIN_WORK_TO_LEAVE_NORMAL
    if is_first := is_small and qp.m <= qp.n:
        yield normal
    slacks = alone & (of_columns <= 1)
    short_rows = _without_dense(qp.row_lower < qp.row_upper, of_rows, qp.n) & ~slacks.all()
    mixed = Reduction(qp, *_shortest(qp, alone))
    favoured, lead = (normal, 10) if is_small else (mixed, 3)
    forms = normal, mixed, Reduction(qp, slacks, short_rows), Reduction(qp, alone, no_rows)
    seen = [normal] if is_first else []
    for form in sorted(forms, key=lambda form: form.most_entries / (lead if form is favoured else 1)):
        if not any(all(map(np.array_equal, form.indices, other.indices)) for other in seen):
            seen.append(form)
            yield form


def _shortest(qp: QP, alone: Mask) -> tuple[Mask, Mask]:
    """The variables and rows that a minimum degree ordering would take first, of those with a safe pivot.

    To eliminate only these adds next to no fill, and leaves the ordering free to treat the longer ones well. Where a
    row and a column meet, the shorter is taken. A slack goes with its row, and does not count in its length.
    """
    of_columns, of_rows = entry_counts(qp)
    slacks, rows = alone & (of_columns <= 1), np.arange(qp.m).repeat(of_rows)
    is_slack = slacks[qp.A.indices]
    has_slack = np.bincount(rows[is_slack], minlength=qp.m) > 0
    rows, columns = rows[~is_slack], qp.A.indices[~is_slack]
    of_rows = np.bincount(rows, minlength=qp.m)
    simple = alone & (of_columns <= SHORT)
    gone = ((qp.row_lower < qp.row_upper) | has_slack) & (of_rows <= SHORT)
    column_lengths, row_lengths = of_columns[columns], of_rows[rows]
    row_is_shorter = row_lengths < column_lengths
    simple[columns[row_is_shorter & (gone[rows] | (column_lengths > HARMLESS))]] = False
    gone[rows[simple[columns] | (~row_is_shorter & (row_lengths > HARMLESS))]] = False
    return simple, gone


def cheapest(qp: QP, product: float | None = None) -> Reduction:
    """Another form, or another ordering, is analysed only if that costs little beside the solve that it might shorten.

    If the alternative is to iterate, with a `product` of that much work, the solve takes no more than so many of those.
    """

    def sources() -> tuple[Any, ...]:
        sides = np.isfinite(qp.lower), np.isfinite(qp.upper), qp.row_lower == qp.row_upper
        return product, *sides, *arrays_of(qp.Q), *arrays_of(qp.A)

    return recall("form", sources, lambda: _cheapest(qp, product))


@timed("analysis")
def _cheapest(qp: QP, product: float | None) -> Reduction:
    forms = (form for form in reductions(qp) if form.can_be_formed)
    if (best := next(forms, None)) is None:
        return next(reductions(qp))
    best.most_work = most = math.inf if product is None else costs.MAX_PRODUCTS_TO_REORDER * product
    if best.work < most:
        best.analysis.dissect()
    for other in forms if best.work > costs.MIN_WORK_TO_COMPARE_FORMS else ():
        other.most_work = most
        # The work of a form is known only from its ordering. It must save a fifth, as a later form has more nonzeros.
        is_quick = other.analysis_work < costs.REORDERING_GAIN * costs.FACTORIZATIONS * min(best.work, most / 20) / 2
        if is_quick and 1.5 * other.least_work < best.work and other.work < 0.8 * best.work:
            best = other
            if best.work < most:
                best.analysis.dissect()
    return best


def product_work(qp: QP) -> float:
    """Of one Krylov iteration, but for its preconditioner. A has entries."""
    Q = (0.4 if is_mostly_full(qp.Q) else 1.0) * qp.Q.nnz if sp.issparse(qp.Q) else 10 * qp.n
    return 3e4 + 2.0 * qp.A.nnz + Q + 2 * qp.n + 6 * qp.m


def entry_counts(qp: QP) -> tuple[Indices, Indices]:
    """The entries in each column of A, and in each row."""
    return np.bincount(qp.A.indices, minlength=qp.n), qp.A.indptr[1:] - qp.A.indptr[:-1]


def is_dense(counts: Indices, size: int) -> Mask:
    """To eliminate an unknown fills a block of counts² entries, and to keep it at most one row of `size`."""
    return counts > min(max(math.sqrt(10 * size), 30), 300)


def _fits(size: float) -> bool:
    return size < 1e7 or size < costs.MEMORY_SHARE * memory_limit()  # to ask takes longer than a small analysis


def _without_dense(wanted: Mask, counts: Indices, size: int) -> Mask:
    dense = wanted & is_dense(counts, size)
    return wanted & ~dense if np.count_nonzero(dense) < size else wanted


def _has_pivot(qp: QP, diagonal: Vector) -> Mask:
    """Whether H_jj is safely positive."""
    return (diagonal > 0) | np.isfinite(qp.lower) | np.isfinite(qp.upper)
