"""With a slightly indefinite Q, such as rounded data leave, a stationary point may be a saddle."""

from pipeline.linalg.meter import running
from pipeline.solver.stage import SOLVED, Outcome, Reason, Stage, Task
from pipeline.verify.convexity import is_global_minimum


class Convexity(Stage):
    name = "convexity"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        if not (task.negative_curvature and past.reason in SOLVED and past.best):
            return None
        fault = f"Q, scaled to a unit diagonal, has an eigenvalue of about {-task.negative_curvature:.1e}"
        with running(None):  # a time limit must not leave the point optimal and unchecked
            is_minimum = is_global_minimum(task.verifier, past.best.solution)
        if is_minimum:
            warning = f"{fault}, but within the bounds that cannot move the objective by more than tol"
            return Outcome(details={"warnings": [warning]})
        advice = "Use nonconvex=true for a verified local minimum, or make Q positive semidefinite."
        message = f"the point is stationary, but may not be a minimum: {fault}"
        return Outcome(Reason.UNPROVED, message, details={"advice": advice})
