"""The deletion filter of Chinneck and Dravnieks (1991), which reduces infeasible rows to an irreducible set.

Each row in turn is freed. If the rest are then feasible, the row is needed and comes back. If not, their proof takes
the place of the old one, and every row that it does not use is freed for good. The dual simplex method makes each test
from the basis of the last, most often in a few pivots.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.contracts import QP, Breakdown, Indices, Vector
from pipeline.linalg.basis.storage import Array
from pipeline.linalg.meter import check_time
from pipeline.simplex.iterations import dual_simplex
from pipeline.simplex.vertex import Vertex
from pipeline.verify import certificates
from pipeline.verify.accuracy import Verifier

SATISFIED = 1e-8
"""The relative residual up to which a point shows that rows are feasible."""


def simplex_proof(lp: QP) -> certificates.Certificate | None:
    """A certificate by the dual simplex method alone, or None if the LP is feasible."""
    return Part(lp, np.arange(lp.m)).proof_within(np.ones(lp.m, bool))


class DeletionFilter:
    """`proof` is at all times a checked certificate for `lp`, and `needed` marks the rows that are known to stay."""

    def __init__(self, lp: QP, proof: certificates.Certificate) -> None:
        self.lp, self.proof, self.needed = lp, proof, np.zeros(lp.m, bool)

    @property
    def untested(self) -> Array:
        return (self.proof["y"] != 0) & ~self.needed

    def tests(self) -> Iterator[None]:
        """Yields before the first test, and after each. Raises `OutOfTime` and `Breakdown`."""
        yield
        while self.untested.any():
            part = Part(self.lp, np.flatnonzero(self.proof["y"]))
            # An interior point's certificate uses every row and bound that it can, and a vertex's only few.
            self.proof = part.proof_within(np.ones(part.rows.size, bool)) or self.proof
            while self.untested.any() and 2 * np.count_nonzero(self.proof["y"]) > part.rows.size:
                y = self.proof["y"][part.rows]
                weakest = np.argmin(np.where(self.untested[part.rows], np.abs(y * part.row_units), np.inf))
                y[weakest] = 0.0
                if proof := part.proof_within(y != 0):
                    self.proof = proof
                else:
                    self.needed[part.rows[weakest]] = True
                yield


class Part:
    """Some rows of an LP, with the variables that they hold. It is made anew once half of its rows have gone."""

    def __init__(self, lp: QP, rows: Indices) -> None:
        A = lp.A[rows]
        self.whole, self.rows, self.columns = lp, rows, np.union1d(A.indices, [0])  # a QP needs one variable
        bounds = lp.row_lower[rows], lp.row_upper[rows], lp.lower[self.columns], lp.upper[self.columns]
        self.lp = QP(np.zeros(self.columns.size), None, A[:, self.columns], *bounds)
        self.verifier, self.vertex = Verifier(self.lp), (vertex := Vertex(self.lp))
        self.bounds, self.row_units = (vertex.lower.copy(), vertex.upper.copy()), vertex.units[vertex.n :]
        self.sizes = abs(vertex.M).tocsr()
        self.costs = np.random.default_rng(0).uniform(1, 2, vertex.x.size)
        """Any costs will do. Distinct ones keep the dual simplex method from cycling."""
        vertex.x[:] = vertex.nearest_bounds()
        vertex.factorize(vertex.n + np.arange(rows.size))
        vertex.compute_values()

    def proof_within(self, rows: Array) -> certificates.Certificate | None:
        """A certificate for the whole LP that uses only the marked rows, or None if a checked point satisfies them."""
        vertex, holds = self.vertex, np.r_[np.ones(self.lp.n, bool), rows]
        x, lower, upper = vertex.x, vertex.lower, vertex.upper
        lower[:], upper[:] = np.where(holds, self.bounds[0], -np.inf), np.where(holds, self.bounds[1], np.inf)
        for _ in range(3):
            check_time()
            vertex.z[:] = self.costs * ~vertex.is_basic * (1.0 * (x < upper) - (x > lower))
            for j in dual_simplex(vertex):
                y = rows * vertex.inverse_row(j) * np.sign(lower[j] - x[j]) / self.row_units
                if proof := certificates.farkas(self.verifier, y):
                    return self._widened(proof)
            point = x.clip(lower, upper)
            if np.all(np.abs(vertex.M @ point) <= SATISFIED * (1 + self.sizes @ np.abs(point))):
                return None
            vertex.refactorize()
            vertex.compute_values()
        raise Breakdown("a subset of its rows could be proved neither feasible nor infeasible")

    def _widened(self, proof: certificates.Certificate) -> dict[str, Vector]:
        y, z = np.zeros(self.whole.m), np.zeros(self.whole.n)
        y[self.rows], z[self.columns] = proof["y"], proof["z"]
        return {"y": y, "z": z}
