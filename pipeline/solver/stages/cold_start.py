"""A warm start that leads nowhere is given up, and the problem is solved as it would have been without it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pipeline.solver.driver import drive
from pipeline.solver.stage import FAILED, OUT_OF_TIME, Outcome, Reason, Stage, Task
from pipeline.verify.accuracy import error_of

GIVEN_UP = (*FAILED, Reason.DEAD_END, Reason.MAX_ITER)


@dataclass(frozen=True)
class ColdStart(Stage):
    name = "cold_start"

    stages: Sequence[Stage]

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        if not (task.start and past.reason in GIVEN_UP):
            return None
        setup = replace(task.setup.again(task.verifier.qp), diagnostics=task.setup.diagnostics)
        cold = drive(replace(task, setup=setup, start=None), self.stages)
        if cold.reason in (*GIVEN_UP, *OUT_OF_TIME) and error_of(past.best) < error_of(cold.best):
            return Outcome(counts=cold.counts, details={"start": "warm; a cold start was tried too, and did worse"})
        note = (
            f"given up after {max(len(past.history) - 1, 0)} iterations ({past.message}), and solved from a cold start"
        )
        return replace(cold, details={**cold.details, "start": note})
