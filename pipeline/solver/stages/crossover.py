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
        tol, warnings = task.options.tol, list(past.details.get("warnings", ()))
        message = f"a vertex, whose residuals and gap are within {tol:g}"
        try:
            for solution, basis, counts in vertices(task.verifier.qp, past.best.solution):
                vertex, details = task.verifier.candidate(solution), {f"crossover.{k}": n for k, n in counts.items()}
                if vertex.accuracy.error <= tol:
                    return Outcome(Reason.CONVERGED, message, best=vertex, basis=basis, details=details)
            # Where a basis's multipliers are huge, their rounding errors alone fail the test. Any optimal ones will do.
            mixed = task.verifier.candidate(past.best.solution._replace(x=solution.x))
            if mixed.accuracy.error <= tol:
                warnings.append("the basis's own multipliers did not verify, so y and z are the interior point's")
                noted = {**details, "warnings": warnings}
                return Outcome(Reason.CONVERGED, message, best=mixed, basis=basis, details=noted)
            cause = f"its vertex has an error of {vertex.accuracy.error:.1e}"
        except Breakdown as failure:
            cause = str(failure)
        except OutOfTime:
            cause = f"time_limit={task.options.time_limit:g} s was reached"
        warning = f"crossover found no basis, so the interior point is kept: {cause}"
        noted = {"crossover.failure": cause, "warnings": [*warnings, warning]}
        return Outcome(past.reason, warning, details=noted) if past.reason in SOLVED else Outcome(details=noted)
