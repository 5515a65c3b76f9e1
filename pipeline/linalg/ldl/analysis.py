"""The choice of an ordering."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pipeline.contracts import Matrix
from pipeline.linalg.cache import recall
from pipeline.linalg.costs import DISSECTION_GAIN, FACTORIZATIONS, REORDERING_GAIN, SOLVES_PER_FACTOR
from pipeline.linalg.ldl.ordering import Adjacency, Integers, Mask, minimum_fill, nested_dissection, subtree_sizes
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.meter import spend, timed
from pipeline.linalg.team import team_size

DISSECTIONS = {"pfactor": 100}, {"ufactor": 500}
"""METIS's options: put the nodes of ten times the mean degree last; or accept parts of very unequal sizes."""
DOMAINS = {40: DISSECTION_GAIN, 150: REORDERING_GAIN, 12: REORDERING_GAIN / 2}
"""A multisection keeps the separators that cut the graph into so many parts, and orders all else by minimum fill.
The values are the gains that each may bring."""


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
        cost = self.dissection_work
        for options, gain in zip(DISSECTIONS, (DISSECTION_GAIN, REORDERING_GAIN), strict=True):
            if gain * uses * self.best.work <= cost:
                break
            self.dissection_work = np.inf
            self._multisect(self._tried(nested_dissection(self.best.graph, **options), cost), cost / 4, uses)

    def _multisect(self, dissected: Symbolic, cost: float, uses: float) -> None:
        """Further threads only search ahead, so the ordering does not depend on their number."""
        below = subtree_sizes(dissected.order, dissected.parent)

        def work() -> float:
            return cost + 20 * self.best.entries

        def pays(domains: int) -> bool:
            return DOMAINS[domains] * uses * self.best.work > work() and dissected.work < 4 * self.best.work

        def order(domains: int) -> Integers:
            return minimum_fill(dissected.graph, self.late, last=below > below.size / domains)

        with ThreadPoolExecutor(team_size()) as pool:
            ahead = {domains: pool.submit(order, domains) for domains in [*filter(pays, DOMAINS)][1 : team_size()]}
            for domains in filter(pays, DOMAINS):
                self._tried(ahead[domains].result() if domains in ahead else order(domains), work())

    def _tried(self, order: Integers, work: float) -> Symbolic:
        other, self.work = Symbolic(self.best.graph, order), self.work + work
        self.best = min(self.best, other, key=lambda factor: factor.work + SOLVES_PER_FACTOR * factor.solve_work)
        return other


def analysis_work(size: int, entries: float) -> float:
    """Of ordering a matrix with so many entries in one triangle."""
    return 200.0 * entries + 500.0 * size
