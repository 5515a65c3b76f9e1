"""After a failure, the problem is solved again in another form. The result is still checked on the original."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.contracts import QP, Vector
from pipeline.linalg.meter import phase
from pipeline.prepare.chain import Chain
from pipeline.solver.driver import drive_within, status
from pipeline.solver.estimates import LARGE
from pipeline.solver.stage import FAILED, SOLVED, Outcome, Reason, Stage, Task
from pipeline.solver.stages.certificate import Certificate
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.polish import Polish
from pipeline.solver.stages.trivial import Trivial

FAR = 1e5
"""Beyond this multiple of the solution's evident size, a bound more often stands for infinity than not."""
UNREGULARIZED = Interior(primal_regularization=1e-30)
"""Regularization ρ limits a step to about a cost over ρ, which is too little for a tiny cost and a far bound."""


class FarBounds(Stage):
    """Where the optimum is not unique, iterates drift half way to such bounds, and lose their digits there."""

    name = "far_bounds"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        if not (past.reason in FAILED or (past.reason is Reason.RAY and not past.feasible)):
            return None
        qp, (columns, rows), far = task.verifier.qp, task.verifier.units, FAR * task.verifier.sizes[0].evident
        lower, upper = _opened(qp.lower, qp.upper, far * columns)
        row_lower, row_upper = _opened(qp.row_lower, qp.row_upper, far / rows)
        relaxed = qp.replace(lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        if _finite_bounds(relaxed) == _finite_bounds(qp):
            return None
        with phase("presolve"):
            chain = Chain(relaxed, bool(task.chain.presolve), bool(task.chain.scaling))
        return _again(task, past, chain, Interior(), "without the very large bounds", {})


@dataclass(frozen=True)
class Rescale(Stage):
    """With exact directions a failure is most often due to the scaling, or to digits that presolve has lost."""

    name = "rescale"

    attempt: int

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        scaling, qp, presolve = task.chain.scaling, task.verifier.qp, bool(task.options.presolve)
        if not (past.reason in FAILED and past.is_exact and scaling) or (self.attempt and task.chain.size > LARGE):
            return None
        is_changed = scaling.penalties or (task.chain.qp.m < qp.m and not presolve)
        # The first attempt takes the other start of Ruiz's sweeps, unless it already differs by keeping the penalties
        # and the rows that presolve removed. The second is in the problem's own units, with the penalties shrunk.
        natural, shrinks = (True, True) if self.attempt else (scaling.natural == bool(is_changed), False)
        with phase("presolve"):
            chain = Chain(qp, presolve, True, natural=natural, shrinks_penalties=shrinks)
        return _again(task, past, chain, UNREGULARIZED, "under another scaling", {"rescaled": True})


def _again(task: Task, past: Outcome, chain: Chain, interior: Interior, how: str, details: dict[str, bool]) -> Outcome:
    task = replace(task, chain=chain, setup=task.setup.again(task.verifier.qp), start=None, on_iteration=None)
    found = drive_within(task, (Trivial(), interior, Polish()))
    found = replace(found, feasible=past.feasible or found.feasible)
    if found.reason is Reason.RAY and (point := Certificate().run(task, found)):
        found = replace(found, feasible=point.feasible, counts=found.counts + point.counts)
    kept = Outcome(best=found.best, feasible=found.feasible, counts=found.counts)
    if not (found.reason in (*SOLVED, Reason.INFEASIBLE) or (found.reason is Reason.RAY and found.feasible)):
        return kept
    message = f"{status(task, found)[1]}, {how}"
    return replace(kept, reason=found.reason, message=message, certificate=found.certificate, details=details)


def _opened(lower: Vector, upper: Vector, far: Vector) -> tuple[Vector, Vector]:
    return np.where(lower < -far, -np.inf, lower), np.where(upper > far, np.inf, upper)


def _finite_bounds(qp: QP) -> int:
    return int(np.isfinite(np.concatenate([qp.lower, qp.upper, qp.row_lower, qp.row_upper])).sum())
