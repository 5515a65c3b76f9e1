"""After a small change, a QP's active set is near that of its last optimum, and a polish from there is all it takes."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from pipeline.contracts import Steps
from pipeline.linalg.cache import recall
from pipeline.linalg.reduction import cheapest
from pipeline.linalg.saddle import SaddlePoint
from pipeline.linalg.vectors import largest_entry
from pipeline.newton.form import Form
from pipeline.newton.inner import Counts
from pipeline.solver.active_set import polished
from pipeline.solver.iterations import Iterations
from pipeline.solver.stage import Outcome, Reason, Stage, Task
from pipeline.solver.stages.polish import may_polish_early
from pipeline.verify.accuracy import Candidate, Solution

LARGEST = 50_000
"""Variables and nonzeros. A larger problem may be better solved without a factorization."""
ROUNDS, STEPS = 16, (1, 1)
"""Guesses at the active set, each of which costs about half an interior point iteration. One solve refutes a guess."""
GROWTH = 100
"""Multipliers that grow by more show a guess whose constraints contradict each other, which seldom leads anywhere."""


class SameActiveSet(Stage):
    """It is tried wherever an early polish would be. An LP's guesses cannot be corrected in this way."""

    name = "same_active_set"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        qp, start = task.chain.qp, task.start
        if past.reason is not Reason.UNCHANGED or not (start and (start.y.any() or start.z.any())):
            return None
        if qp.is_linear or not (
            qp.has_entries and task.options.max_iter and task.chain.size <= LARGEST and may_polish_early(task)
        ):
            return None
        solutions = list(_guesses(form := Form(qp), task.chain.carry(start)))
        found = task.measure(solutions[-1]) if solutions else None
        if not (found and found.accuracy.error <= task.options.tol):
            return Outcome(counts=Counter(outer_iterations=len(solutions), operator_products=form.operator_products))
        step = _OneStep(task, past, form)
        ending = step.follow(step.to(found, Counter(outer_iterations=len(solutions) - 1)))
        return step.completed(ending)


def _guesses(form: Form, start: Solution) -> Iterator[Solution]:
    reduction = cheapest(form.qp)  # the factor holds on to it, so no other can have its id
    system = recall("factor", lambda: (id(reduction),), lambda: SaddlePoint(form.qp, None, reduction))
    active = form.gather(start.z, start.y) > form.gather(start.x, form.A @ start.x) - form.bound
    limit = GROWTH * max(map(largest_entry, (start.y, start.z, form.qp.c)))
    for solution in islice(polished(form, system, start, active, STEPS), ROUNDS):
        yield solution
        if not max(largest_entry(solution.y), largest_entry(solution.z)) <= limit:
            return


class _OneStep(Iterations):
    """The history shows the start and the solution. The other guesses count as a search."""

    def __init__(self, task: Task, past: Outcome, form: Form) -> None:
        super().__init__(task, past)
        self.form, self.counts = form, Counts()

    def products(self) -> int:
        return self.form.operator_products

    def to(self, found: Candidate, searched: Counter[str]) -> Iterator[Outcome]:
        assert self.task.start
        for point, step in ((self.task.verifier.candidate(self.task.start), 0.0), (found, 1.0)):
            self.record(self.consider(point), 0.0, Steps(step, step), point.solution.x.copy)
        yield Outcome(Reason.POLISHED, counts=searched, details={"start": "warm", "polished": True})
