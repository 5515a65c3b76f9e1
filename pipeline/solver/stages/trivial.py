"""The cases that presolve leaves plain to see, so that they take no iteration."""

from dataclasses import replace

import numpy as np

from pipeline.contracts import QP
from pipeline.linalg.ldl.ordering import Mask
from pipeline.solver.stage import Outcome, Reason, Stage, Task


class Trivial(Stage):
    """Presolve keeps a row of one nonzero or none only if it cannot be met. With no rows, a ray shows in the costs."""

    name = "trivial"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        qp = task.chain.qp
        if not task.chain.presolve or (qp.n and qp.m and not _short(qp).any()):
            return None
        x = np.clip(0.0, qp.lower, qp.upper)
        if not qp.n and (point := task.measure_primal(x)).accuracy.error <= task.options.tol:
            return Outcome(Reason.CONVERGED, "solved by presolve", best=point)
        if qp.m:
            Ax = qp.A @ x
            found = task.infeasible(_short(qp) * np.sign(np.clip(Ax, qp.row_lower, qp.row_upper) - Ax))
        else:
            d = -np.sign(qp.c) * np.isinf(np.where(qp.c > 0, qp.lower, qp.upper)) * (np.diff(qp.Q.indptr) == 0)
            found = task.ray(d) if d.any() else None
        if not (found or qp.n):
            found = Outcome(Reason.BREAKDOWN, "presolve fixed every variable, but not within tol")
        if not found:
            return None
        point = task.measure_primal(x)
        return replace(found, best=point, feasible=point if task.verifier.is_feasible(point) else None)


def _short(qp: QP) -> Mask:
    return qp.A.indptr[1:] - qp.A.indptr[:-1] < 2
