"""An LP in the simplex method's form, with a basis and a point that the kernels move."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Basis, Breakdown, Indices, Vector
from pipeline.linalg.basis.lu import Factorizer
from pipeline.linalg.basis.storage import NEGLIGIBLE, Array, lines
from pipeline.linalg.basis.updated import Factors
from pipeline.linalg.basis.volume import ROOM
from pipeline.linalg.meter import check_time
from pipeline.prepare.scaling import Scaling
from pipeline.simplex.tableau import Tableau
from pipeline.verify.accuracy import Solution


class Vertex:
    """Minimize cᵀv subject to [A I]v = 0 and bounds, where v is (x, −Ax), scaled so that no entry of A exceeds 1.

    `units` turn v into the user's (x, Ax), and `dual_units` turn the reduced costs into the user's (z, y).
    """

    def __init__(self, lp: QP) -> None:
        """`lp` minimizes. There are no factors before `factorize`."""
        scaling, self.n = Scaling(lp), lp.n
        A = scaling.qp.A.tocsc()
        largest = abs(A).max(axis=0).toarray().ravel() if lp.m else np.zeros(lp.n)
        columns = np.exp2(-np.ceil(np.log2(np.where(largest > 0, largest, 1.0))))
        A.data = A.data * np.repeat(columns, np.diff(A.indptr))
        A.data[np.abs(A.data) <= NEGLIGIBLE] = 0.0
        A.eliminate_zeros()
        self.M = sp.hstack([A, sp.eye_array(lp.m, format="csc")], format="csc")
        self.units = np.r_[scaling.columns * columns, -1 / scaling.rows]
        self.dual_units = 1 / (scaling.cost * self.units)
        self.c = np.r_[lp.c, np.zeros(lp.m)] / self.dual_units
        self.lower, self.upper = np.r_[lp.lower, lp.row_upper] / self.units, np.r_[lp.upper, lp.row_lower] / self.units
        self.tableau = Tableau.of(lines(self.M), lines(self.M.tocsr()), self.lower, self.upper)
        self.x, self.z = self.tableau.x, self.tableau.z
        self._factorizer = Factorizer(self.M, ROOM + 4 * self.M.nnz)
        self.pivots = 0
        """The exchanges up to the last factorization."""

    @property
    def is_basic(self) -> Array:
        return self.factors.position >= 0

    def factorize(self, basic: Indices) -> None:
        """A column that depends on the others gives way to a slack, and keeps its value."""
        check_time()
        before = self._factorizer.work
        if (lu := self._factorizer(basic)) is None:
            raise Breakdown("the LU factors of a basis have too many nonzeros")
        self.lu, self.factors = lu, Factors.of(lu, self.x.size, self._factorizer.work - before + 10 * self.x.size)

    def refactorize(self) -> None:
        check_time()
        if updates := int(self.factors.tally["updates"]):
            self.pivots += updates
            self.factorize(np.flatnonzero(self.is_basic))
        self.factors.tally["work"] = 0

    def work_through(self, kernel: Callable[..., int], queue: Indices) -> None:
        """For a kernel that returns its place in the queue when it needs new factors."""
        done = 0
        while (done := kernel(self.tableau, self.factors, queue, done)) < queue.size:
            self.refactorize()

    def nearest_bounds(self) -> Vector:
        """Zero for a free variable."""
        nearest = np.where(self.x - self.lower <= self.upper - self.x, self.lower, self.upper)
        return np.where(np.isfinite(nearest), nearest, 0.0)

    def compute_values(self) -> None:
        """Of the basic variables, from fresh factors and with a step of iterative refinement."""
        self.x[:] = np.where(self.is_basic, 0.0, self.x.clip(self.lower, self.upper))
        for _ in range(2):
            self.x[self.lu.basic] -= self.lu.solve(self.M @ self.x)

    def compute_reduced_costs(self) -> None:
        self.z[:] = self.c
        for _ in range(2):
            self.z -= self.M.T @ self.lu.solve_row(self.z[self.lu.basic])
        self.z[self.lu.basic] = 0.0

    def inverse_row(self, j: int) -> Vector:
        """The row of B⁻¹ that belongs to the basic variable j, with iterative refinement."""
        self.refactorize()
        row, unit = np.zeros(self.M.shape[0]), self.lu.basic == j
        for _ in range(3):
            row += self.lu.solve_row(unit - (self.M.T @ row)[self.lu.basic])
        return np.where(np.abs(row) > NEGLIGIBLE * np.abs(row).max(), row, 0.0)

    def feasible_costs(self) -> Vector:
        """The reduced costs without those that have the wrong sign."""
        return np.where(np.where(self.z < 0, self.x < self.upper, self.x > self.lower), 0.0, self.z)

    def solution(self) -> Solution:
        x = self.x.clip(self.lower, self.upper)[: self.n] * self.units[: self.n]
        multipliers = self.feasible_costs() * self.dual_units + 0.0  # the sum turns −0 into 0
        return Solution(x + 0.0, multipliers[self.n :], multipliers[: self.n])

    def basis(self) -> Basis:
        """A fixed variable or an equation is at the bound that its multiplier's sign calls for."""
        is_high = np.where(
            self.lower == self.upper, self.z * self.units < 0, (self.x == self.upper) == (self.units > 0)
        )
        is_free = np.isinf(self.lower) & np.isinf(self.upper)
        statuses = np.select([self.is_basic, is_free, is_high], ["basic", "zero", "upper"], "lower")
        return Basis(statuses[: self.n], statuses[self.n :])

    def take(self, basis: Basis) -> None:
        """Go to the vertex of this basis."""
        statuses = np.r_[basis.variables, basis.rows]
        bounds = np.where((statuses == "upper") == (self.units > 0), self.upper, self.lower)
        self.x[:] = np.where(np.isfinite(bounds), bounds, 0.0)
        self.factorize(np.flatnonzero(statuses == "basic"))
        self.compute_values()
        self.compute_reduced_costs()
