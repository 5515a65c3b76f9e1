"""The choice of an ordering."""

import numpy as np

from pipeline.contracts import Matrix
from pipeline.linalg.cache import recall
from pipeline.linalg.costs import DISSECTION_GAIN, FACTORIZATIONS, REORDERING_GAIN, SOLVES_PER_FACTOR
from pipeline.linalg.ldl.ordering import Adjacency, Integers, Mask, minimum_fill, nested_dissection, subtree_sizes
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.meter import spend, timed

DISSECTIONS = {"pfactor": 100}, {"ufactor": 500}
"""METIS's options: put the nodes of ten times the mean degree last; or accept parts of very unequal sizes."""
DOMAINS = 40, 150, 12
"""A multisection keeps the separators that cut the graph into so many parts, and orders all else by minimum fill."""


class Analysis:
    """The best factor found so far for the pattern below the diagonal of a CSC matrix."""

    @timed("analysis")
    def __init__(self, matrix: Matrix, late: Mask | None = None, most_work: float = np.inf) -> None:
        """See `minimum_fill` for the options."""
        graph, size = Adjacency.of(matrix), matrix.shape[0]
        self.late = np.zeros(size, bool) if late is None else late
        self.best = Symbolic(graph, minimum_fill(graph, self.late, most_work))
        self.work = analysis_work(size, graph.neighbours.size / 2) + self.best.entries
        spend(self.work)
        can_dissect = graph.neighbours.size < size**2 / 4  # a matrix that is nearly full has no separators
        self.dissection_work = 4 * analysis_work(size, graph.neighbours.size / 2) if can_dissect else np.inf

    @staticmethod
    def of(matrix: Matrix, late: Mask | None = None, most_work: float = np.inf) -> "Analysis":
        """That of the last solve, if it is kept and had this pattern."""
        sources = matrix.indptr, matrix.indices, late, most_work
        return recall("ordering", lambda: sources, lambda: Analysis(matrix, late, most_work))

    @timed("analysis")
    def dissect(self, uses: float = FACTORIZATIONS) -> None:
        """Try nested dissections and their multisections, while that is likely to pay over so many factorizations.

        On the irregular graphs of LPs these orderings differ by up to threefold, and none is always the best.
        """
        graph, cost, size = self.best.graph, self.dissection_work, self.late.size
        for options, gain in zip(DISSECTIONS, (DISSECTION_GAIN, REORDERING_GAIN), strict=True):
            if gain * uses * self.best.work <= cost:
                break
            dissected = self._tried(nested_dissection(graph, **options), cost)
            self.dissection_work, below = np.inf, subtree_sizes(dissected.order, dissected.parent)
            for domains, gain in zip(DOMAINS, (DISSECTION_GAIN, REORDERING_GAIN, REORDERING_GAIN / 2), strict=True):
                search = cost / 4 + 20 * self.best.entries
                if gain * uses * self.best.work > search and dissected.work < 4 * self.best.work:
                    self._tried(minimum_fill(graph, self.late, last=below > size / domains), search)

    def _tried(self, order: Integers, work: float) -> Symbolic:
        other, self.work = Symbolic(self.best.graph, order), self.work + work
        self.best = min(self.best, other, key=lambda factor: factor.work + SOLVES_PER_FACTOR * factor.solve_work)
        return other


def analysis_work(size: int, entries: float) -> float:
    """Of ordering a matrix with so many entries in one triangle."""
    return 200.0 * entries + 500.0 * size
