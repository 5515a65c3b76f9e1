"""With no solver named, `method=halpern` tries a large LP or diagonal QP first, for as long as it promises to win.

A first-order method is several times faster than the interior point method on some problems and hopeless on others, and
only its progress tells which. So it gets a small share of the other's expected work, and more while that progress,
extrapolated, would finish well within it. The values were tuned on the problems of `benchmarks.large`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.linalg import costs
from pipeline.linalg.reduction import cheapest, product_work
from pipeline.methods.halpern import Halpern
from pipeline.solver.stage import FAILED, SOLVED, STOPPED, Outcome, Reason, Stage, Task
from pipeline.solver.stages.halpern import HalpernIterations
from pipeline.solver.termination import converged
from pipeline.verify.accuracy import Accuracy, error_of

MIN_SIZE, MIN_RIVAL_WORK = 20_000, 5e8
"""No attempt is made on fewer variables and nonzeros, nor if the interior point method should take less work."""
MIN_WORK_TO_GUESS = 1e9
"""A smaller guess is checked first. The analysis is then quick, and often shows that no attempt could pay."""
PRODUCTS_BESIDE_FACTORIZATION, TYPICAL_PRODUCTS, MAX_PRODUCTS = 10, 70, 200
"""The work of an interior point iteration, in products: apart from its factorization; that of a factorization not yet
analysed; and the most for one, as a more expensive one gives way to iterating."""
MIN_PRODUCTS, FREE_SHARE = 75, 0.06
"""An attempt needs no promise for the work of so many products, nor for this share of the analysed rival's work."""
PROMISED_SHARE, MAX_SHARE = 0.4, 0.5
"""Beyond that it must promise to finish within the first share of the rival's work. It ends at the second."""
WINDOW = 0.5
"""The rate of progress is that since the attempt had done this share of its work."""


class Attempt(Stage):
    """If it is given up, the interior point method runs just as it would have without it."""

    name = "halpern"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        chain, is_open = task.chain, past.reason in (Reason.UNCHANGED, *FAILED)
        if not (is_open and chain.size >= MIN_SIZE and chain.scaling and chain.qp.m):
            return None
        rival = Rival(task)
        if not rival.takes(MIN_RIVAL_WORK, may_guess=rival.work >= MIN_WORK_TO_GUESS):
            return None
        run = HalpernIterations(task, past, Halpern())
        ending = run.follow(_tests(run, rival))
        if ending.reason in (*SOLVED, *STOPPED):
            note = "method=halpern, as its progress promised to beat the interior point method"
            return run.completed(replace(ending, details={"halpern": note, "choices": [f"iteration 0: {note}"]}))
        task.say(
            note := f"method=halpern was given up after {run.counts.inner_iterations:,} steps, as {ending.message}"
        )
        return replace(run.completed(Outcome(Reason.STALLED, ending.message)), history=[], details={"halpern": note})


class Rival:
    """The interior point method's expected work.

    It is a guess for as long as that will do, since to analyse a factorization can take longer than the whole attempt.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.product, self.may_analyse = task, product_work(task.chain.qp), task.setup.is_automatic
        self.work = self._work(TYPICAL_PRODUCTS)

    def takes(self, work: float, may_guess: bool = True) -> bool:
        """Whether it should take at least so much."""
        if self.may_analyse and work <= self._work(MAX_PRODUCTS) and not (may_guess and work <= self.work):
            reduction, self.may_analyse = cheapest(self.task.chain.qp, self.product), False
            self.task.setup.krylov.reduction = reduction  # type: ignore[union-attr]  # it spares a second analysis
            self.work = self._work(min(reduction.expected_work / self.product, MAX_PRODUCTS))
        return work <= self.work

    def _work(self, factorization: float) -> float:
        """Its iterations grow with the digits that are asked for, as the attempt's work does."""
        iterations = costs.FACTORIZATIONS * max(math.log10(self.task.options.tol) / -6, 1.0)
        return iterations * (factorization + PRODUCTS_BESIDE_FACTORIZATION) * self.product


class Mark(NamedTuple):
    work: float
    digits: float
    """The most so far."""


def _tests(run: HalpernIterations, rival: Rival) -> Iterator[Outcome | None]:
    """No certificate is sought: a problem without an optimum makes no progress, and so goes to the other method."""
    task, marks = run.task, [Mark(0.0, 0.0)]
    for _, accuracy in run.verified(task.chain.qp, task.start):
        yield converged(task, accuracy, lambda: math.inf)
        if not run.counts.inner_iterations:
            continue
        work, part, whole = run.runs[0].work, run.runs[0].part, run.runs[0].whole
        marks.append(Mark(work, max(_digits(accuracy, run.tol), marks[-1].digits)))
        # A working set that has shrunk tends to shrink further, so the rest costs less than the recent rate says.
        left = _work_left(marks, math.log10(min(error_of(run.best), 1.0) / run.tol))
        left *= math.sqrt(part.work / whole.work)
        if not (
            work < MIN_PRODUCTS * rival.product
            or rival.takes(max(left / PROMISED_SHARE, work / MAX_SHARE))
            or rival.takes(work / FREE_SHARE, may_guess=False)
        ):
            yield Outcome(Reason.STALLED, "its progress did not promise to beat the interior point method")


def _digits(accuracy: Accuracy, tol: float) -> float:
    """The mean of the three figures' digits, which rises more steadily than those of the worst."""
    figures = accuracy.primal_residual, accuracy.dual_residual, accuracy.gap
    return -float(np.log10(np.clip(figures, tol / 100, 1)).mean())


def _work_left(marks: list[Mark], digits: float) -> float:
    """To gain so many more digits, at the recent rate."""
    now = marks[-1]
    then = next(mark for mark in reversed(marks) if mark.work <= WINDOW * now.work)
    return digits * (now.work - then.work) / (now.digits - then.digits) if now.digits > then.digits else math.inf
