"""With exact directions a failure is most often due to the scaling, so the problem is solved again under another."""

from dataclasses import dataclass, replace

from pipeline.linalg.meter import phase
from pipeline.prepare.chain import Chain
from pipeline.solver.driver import drive_within, status
from pipeline.solver.estimates import LARGE
from pipeline.solver.stage import FAILED, SOLVED, Outcome, Reason, Stage, Task
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.polish import Polish
from pipeline.solver.stages.trivial import Trivial

UNREGULARIZED = Interior(primal_regularization=1e-30)
"""Regularization ρ limits a step to about a cost over ρ, which is too little for a tiny cost and a far bound."""


@dataclass(frozen=True)
class Rescale(Stage):
    name = "rescale"

    attempt: int

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        scaling, qp, presolve = task.chain.scaling, task.verifier.qp, bool(task.options.presolve)
        if not (past.reason in FAILED and past.is_exact and scaling) or (self.attempt and task.chain.size > LARGE):
            return None
        is_changed = scaling.penalties or (task.chain.qp.m < qp.m and not presolve)
        first = scaling.natural == bool(is_changed)
        natural, shrink = [(first, False), (True, True), (not first, False)][self.attempt]
        with phase("presolve"):
            chain = Chain(qp, presolve, True, natural=natural, shrinks_penalties=shrink)
        again = replace(task, chain=chain, setup=task.setup.again(qp), start=None, on_iteration=None)
        found = drive_within(again, (Trivial(), UNREGULARIZED, Polish()))
        kept = Outcome(best=found.best, feasible=found.feasible, counts=found.counts)
        if found.reason not in (*SOLVED, Reason.INFEASIBLE, Reason.RAY):
            return kept
        message = f"{status(again, replace(found, feasible=found.best))[1]}, under another scaling"
        return replace(
            kept, reason=found.reason, message=message, certificate=found.certificate, details={"rescaled": True}
        )
