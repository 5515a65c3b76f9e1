"""The iterations of a smoothing method, such as pdNCG. They are measured on the user's own problem, unsmoothed."""

from collections.abc import Iterator

import numpy as np

from pipeline.contracts import QP, Composite, StepPolicy, Vector
from pipeline.contracts.composite import DataMatrix
from pipeline.contracts.stall import Stall
from pipeline.linalg.vectors import norm
from pipeline.newton.smoothed import SmoothedForm, SmoothedNewton, SmoothingMethod
from pipeline.solver.iterations import NewtonIterations
from pipeline.solver.stage import Outcome, Reason, Stage, Task
from pipeline.solver.termination import converged
from pipeline.verify.accuracy import Solution


class Smoothed(Stage):
    """No certificate is sought: there are no constraints, and the objective is never negative."""

    name = "interior"

    def model(self, qp: QP) -> Composite:
        return qp.get(Composite)

    def solution(self, model: Composite, x: Vector, y: Vector) -> Solution:
        """The user's point for the model's x, and the multipliers y of Wx."""
        return Solution(x, y, np.zeros(x.size))

    def run(self, task: Task, past: Outcome) -> Outcome:
        run, setup, qp = NewtonIterations(task, past), task.setup, task.verifier.qp
        form = SmoothedForm(self.model(qp), qp.find(DataMatrix))
        run.attach(newton := SmoothedNewton(form, setup.newton_system(), setup.inner(task.clock), run.tol, run.history))
        return run.completed(run.follow(self._tests(run, newton)))

    def _tests(self, run: NewtonIterations, newton: SmoothedNewton) -> Iterator[Outcome | None]:
        task, model, stall, patience = run.task, newton.form.model, Stall(0.9, run.tol), StepPolicy.patience
        assert isinstance(task.setup.method, SmoothingMethod)
        for point in task.setup.method.iterates(newton):
            candidate = task.measure(self.solution(model, point.x, -model.tau * point.g.ravel()))
            run.record(accuracy := run.consider(candidate), point.mu, point.steps, point.x.copy)
            ending = converged(task, accuracy, lambda: max(norm(point.gradient), point.mu))  # noqa: B023
            if ending and ending.reason is Reason.WEAKER_TEST:
                run.best = candidate
            if not ending and stall.idle(accuracy.dual_residual, accuracy.gap, point.mu) >= patience:
                ending = Outcome(Reason.STALLED, f"no progress in {patience} iterations")
            yield ending
