"""With no solver named, projected gradient steps first try a QP with only bounds and a moderate condition number.

They take about as many products as the interior point method does there, and next to none of its passes over vectors.
The step lengths are Barzilai and Borwein's two, of which the short one is taken over the variables that move. A
threshold, which adapts, alternates between the long one and the least of the last few short ones (the rule ABBmin).
There is no line search, so nothing ensures convergence: the interior point method follows if they make no progress.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.contracts import Conditioned, Steps, Vector
from pipeline.contracts.stall import Stall
from pipeline.jit import njit
from pipeline.newton.form import TimedMultiplier
from pipeline.newton.inner import Counts
from pipeline.solver.iterations import Iterations
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task
from pipeline.solver.termination import converged
from pipeline.verify.accuracy import Products, Solution

MAX_CONDITION = 1e5
"""Beyond it the steps take more products than the interior point method's passes over vectors would cost."""
STEPS, PATIENCE = 12, 5
"""The steps of an outer iteration, and the outer iterations that may pass without halving the error."""
V = "f8[::1]"


class ProjectedGradient(Stage):
    name = "projected_gradient"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        qp, is_open = task.chain.qp, past.reason is Reason.UNCHANGED and not task.start
        known = None if task.chain.steps else qp.find(Conditioned)  # it speaks of the user's own variables
        if qp.m or not (is_open and known and known.ratio <= MAX_CONDITION):
            return None
        run = GradientIterations(task, past, 1 / known.largest)
        ending = run.follow(run.tests())
        choice = f"projected gradient steps, as there are only bounds and Q's condition number is {known.ratio:,.0f}"
        if ending.reason in FAILED:
            note = f"iteration 0: {choice}; they were given up after {ending.message}"
            return replace(run.completed(ending), history=[], details={"choices": [note]})
        return run.completed(replace(ending, details={"choices": [f"iteration 0: {choice}"]}))


class GradientIterations(Iterations):
    def __init__(self, task: Task, past: Outcome, length: float) -> None:
        super().__init__(task, past)
        self.qp = qp = task.chain.qp
        self.Q, self.counts = TimedMultiplier(qp.Q), Counts()
        self.data = tuple(np.array(v, float) for v in (qp.c, qp.lower, qp.upper))
        self.x = np.clip(0.0, qp.lower, qp.upper)
        self.Qx = self.Q @ self.x if self.x.any() else np.zeros(qp.n)
        self.length, self.threshold = length, 0.6
        self.short: deque[float] = deque(maxlen=3)

    def products(self) -> int:
        return self.Q.count

    def tests(self) -> Iterator[Outcome | None]:
        task, none, stall, gap, step = self.task, np.empty(0), Stall(0.5), math.inf, 0.0
        while True:
            solution = Solution(self.x, none, task.verifier.variables.admissible(self.Qx + self.qp.c))
            accuracy = self.consider(task.measure(solution, Products(self.Qx, none, np.zeros(self.qp.n))))
            self.record(accuracy, 0.0, Steps(step, step), self.x.copy)
            if accuracy.error > self.tol and stall.idle(accuracy.error) >= PATIENCE:
                yield Outcome(Reason.STALLED, f"{PATIENCE * STEPS} steps without progress")
            yield converged(task, accuracy, lambda: math.inf)
            goal, step = min(self.tol * task.verifier.objective(self.x, self.Qx)[1], gap / 2), 1.0
            for _ in range(STEPS):
                if (gap := self._step()) <= goal:
                    break

    def _step(self) -> float:
        """Returns an estimate of the duality gap after it."""
        old, Q_old, self.x = self.x, self.Qx, np.empty(self.x.size)
        _project(*self.data, old, Q_old, self.length, self.x)
        self.Qx = self.Q @ self.x
        self.counts.inner_iterations += 1
        ss, sy, yy, gap = _sums(*self.data, old, Q_old, self.x, self.Qx)
        if sy > 0 and yy > 0:
            self.short.append(sy / yy)
            is_short = sy / yy < self.threshold * ss / sy
            self.length = min(self.short) if is_short else ss / sy
            self.threshold *= 0.9 if is_short else 1.1
        return gap


@njit(f"void({V}, {V}, {V}, {V}, {V}, f8, {V})", cache=True)
def _project(c: Vector, lower: Vector, upper: Vector, x: Vector, Qx: Vector, length: float, result: Vector) -> None:
    for j in range(x.size):
        result[j] = min(max(x[j] - length * (Qx[j] + c[j]), lower[j]), upper[j])


@njit(f"UniTuple(f8, 4)({', '.join([V] * 7)})", cache=True, fastmath={"reassoc", "contract"})
def _sums(
    c: Vector, lower: Vector, upper: Vector, old: Vector, Q_old: Vector, x: Vector, Qx: Vector
) -> tuple[float, float, float, float]:
    """sᵀs, sᵀy and yᵀy for the step s and y = Qs; and the gradient times the room that it points into."""
    ss = sy = yy = gap = 0.0
    for j in range(x.size):
        s, slope, below, above = x[j] - old[j], Qx[j] + c[j], x[j] - lower[j], upper[j] - x[j]
        y, room = (s != 0) * (Qx[j] - Q_old[j]), below if slope > 0 else above
        ss, sy, yy = ss + s * s, sy + s * y, yy + y * y
        gap += abs(slope * (room if room < np.inf else x[j]))
    return ss, sy, yy, gap
