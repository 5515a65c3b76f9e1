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
        form = "augmented" if 10 * kept.size > simple.size else "normal"
        form = "condensed" if kept.size and (gone.size or not rows.size) else form
        return f"dense {form}" if self.can_be_formed and self.gram.pattern.nnz > 0.25 * self.size**2 else form


def reductions(qp: QP) -> Iterator[Reduction]:
    """The forms that are worth a thought, from the entries of each row and column alone. The likeliest is first."""
    diagonal, (of_columns, of_rows) = qp.Q.diagonal(), entry_counts(qp)
    alone = _has_pivot(qp, diagonal) & (diagonal >= 0) & (qp.Q.indptr[1:] - qp.Q.indptr[:-1] == (diagonal != 0))
    no_rows = np.zeros(qp.m, bool)
    first = Reduction(qp, simple := _without_dense(alone, of_columns, qp.m), no_rows)
    # A tall A is best taken by rows. So is one whose normal equations would be far larger than itself, and expensive.
    if not (is_expensive := qp.m > qp.n or first.analysis_work > 500 * costs.MIN_WORK_TO_COMPARE_FORMS):
        yield first
    slacks = alone & (of_columns <= 1)
    splits = [
        (simple, no_rows),
        (slacks, _without_dense(qp.row_lower < qp.row_upper, of_rows, qp.n) & ~slacks.all()),
        (slacks, no_rows),
        (alone, no_rows),
    ]
    _, *distinct = {(simple.tobytes(), gone.tobytes()): (simple, gone) for simple, gone in splits}.values()
    others = sorted((Reduction(qp, *split) for split in distinct), key=lambda other: other.most_entries)
    if is_expensive:
        others.insert(1 if others and first.most_entries > 10 * others[0].most_entries else 0, first)
    yield from others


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
        # Another form is analysed if it has far fewer nonzeros or unknowns, and if that takes under a tenth of the
        # solve's factorizations. It must then save 30 %, as the first form is the more accurate.
        is_smaller = other.most_entries < 0.3 * best.gram.pattern.nnz or other.size < 0.6 * best.size
        is_quick = other.analysis_work < 0.1 * costs.FACTORIZATIONS * min(best.work, most / 20)
        if is_smaller and is_quick and best.work > max(costs.MIN_WORK_TO_COMPARE_FORMS, 1.5 * other.least_work):
            if other.work < min(1.5 * best.work, most):
                other.analysis.dissect()
            if other.work < 0.7 * best.work:
                best = other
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
