"""The stage of `accelerate=true`: first-order steps and a working set, which keep most coefficients at zero."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pipeline.contracts import Steps
from pipeline.contracts.stall import Stall
from pipeline.lasso.descent import descent
from pipeline.lasso.design import Design, Fit
from pipeline.lasso.verifier import LassoVerifier, relative_gap
from pipeline.lasso.working import WorkingSet
from pipeline.linalg.vectors import dot
from pipeline.newton.inner import Counts
from pipeline.solver.iterations import Iterations
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task
from pipeline.verify.accuracy import Accuracy

SHORTEST, LONGEST = 8, 500
"""Steps of the descent in an outer iteration. Between these, they are a quarter of those before."""
CREDIT, SMALL = 10.0, 1e7
"""The products, and the further work, that the working set of a matrix may spend before any step of the descent."""
PERSISTENCE = 3.0
"""Once it has begun, the working set may spend this multiple of what the descent has."""
PATIENCE = 30
"""Outer iterations that may pass without halving the error, or taking a tenth off the objective."""


class FirstOrder(Stage):
    """If it stalls, the outer method follows."""

    name = "first_order"

    def run(self, task: Task, past: Outcome) -> Outcome:
        if isinstance(task.verifier, LassoVerifier):
            return FirstOrderIterations(task, past, task.verifier).outcome()
        choice = "iteration 0: the interior point method, as the lasso has further constraints or changed costs"
        return Outcome(details={"choices": [choice]})


class FirstOrderIterations(Iterations):
    """Neither way's cost is known beforehand, so the working set may spend about as much as the descent has."""

    kept: tuple[Fit, Accuracy] | None = None
    """The best point, which is split into the QP's variables only at the end."""

    def __init__(self, task: Task, past: Outcome, lasso: LassoVerifier) -> None:
        super().__init__(task, past)
        self.design, self.counts = Design(lasso), Counts()
        self.choices: list[str] = []

    def products(self) -> int:
        return self.design.count

    def outcome(self) -> Outcome:
        ending = self.follow(self._tests())
        if self.kept:
            self.best = self.feasible = self.design.candidate(self.kept[0])
        if ending.reason in FAILED:
            self._choose("pdNCG" if self.design.model.parts > 1 else "the interior point method", ending.message)
        details = {"choices": self.choices} | ({"start": "warm"} if self.task.start else {})
        return self.completed(ending, details=details, is_exact=False)

    def _tests(self) -> Iterator[Outcome | None]:
        model, stall, of_objective = self.design.model, Stall(0.5), Stall(0.9)
        for fit in self._fits():
            accuracy = self.design.accuracy(fit)
            if not self.kept or accuracy.error < self.kept[1].error:
                self.kept = fit, accuracy
            length, mu = float(bool(self.history)), accuracy.gap * abs(accuracy.objective) / (2 * fit.w.size)
            self.record(accuracy, mu, Steps(length, length), partial(model.variables, fit.w))
            if accuracy.error <= self.tol:
                yield Outcome(Reason.CONVERGED)
            objective = 0.5 * dot(fit.r, fit.r) + model.tau * float(model.sizes(fit.w).sum())
            idle = min(stall.idle(accuracy.error), of_objective.idle(objective))
            yield Outcome(Reason.STALLED, f"little progress in {PATIENCE} iterations") if idle >= PATIENCE else None

    def _fits(self) -> Iterator[Fit]:
        design, counts, start = self.design, self.counts, self.task.start
        yield (
            fit := design.at(np.maximum(design.model.coefficients(start.x), design.model.least))
            if start
            else design.zero
        )
        steps, working, is_working = descent(design, fit), WorkingSet(design, fit), None
        credit = CREDIT + SMALL / working.product_work if design.entries else 0.0
        while True:
            price, allowance = working.price(fit), credit + PERSISTENCE * counts.inner_iterations
            entry = allowance if is_working else credit + counts.inner_iterations
            was_working, is_working = is_working, working.spent + price <= entry
            if is_working != was_working:
                self._choose(*_explained(is_working, price))
            fit = working.advance(fit, allowance) if is_working else self._descended(steps)
            if not counts.inner_iterations:  # a descent that has not begun will begin from the working set's point
                steps = descent(design, fit)
            yield fit

    def _descended(self, steps: Iterator[Fit]) -> Fit:
        design, counts = self.design, self.counts
        for _ in range(min(max(counts.inner_iterations // 4, SHORTEST), LONGEST)):
            fit = next(steps)
            counts.inner_iterations += 1
            is_due = not counts.inner_iterations % (1 + counts.inner_iterations // 50)  # the test takes five passes
            if is_due and relative_gap(design.model, fit.w, fit.r, fit.g) <= design.tol:
                break
            self.task.clock.check()
        return fit if fit.is_fresh else design.at(fit.w)

    def _choose(self, way: str, reason: str) -> None:
        self.choices.append(f"iteration {len(self.history)}: {way}, as {reason}")


def _explained(is_working: bool, price: float) -> tuple[str, str]:
    cost = f"the work of {price:,.0f} matrix-vector products"
    if is_working:
        return "a working set", f"its next round takes only {cost}"
    reason = f"would take {cost}, which exceeds its budget" if price < np.inf else "would be too large"
    return "first-order steps and CG", f"a working set's next round {reason}"
