import numpy as np
import pytest
import scipy.sparse as sp

from pipeline import QP
from pipeline.solver.stage import Outcome, Reason


@pytest.fixture
def mixed_lp():
    """Makes feasible, bounded LPs with each kind of variable and row. Small integers make them degenerate."""

    def make(seed, degenerate, m=25, n=40):
        rng = np.random.default_rng(seed)

        def draw(size):
            return rng.integers(0, 3, size) * 1.0 if degenerate else rng.uniform(0.5, 2, size)

        A = sp.csr_array((rng.random((m, n)) < 0.2) * draw((m, n)) * rng.choice([-1, 1], (m, n)))
        x, kind = draw(n), rng.choice(5, n + m, p=[0.35, 0.2, 0.3, 0.1, 0.05])  # lower, upper, both, fixed, free
        v = np.r_[x, A @ x]
        lower = np.where(np.isin(kind, (1, 4)), -np.inf, v - draw(n + m) * (kind != 3))
        upper = np.where(np.isin(kind, (0, 4)), np.inf, v + draw(n + m) * (kind != 3))
        w = draw(n + m) * np.choose(kind, [1, -1, rng.choice([-1, 1], n + m), 1, 0])
        c, sense = w[:n] + A.T @ w[n:], (-1) ** seed
        return QP(sense * c, None, A, lower[n:], upper[n:], lower[:n], upper[:n], maximize=sense < 0)

    return make


@pytest.fixture
def stall_when(monkeypatch):
    """Makes every run of the interior point method stall as soon as its error meets a condition."""

    def arrange(condition):
        def stalled(self, point, accuracy, has_gained=False):
            return Outcome(Reason.STALLED, "as the test asks") if condition(accuracy.error) else None

        monkeypatch.setattr("pipeline.solver.stages.interior.InteriorIterations.stalled", stalled)

    return arrange
