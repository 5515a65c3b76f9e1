"""The iterations of `method=halpern`. To verify a point costs some tens of steps, so that is done seldom."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Steps, Vector
from pipeline.newton.inner import Counts
from pipeline.newton.point import Point
from pipeline.pdhg.method import FirstOrderMethod
from pipeline.solver.iterations import Iterations
from pipeline.solver.stage import Outcome, Reason, Stage, Task
from pipeline.solver.termination import Divergence, converged
from pipeline.verify.accuracy import Accuracy, Norms, Products, Solution
from pipeline.verify.box import Box

if TYPE_CHECKING:
    from pipeline.pdhg.restarts import Restarted

GROWTH, MAX_STEPS = 1.3, 10_000
"""A point is verified whenever the work has grown by this factor, and at the latest after so many steps."""
MIN_PRODUCTS_TO_VERIFY = 80
"""The least work between two such points."""
PROMISING = 2.0
"""It is verified sooner if the fall of the fixed-point residual puts its error within this multiple of `tol`."""


class HalpernStage(Stage):
    name = "halpern"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        assert isinstance(task.setup.method, FirstOrderMethod)
        if not task.chain.qp.n or past.reason is not Reason.UNCHANGED:
            return None
        run = HalpernIterations(task, past, task.setup.method)
        return run.completed(run.follow(run.tests()))


class HalpernIterations(Iterations):
    def __init__(self, task: Task, past: Outcome, method: FirstOrderMethod) -> None:
        super().__init__(task, past)
        with task.clock.paused():
            self.begin = method.iteration(may_scale=bool(task.chain.scaling))
        self.counts = Counts()
        self.runs: list[Restarted] = []

    def products(self) -> int:
        return sum(run.products for run in self.runs)

    def completed(self, ending: Outcome, **more: object) -> Outcome:
        details = {"method.restarts": sum(run.restarts for run in self.runs), **ending.details}
        details |= {"start": "warm"} if self.task.start else {}
        return super().completed(ending, details=details, is_exact=False)

    def tests(self) -> Iterator[Outcome | None]:
        """A ray proves nothing without a feasible point, which the same iteration then seeks with no objective."""
        task, qp = self.task, self.task.chain.qp
        for outcome in self._until_certified(qp, task.start and task.chain.carry(task.start)):
            if outcome and outcome.reason is Reason.RAY and not self.feasible:
                for other in self._until_certified(qp.replace(c=0 * qp.c, Q=sp.csr_array(qp.Q.shape)), None):
                    yield outcome if self.feasible else other
            yield outcome

    def verified(self, qp: QP, start: Solution | None) -> Iterator[tuple[Point, Accuracy]]:
        """The start, and then one point for each outer iteration."""
        task = self.task
        x, y = (
            (start.x, Box(qp.row_lower, qp.row_upper).admissible(start.y))
            if start
            else (np.zeros(qp.n), np.zeros(qp.m))
        )
        self.runs.append(run := self.begin(qp, x, y))
        while True:
            x, y, Ax, gradient = run.point()
            z, Qx = _multipliers(qp, x, gradient), run.diagonal * x
            products = Products(Qx, Ax, Qx + qp.c - gradient)
            accuracy = self.consider(task.measure(Solution(x, y, z), products if qp is task.chain.qp else None))
            mu, length = accuracy.gap * abs(accuracy.objective) / (qp.n + qp.m), float(run.steps > 0)
            self.record(accuracy, mu, Steps(length, length), partial(task.chain.restore_primal, x))
            yield Point(x, y, np.empty(0), np.empty(0), products, z), accuracy
            self._advance(run, accuracy)

    def _advance(self, run: "Restarted", accuracy: Accuracy) -> None:
        work, steps = run.work, run.steps
        promising = PROMISING * self.tol * run.residual / accuracy.error if steps else 0.0
        due = work + max((GROWTH - 1) * work, MIN_PRODUCTS_TO_VERIFY * run.whole.work)
        while run.work < due and run.steps < steps + MAX_STEPS:
            before = run.steps
            run.advance()
            self.counts.inner_iterations += run.steps - before
            if not run.residual > promising:
                return
            self.task.clock.check()

    def _until_certified(self, qp: QP, start: Solution | None) -> Iterator[Outcome | None]:
        divergence = Divergence(self.task, Norms(qp))
        for point, accuracy in self.verified(qp, start):
            yield converged(self.task, accuracy, lambda: math.inf) or divergence.certificate(
                point, accuracy.error, bool(self.feasible)
            )


def _multipliers(qp: QP, x: Vector, gradient: Vector) -> Vector:
    """Those of the bounds that x is on."""
    return gradient * (x == np.where(gradient > 0, qp.lower, qp.upper))
