"""A problem of your own.

python -m pipeline --config-dir examples problem=portfolio problem.assets=2000
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Positive, PositiveCount, Problem


@dataclass
class Portfolio(Problem):
    """A long-only Markowitz portfolio, whose covariance is FFᵀ + diag(d) for a few factors F."""

    assets: PositiveCount
    factors: PositiveCount
    aversion: Positive

    def build(self, rng: np.random.Generator) -> QP:
        """Minimize ½γ(xᵀdiag(d)x + yᵀy) − returnsᵀx subject to y = Fᵀx, Σx = 1 and x ≥ 0."""
        n, k = self.assets, self.factors
        F = sp.random_array((n, k), density=0.5, rng=rng, data_sampler=rng.standard_normal)
        Q = self.aversion * sp.diags_array(np.r_[rng.uniform(0.1, 1, n), np.ones(k)])
        A = sp.block_array([[F.T, -sp.eye_array(k)], [np.ones((1, n)), None]])
        b, c = np.r_[np.zeros(k), 1], np.r_[-rng.standard_normal(n), np.zeros(k)]
        return QP(c, Q, A, b, b, lower=np.r_[np.zeros(n), np.full(k, -np.inf)], name="portfolio")
