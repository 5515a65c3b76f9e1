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
from pipeline.verify.accuracy import Accuracy

MIN_SIZE, MIN_RIVAL_WORK = 20_000, 6e8
"""No attempt is made on fewer variables and nonzeros, nor if the interior point method should take less work."""
PRODUCTS_BESIDE_FACTORIZATION, TYPICAL_PRODUCTS, MAX_PRODUCTS = 40, 50, 300
"""An interior point iteration's work, in products: apart from its factorization; that of a factorization not yet
analysed; and the most, as a more expensive one gives way to iterating."""
PROBE, PROMISE, MAX_SHARE = 0.03, 0.3, 0.6
"""Shares of the interior point method's work: that which is spent in any case, that within which the attempt must
promise to finish, and that at which it ends whatever it promises."""
WINDOW = 0.3
"""The rate of progress is that since the attempt had done this share of its work."""


class Attempt(Stage):
    """If it is given up, the interior point method runs just as it would have without it."""

    name = "halpern"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        chain, is_open = task.chain, past.reason in (Reason.UNCHANGED, *FAILED)
        if not (is_open and chain.size >= MIN_SIZE and chain.scaling and chain.qp.m):
            return None
        if not (rival := Rival(task)).takes(MIN_RIVAL_WORK):
            return None
        run = HalpernIterations(task, past, Halpern())
        ending = run.follow(_tests(run, rival))
        spent = f"{run.counts.inner_iterations:,} steps and {run.work / rival.work:.0%} of the interior point method's"
        if ending.reason in (*SOLVED, *STOPPED):
            note = f"method=halpern, as it kept promising to be faster; it took {spent} expected work"
            return run.completed(replace(ending, details={"halpern": note, "choices": [f"iteration 0: {note}"]}))
        task.say(note := f"method=halpern was given up after {spent} expected work, as {ending.message}")
        outcome = run.completed(Outcome(Reason.STALLED, ending.message))
        return replace(outcome, history=[], details={"halpern": note})


class Rival:
    """The interior point method's expected work. It is a guess until that no longer suffices, as the analysis of a
    factorization can take longer than a first-order solve."""

    def __init__(self, task: Task) -> None:
        self.task, self.product, self.may_analyse = task, product_work(task.chain.qp), task.setup.is_automatic
        self.work = self._work(TYPICAL_PRODUCTS)

    def takes(self, work: float) -> bool:
        """Whether it should take at least so much."""
        if self.may_analyse and self.work < work <= self._work(MAX_PRODUCTS):
            reduction, self.may_analyse = cheapest(self.task.chain.qp, self.product), False
            self.task.setup.krylov.reduction = reduction  # type: ignore[union-attr]  # it spares a second analysis
            self.work = self._work(min(reduction.expected_work / self.product, MAX_PRODUCTS))
        return self.work >= work

    def _work(self, factorization: float) -> float:
        """Its iterations grow with the digits that are asked for."""
        iterations = costs.FACTORIZATIONS * max(math.log10(self.task.options.tol) / -6, 0.5)
        return iterations * (factorization + PRODUCTS_BESIDE_FACTORIZATION) * self.product


class Mark(NamedTuple):
    work: float
    digits: float


def _tests(run: HalpernIterations, rival: Rival) -> Iterator[Outcome | None]:
    """No certificate is sought: a problem without an optimum makes no progress, and goes to the other method."""
    task, marks = run.task, list[Mark]()
    for _, accuracy in run.verified(task.chain.qp, task.start):
        if ending := converged(task, accuracy, lambda: math.inf):
            yield ending
        if run.counts.inner_iterations:
            digits = _digits(accuracy, run.runs[0].residual)
            marks.append(Mark(run.work, max(digits, marks[-1].digits) if marks else digits))
            left = _work_left(marks, math.log10(min(run.best.accuracy.error, 1.0) / run.tol))
            left *= math.sqrt(run.runs[0].part.work / run.runs[0].whole.work)
            if not rival.takes(min(run.work / PROBE, max(left / PROMISE, run.work / MAX_SHARE))):
                yield Outcome(Reason.STALLED, "its progress did not promise to be faster")
        yield None


def _digits(accuracy: Accuracy, residual: float) -> float:
    figures = np.clip([accuracy.primal_residual, accuracy.dual_residual, accuracy.gap], 1e-8, 1)
    return -float(np.log10(figures).mean() + np.log10(residual + 1e-30)) / 2


def _work_left(marks: list[Mark], digits: float) -> float:
    """To gain so many more digits, at the recent rate."""
    now = marks[-1]
    then = next((mark for mark in reversed(marks) if mark.work <= WINDOW * now.work), marks[0])
    return digits * (now.work - then.work) / (now.digits - then.digits) if now.digits > then.digits else math.inf
