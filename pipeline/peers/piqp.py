from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Fraction
from pipeline.peers.peer import Answer, Peer, Task, claim_in

FULL = 0.25
"""From this share of nonzero entries on, the dense solver is the faster."""


@dataclass
class PIQP(Peer):
    """PIQP: a proximal interior point method, with a sparse or a dense factorization."""

    dense: bool | None = None
    tol: Fraction | None = None

    package, honours = "piqp", ("max_iter", "scaling")

    def solve(self, task: Task) -> Answer:
        import piqp

        qp = task.qp
        equal = qp.row_lower == qp.row_upper
        other = ~equal & (np.isfinite(qp.row_lower) | np.isfinite(qp.row_upper))
        dense = qp.Q.nnz + qp.A.nnz > FULL * qp.n * (qp.n + qp.m) if self.dense is None else self.dense
        solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = task.tol
        settings.eps_rel = settings.eps_duality_gap_rel = task.tol / 10  # the ratio of its defaults
        if task.max_iter is not None:
            settings.max_iter = max(task.max_iter, 1)
        if task.scaling is False:
            settings.preconditioner_iter = 0
        P, A, G = (M.toarray(order="F") if dense else sp.csc_matrix(M) for M in (qp.Q, qp.A[equal], qp.A[other]))
        b, lower, upper = qp.row_lower[equal], qp.row_lower[other], qp.row_upper[other]
        with task.timed():
            solver.setup(P, qp.c, A, b, G, lower, upper, qp.lower, qp.upper)
            status = solver.solve()
        found, y = solver.result, np.zeros(qp.m)
        y[equal], y[other] = -found.y, found.z_l - found.z_u
        return Answer(found.x.copy(), y, found.z_bl - found.z_bu, claim_in(status.name), status.name, found.info.iter)
