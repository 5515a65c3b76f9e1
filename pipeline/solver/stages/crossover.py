"""Crossover: an LP's interior optimum becomes a vertex, with its basis."""

from pipeline.contracts import Breakdown
from pipeline.linalg.meter import OutOfTime
from pipeline.simplex.crossover import vertices
from pipeline.solver.stage import FAILED, SOLVED, Outcome, Reason, Stage, Task

NEAR = 1e-4
"""A solve that fails within this error is crossed over too, since the simplex method can most often finish it."""


class Crossover(Stage):
    name = "crossover"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        if not (past.best and (past.reason in SOLVED or (past.reason in FAILED and past.best.accuracy.error <= NEAR))):
            return None
        task.say("crossover")
        try:
            for solution, basis, counts in vertices(task.verifier.qp, past.best.solution):
                vertex = task.verifier.candidate(solution)
                if vertex.accuracy.error <= task.options.tol:
                    message = f"a vertex, whose residuals and gap are within {task.options.tol:g}"
                    details = {f"crossover.{name}": count for name, count in counts.items()}
                    return Outcome(Reason.CONVERGED, message, best=vertex, basis=basis, details=details)
            cause = f"its vertex has an error of {vertex.accuracy.error:.1e}"
        except Breakdown as failure:
            cause = str(failure)
        except OutOfTime:
            cause = f"time_limit={task.options.time_limit:g} s was reached"
        warning = f"crossover found no basis, so the interior point is kept: {cause}"
        noted = {"crossover.failure": cause, "warnings": [*past.details.get("warnings", ()), warning]}
        return Outcome(past.reason, warning, details=noted) if past.reason in SOLVED else Outcome(details=noted)
