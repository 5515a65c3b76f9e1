"""A basis of nearly maximum volume among weighted columns (Schork and Gondzio, 2020)."""

import math

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Breakdown, Indices, Matrix, Vector
from pipeline.linalg.basis import exchange as search
from pipeline.linalg.basis.crash import crash
from pipeline.linalg.basis.etas import empty_etas
from pipeline.linalg.basis.lu import Factorizer
from pipeline.linalg.basis.storage import NEGLIGIBLE, lines
from pipeline.linalg.basis.triangle import PROBES
from pipeline.linalg.meter import check_time

ROOM = 8_000_000
"""The entries that the factors of a nucleus may have. That many take about 1 GB while they are computed."""
PASSES = 20
WORTH, PATIENCE = 1.3, 8
"""In iterations of CG: what a factor e of volume is worth, and how far a search may run ahead of its gains."""
BUSY = 200
"""Those two hold if there were this many solves since the last update. With fewer there is less to save."""
NOISE = 1021
"""The rows of random numbers that the columns share in a sketch: a prime, to be out of step with any pattern in A."""


class Basis:
    """m columns B of [A I], so chosen that BW_BBᵀ approximates [A I]W[A I]ᵀ for a positive diagonal W.

    Exchanging a column multiplies the volume |det(BW_B^½)| by an entry of the tableau T = W_B^−½ B⁻¹[A I]W^½. Columns
    are exchanged while entries above `rho` are readily found. The preconditioned matrix is TTᵀ, whose eigenvalues are
    at least 1, and at most 1 + ρ²mn once no such entry is left, whatever W. A may have any rank.

    Work is counted in multiply-adds with sparse entries: `work` in all updates so far, and `solve_work` in one solve.
    """

    def __init__(self, A: Matrix, rho: float, rng: np.random.Generator, room: int = ROOM) -> None:
        """Nothing is computed before the first update."""
        self.A, self.m, self.rho, self.rng, self.room = A, A.shape[0], rho, rng, room
        self.tally = np.zeros(search.EXCHANGES + 1, np.int64)
        self.crashes, self.solves = True, BUSY
        self.solve_work = self.all_factor_work = 0
        self.count = 0
        """Of factorizations."""
        self.sketch: tuple[Vector, Vector] | None = None

    @property
    def work(self) -> int:
        return int(self.tally[search.WORK]) + self.all_factor_work

    @property
    def exchanges(self) -> int:
        return int(self.tally[search.EXCHANGES])

    def update(self, weights: Vector, budget: float = math.inf) -> None:
        """Adapt the basis to the weights, until about `budget` is spent.

        The first basis is made even with no budget. It is triangular, so its cost is linear in the entries of A.
        """
        if not np.all((weights > 0) & (weights < np.inf)):
            raise Breakdown("a basis needs positive, finite weights")
        limit = self.work + budget
        if not self.count:
            self._prepare()
        self.roots = np.sqrt(weights) * self.scales
        if self.crashes and (budget > 0 or not self.count):
            self._crash()
        self.peak, self.sketch = np.ones(weights.size), None
        for _ in range(PASSES if self.m else 0):
            if self.work + self.factor_work >= limit or not self._improve(limit):
                break
        if self.tally[search.COUNT]:
            self._factorize(self.basic)
        self.middle = 1 / (self.roots[self.basic] * self.pivots) ** 2
        self.solves = 0
        self.solve_work = 2 * self.lu.entries + 2 * self.m

    def mute(self, columns: Indices) -> None:
        """Until the next update, give these the weight of the heaviest, if they are basic.

        The slack of a dependent row stays basic however light it is, and would magnify rounding errors by its inverse.
        """
        self.middle[np.isin(self.basic, columns)] = self.middle.min(initial=np.inf)

    def solve(self, r: Vector) -> Vector:
        """(BW_BBᵀ)⁻¹r."""
        self.solves += 1
        return self.lu.solve_gram(np.asarray(r, float), self.middle)

    def cover(self, r: Vector) -> Vector:
        """The v with [A I]v = r that is zero outside the basis."""
        v = np.zeros(self.roots.size)
        v[self.basic] = self.lu.solve(np.asarray(r, float)) / self.scales[self.basic]
        return v

    def _prepare(self) -> None:
        identity = sp.eye_array(self.m, format="csc")
        self.columns, self.scales = _scaled(sp.hstack([self.A.tocsc(), identity], format="csc", dtype=float))
        self.by_columns, self.by_rows = lines(self.columns), lines(self.columns.tocsr())
        self.factorizer, self.etas = Factorizer(self.columns, self.room), empty_etas(self.m)
        self.tally[search.WORK] += 500_000 + 50 * self.columns.nnz

    def _crash(self) -> None:
        """Start afresh, for as long as that has always given more volume than the basis at hand."""
        basic, volume = crash(self.by_columns, self.by_rows, self.roots)
        self.tally[search.WORK] += 30 * self.columns.nnz + 250 * self.m
        self.crashes = not self.count or volume > np.log(self.roots[self.basic] * np.abs(self.pivots)).sum()
        if self.crashes:
            self._factorize(basic)

    def _improve(self, limit: float) -> bool:
        """One pass over the columns that promise most. Returns whether it was worth its cost."""
        tally, before = self.tally, self.tally[search.EARNED] - self.work
        entries = min(self.lu.entries, 4 * self.columns.nnz)  # or fill would pay for the exchanges that make more
        iteration = 50_000 + 2 * (self.columns.nnz + entries) + 10 * self.m
        stake = iteration * min(self.solves / BUSY, 1.0)
        prices = WORTH * stake, 500_000 + PATIENCE * stake
        promise = search.sketched_norms(self.by_columns, self._sketch()[0]) * self.roots * self.peak
        promise[self.basic] = 0
        candidates = np.flatnonzero(promise > self.rho / 2)
        candidates = candidates[np.argsort(-promise[candidates])]
        promise = promise[candidates]
        tally[search.WORK] += 50_000 + 4 * self.columns.nnz + 10 * self.roots.size + 40 * candidates.size
        tally[search.NEXT], tally[search.ALLOWED] = 0, tally[search.WORK] + prices[1]
        while True:
            lu = self.lu
            outcome = search.exchange(
                self.by_columns,
                self.roots,
                (lu.triangles, lu.rows, lu.place),
                self.basic,
                self.pivots,
                self.etas,
                self._sketch(),
                candidates,
                promise,
                self.peak,
                self.rho,
                self.factor_work,
                limit - self.all_factor_work - self.factor_work,
                prices,
                tally,
            )
            if outcome != search.STALE:
                return tally[search.EARNED] - self.work > before
            if not self._factorize(self.basic):
                return False

    def _sketch(self) -> tuple[Vector, Vector]:
        """Y and G. Exchanges keep Y up to date, but new factors or weights start it afresh."""
        if self.sketch is None:
            G = self.rng.standard_normal((min(NOISE, self.roots.size), PROBES))
            self.sketch = self.lu.solve_transposed(G[self.basic % len(G)] / self.roots[self.basic, None]), G
            self.tally[search.WORK] += 100_000 + 4 * self.lu.entries + 60 * self.m
        return self.sketch

    def _factorize(self, basic: Indices) -> bool:
        """If the factors would not fit, go back to the last basis whose factors did, and return False."""
        check_time()
        lu = self.factorizer(basic)
        self.factor_work = self.factorizer.work - self.all_factor_work
        self.all_factor_work, self.count = self.factorizer.work, self.count + 1
        if lu:
            self.lu = lu
        self.basic, self.pivots = self.lu.basic.copy(), self.lu.pivots.copy()
        self.tally[[search.COUNT, search.ETA_WORK]], self.sketch = 0, None
        return lu is not None


def _scaled(columns: Matrix) -> tuple[Matrix, Vector]:
    """Each column divided by its largest entry, so that one tolerance suits them all; and the divisors."""
    columns.sum_duplicates()
    scales, filled = np.ones(columns.shape[1]), np.diff(columns.indptr) > 0
    scales[filled] = np.maximum.reduceat(np.abs(columns.data), columns.indptr[:-1][filled])
    scales[scales == 0] = 1.0
    columns.data /= np.repeat(scales, np.diff(columns.indptr))
    columns.data[np.abs(columns.data) <= NEGLIGIBLE] = 0.0
    columns.eliminate_zeros()
    return columns, scales
