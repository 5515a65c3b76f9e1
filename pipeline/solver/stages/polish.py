"""Polish: guess the active set from the iterates, put its variables exactly on their bounds, and solve for the rest."""

from collections import Counter
from itertools import islice

import numpy as np

from pipeline.contracts import Trait
from pipeline.linalg.ldl.ordering import Mask
from pipeline.linalg.meter import OutOfTime
from pipeline.linalg.saddle import SaddlePoint
from pipeline.newton.point import Point
from pipeline.solver.active_set import polished
from pipeline.solver.stage import FAILED, Outcome, Path, Reason, Stage, Task
from pipeline.verify.accuracy import Candidate, error_of

SMALL = 5000
"""Variables and nonzeros. Up to this size a polish takes a few milliseconds, so it is made without being asked for."""
ROUNDS, ROUNDS_AFTER_FAILURE = 2, 5
"""Guesses at the active set, each of which takes a factorization. More are worth it where there is no solution yet."""
SETTLED, FALL, EARLY_TRIES = 2, 0.1, 5
"""An early polish is tried when a step changes so few guesses and lowers μ to that share, and only so often."""


class Polish(Stage):
    name = "polish"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        path, wanted = past.path, task.options.polish
        if not (path and path.newton.qp.has_entries and (path.newton.is_exact if wanted is None else wanted)):
            return None
        before, points = path.newton.form.operator_products, path.latest
        if past.reason is Reason.CONVERGED and len(points) > 1:
            found = _attempt(task, path, points[-1], _active(points[-2], points[-1]), ROUNDS, error_of(past.best))
        elif past.reason in FAILED and path.best:  # short steps tell little, so the sizes decide
            found = _attempt(
                task, path, path.best, path.best.z > path.best.s, ROUNDS_AFTER_FAILURE, error_of(past.best)
            )
        else:
            return None
        counts, details = Counter(operator_products=path.newton.form.operator_products - before), path.setup.details()
        if error_of(found) <= task.options.tol:
            return Outcome(Reason.POLISHED, best=found, counts=counts, details=details | {"polished": True})
        return Outcome(best=found, counts=counts, details=details)


class EarlyPolish:
    """In place of the last iterations, which would only close in on an active set that is known."""

    def __init__(self, task: Task) -> None:
        self.is_on = is_polished(task) and may_polish_early(task)
        self.task = task
        self.tried: list[Mask] = []

    def attempt(self, path: Path) -> Candidate | None:
        """A point within `tol`, if one is found."""
        points, tol = path.latest, self.task.options.tol
        if not (self.is_on and path.newton.is_exact and len(points) == 3 and points[2].mu < FALL * points[1].mu):
            return None
        guess = _active(points[1], points[2])
        changes = np.count_nonzero(guess != _active(points[0], points[1]))
        if changes > SETTLED or any(np.array_equal(guess, earlier) for earlier in self.tried):
            return None
        self.tried.append(guess)
        self.is_on = len(self.tried) < EARLY_TRIES
        try:
            found = _attempt(self.task, path, points[2], guess, ROUNDS, np.inf)
        except OutOfTime:  # the iterations will say so
            return None
        return found if error_of(found) <= tol else None


def may_polish_early(task: Task) -> bool:
    """Unless `polish=true`, a solver that was named, a paper's test and diagnostics keep their iterations for study."""
    setup, options = task.setup, task.options
    is_usual = Trait.EARLY_POLISH in setup.method.gives and setup.is_automatic
    is_studied = options.termination != "relative" or setup.diagnostics
    return (is_usual if options.polish is None else options.polish) and not is_studied


def is_polished(task: Task) -> bool:
    """Whether a solve that succeeds is to be polished, which takes its last three iterates."""
    return task.chain.size <= SMALL if task.options.polish is None else task.options.polish


def _attempt(task: Task, path: Path, point: Point, active: Mask, rounds: int, error: float) -> Candidate | None:
    """The most accurate point of these rounds, if it improves on `error`."""
    best, shared = None, getattr(path.setup.krylov, "saddle_point", None)
    system = shared or SaddlePoint(path.newton.qp, None)
    for solution in islice(polished(path.newton.form, system, point, active), rounds):
        if (candidate := task.measure(solution)).accuracy.error < error:
            best, error = candidate, candidate.accuracy.error
            if error <= task.options.tol:
                break
    return best


def _active(before: Point, after: Point) -> Mask:
    """Tapia's guess: a bound is active if its slack shrinks faster than its multiplier. Unlike z > s it has no unit."""
    return after.z * before.s > after.s * before.z
