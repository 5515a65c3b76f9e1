"""The iterations of a smoothing method, such as pdNCG. They are measured on the user's own problem, unsmoothed."""

from collections.abc import Iterator

from pipeline.contracts import QP, Composite, StepPolicy
from pipeline.contracts.stall import Stall
from pipeline.linalg.vectors import norm
from pipeline.newton.smoothed import SmoothedForm, SmoothedNewton, SmoothingMethod
from pipeline.solver.iterations import NewtonIterations
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task
from pipeline.solver.termination import converged
from pipeline.verify.accuracy import Solution


class Smoothed(Stage):
    """No certificate is sought: zero is feasible, and the objective is never negative."""

    name = "interior"

    def model(self, qp: QP) -> Composite:
        return qp.get(Composite)

    def solution(self, qp: QP, found: Solution) -> Solution:
        """The user's point for that of the model."""
        return found

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        if past.reason not in (Reason.UNCHANGED, *FAILED):
            return None
        run, setup, qp = NewtonIterations(task, past), task.setup, task.verifier.qp
        form = SmoothedForm(self.model(qp), qp.structure)
        run.attach(newton := SmoothedNewton(form, setup.newton_system(), setup.inner(task.clock), run.tol, run.history))
        return run.completed(run.follow(self._tests(run, newton)))

    def _tests(self, run: NewtonIterations, newton: SmoothedNewton) -> Iterator[Outcome | None]:
        task, stall, patience = run.task, Stall(0.9, run.tol), StepPolicy.patience
        assert isinstance(task.setup.method, SmoothingMethod)
        for point in task.setup.method.iterates(newton):
            candidate = task.measure(self.solution(task.verifier.qp, newton.form.multipliers(point)))
            run.record(accuracy := run.consider(candidate), point.mu, point.steps, point.x.copy)
            ending = converged(task, accuracy, lambda: max(norm(point.gradient), point.mu))  # noqa: B023
            if ending and ending.reason is Reason.WEAKER_TEST:
                run.best = candidate
            if not ending and stall.idle(accuracy.dual_residual, accuracy.gap, point.mu) >= patience:
                ending = Outcome(Reason.STALLED, f"no progress in {patience} iterations")
            yield ending
