"""What every iterating stage shares: its history, its most accurate iterate, and the limits that end it."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from pipeline.contracts import Breakdown, Steps, Vector
from pipeline.diagnostics.recorder import Recorder
from pipeline.newton.inner import Counts
from pipeline.newton.regularized import Regularized
from pipeline.solver.driver import STOPS, stopped
from pipeline.solver.report import figures
from pipeline.solver.stage import Outcome, Reason, Row, Task
from pipeline.verify.accuracy import Accuracy, Candidate, error_of


class LiveRow(Row):
    """A row as `on_iteration` gets it, which can also tell the iterate."""

    def __init__(self, row: Row, locate: Callable[[], Vector]) -> None:
        super().__init__(row)
        self._locate = locate

    @property
    def x(self) -> Vector:
        """In the user's variables."""
        return self._locate()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Iterations:
    """One run of a method. Its history goes on from that of the `past` stages, and `max_iter` is for them all."""

    best: Candidate | None = None
    feasible: Candidate | None = None
    counts: Counts

    def __init__(self, task: Task, past: Outcome) -> None:
        self.task, self.past, self.tol, self.history = task, past, task.options.tol, list(past.history)
        self._recorded = 0

    def products(self) -> int:
        raise NotImplementedError

    def follow(self, tests: Iterator[Outcome | None]) -> Outcome:
        """`tests` takes one step at a time, and gives an outcome once there is one."""
        max_iter = self.task.options.max_iter
        try:
            for outcome in tests:
                if outcome:
                    return outcome
                if len(self.history) > max_iter:
                    return Outcome(Reason.MAX_ITER, f"max_iter={max_iter} was reached")
                self.task.clock.check()
        except Breakdown as failure:
            return Outcome(Reason.BREAKDOWN, str(failure))
        except STOPS as stop:
            return stopped(self.task, stop)
        return Outcome(Reason.STALLED, "the method has no further step")

    def consider(self, candidate: Candidate) -> Accuracy:
        if candidate.accuracy.error < error_of(self.best):
            self.best = candidate
        if not self.feasible and self.task.verifier.is_feasible(candidate):
            self.feasible = candidate
        return candidate.accuracy

    def record(self, accuracy: Accuracy, mu: float, steps: Steps, locate: Callable[[], Vector]) -> None:
        """`locate` gives the iterate in the user's variables, if `on_iteration` asks for it."""
        task, earlier, self._recorded = self.task, self._recorded, self.counts.inner_iterations
        row = {
            "iteration": len(self.history),
            **figures(task, accuracy),
            "mu": mu,
            "primal_step": steps.primal,
            "dual_step": steps.dual,
            "inner_iterations": self._recorded - earlier,
            "operator_products": self.past.counts["operator_products"] + self.products(),
            "seconds": task.clock.seconds,
        }
        self.history.append(row)
        if task.on_iteration:
            with task.clock.paused():
                try:
                    task.on_iteration(LiveRow(row, locate))
                except StopIteration:
                    raise KeyboardInterrupt("on_iteration asked to stop") from None

    def completed(self, ending: Outcome, **more: Any) -> Outcome:
        """The `ending`, with all that the run has found and spent."""
        iterations = max(len(self.history) - max(len(self.past.history), 1), 0)
        spent = Counter(**vars(self.counts), outer_iterations=iterations, operator_products=self.products())
        counts = spent + ending.counts
        return replace(ending, best=self.best, feasible=self.feasible, history=self.history, counts=counts, **more)


class NewtonIterations(Iterations):
    """Those whose directions come from the Newton system and the inner solver that the user chose."""

    def attach(self, newton: Regularized) -> None:
        wanted, self._newton, self.counts = self.task.setup.diagnostics, newton, newton.inner.counts
        newton.inner.observer = self.recorder = Recorder(wanted, newton, self.task.clock) if wanted else None

    def products(self) -> int:
        return self._newton.form.operator_products

    def completed(self, ending: Outcome, **more: Any) -> Outcome:
        newton = self._newton
        own = {"system.size": newton.system.size, "regularization_raises": newton.regularization_raises}
        details, diagnostics = {**own, **self.task.setup.details(), **ending.details}, {}
        if self.recorder:
            with self.task.clock.paused():
                diagnostics = self.recorder.results()
        return super().completed(ending, details=details, diagnostics=diagnostics, is_exact=newton.is_exact, **more)
