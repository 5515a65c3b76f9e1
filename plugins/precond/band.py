from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from pipeline.contracts import Breakdown, PositiveCount, Preconditioner, System, Trait, Vector
from pipeline.linalg.assembly import Shifted
from pipeline.linalg.factorization import Factorization
from plugins.precond.inverses import work


@dataclass
class Band(Preconditioner):
    """A constraint preconditioner whose G is a band of H, for a Q whose diagonal alone approximates it poorly.

    What lies outside the band is added, in absolute value, to the diagonal, so G stays positive definite. If Q lies
    within the band, P is the system itself. It is applied through its LDLᵀ. A few long rows, which would slow the
    ordering, go to a dense Schur complement instead.
    """

    bandwidth: PositiveCount

    needs = ((Trait.AUGMENTED, Trait.CONDENSED), Trait.ENTRIES)
    gives = (Trait.SYMMETRIC_PRECONDITIONER, Trait.CONSTRAINT_PRECONDITIONER)

    def __post_init__(self) -> None:
        self.factor = Factorization()

    def setup(self, system: System, rng: np.random.Generator) -> None:
        Q, A, (m, n) = system.qp.Q, system.qp.A, system.qp.A.shape
        self.A, self.AT, self.n = system.A, system.AT, n
        band = sp.tril(sp.triu(Q, -min(self.bandwidth, n)), min(self.bandwidth, n))
        G = band + sp.diags_array(abs(Q - band).sum(axis=1))
        self.few_rows, self.padding = m * m < A.nnz, np.zeros(n + m - system.size)
        self.sparse_part = Shifted(G if self.few_rows else sp.block_array([[G, A.T], [A, None]]))
        self.factor.negative = 0 if self.few_rows else m

    def update(self, system: System) -> None:
        if not self.few_rows:
            return self.factor.factorize(self.sparse_part(np.concatenate([system.theta, -system.d])))
        self.factor.factorize(self.sparse_part(system.theta))
        S = np.array([self.A @ self.factor.solve(system.qp.A[[i]].toarray()[0]) for i in range(system.qp.m)])
        try:  # dependent rows leave pivots at the level of rounding
            self.complement = cho_factor(S + np.diag(system.d + 1e-14 * S.diagonal()))
        except (LinAlgError, ValueError):
            raise Breakdown("the Schur complement is not positive definite") from None

    def apply(self, r: Vector) -> Vector:
        full = np.concatenate([r, self.padding])  # the condensed system is the augmented one with g = 0
        if not self.few_rows:
            return self.factor.solve(full)[: r.size]
        f, g = np.split(full, [self.n])
        w = cho_solve(self.complement, self.A @ self.factor.solve(f) - g, check_finite=False)
        return np.concatenate([self.factor.solve(f - self.AT @ w), w])[: r.size]

    def details(self) -> dict[str, Any]:
        return work(self.factor)
