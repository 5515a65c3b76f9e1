"""The choice of an ordering."""

import numpy as np

from pipeline.contracts import Matrix
from pipeline.linalg.cache import recall
from pipeline.linalg.costs import DISSECTION_GAIN, FACTORIZATIONS
from pipeline.linalg.ldl.ordering import Adjacency, Mask, minimum_fill, nested_dissection
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.meter import spend, timed


class Analysis:
    """The best factor found so far for the pattern below the diagonal of a CSC matrix."""

    @timed("analysis")
    def __init__(self, matrix: Matrix, late: Mask | None = None, most_work: float = np.inf) -> None:
        """See `minimum_fill` for the options."""
        graph, size = Adjacency.of(matrix), matrix.shape[0]
        order = minimum_fill(graph, np.zeros(size, bool) if late is None else late, most_work)
        self.best = Symbolic(graph, order)
        self.work = analysis_work(size, graph.neighbours.size / 2) + self.best.entries
        spend(self.work)
        can_dissect = graph.neighbours.size < size**2 / 4  # a matrix that is nearly full has no separators
        self.dissection_work = 3 * analysis_work(size, graph.neighbours.size / 2) if can_dissect else np.inf

    @staticmethod
    def of(matrix: Matrix, late: Mask | None = None, most_work: float = np.inf) -> "Analysis":
        """That of the last solve, if it is kept and had this pattern."""
        sources = matrix.indptr, matrix.indices, late, most_work
        return recall("ordering", lambda: sources, lambda: Analysis(matrix, late, most_work))

    @timed("analysis")
    def dissect(self, uses: float = FACTORIZATIONS) -> None:
        """Try nested dissection, if that is likely to pay over so many factorizations."""
        if DISSECTION_GAIN * uses * self.best.work > self.dissection_work:
            other = Symbolic(self.best.graph, nested_dissection(self.best.graph))
            self.best = min(self.best, other, key=lambda symbolic: symbolic.work)
            self.work, self.dissection_work = self.work + self.dissection_work, np.inf


def analysis_work(size: int, entries: float) -> float:
    """Of ordering a matrix with so many entries in one triangle."""
    return 200.0 * entries + 500.0 * size
