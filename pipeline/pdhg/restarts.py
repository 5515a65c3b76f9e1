"""When to restart, and what a restart chooses: the primal weight and the working set.

The restarts follow cuPDLPx (Lu, Peng and Yang), and the weight PDLP. The working set is our addition. A variable that
has stayed on its bound, or a row that has stayed inactive, is left out until the next restart unless it is near
changing. What is kept is scaled afresh, so the steps grow longer as well as cheaper.
"""

import math

import numpy as np
from numpy.typing import NDArray

from pipeline.contracts import QP, Vector
from pipeline.linalg.meter import phase
from pipeline.linalg.products import Multiplier
from pipeline.linalg.rows import Rows
from pipeline.linalg.vectors import norm
from pipeline.pdhg.steps import slacks
from pipeline.pdhg.subproblem import Iterate, Scaled, Subproblem, Unscaled

SUFFICIENT, NECESSARY, ARTIFICIAL = 0.2, 0.5, 0.25
"""A restart is due once the residual has fallen to the first share, or to the second and rises again, or once the steps
since the last restart are the third share of all."""
MAX_STEPS_TO_RESTART = 100_000
"""The residual falls as 1/k, and beyond this it would be lost in the rounding of single precision."""
MIN_STEPS_TO_TEST, MAX_WORK_TO_TEST = 10, 5e7
"""Within these limits, the steps between two tests for a restart are a tenth of those since the last restart."""
SMOOTHING, MAX_FACTOR = 0.85, 30.0
"""A restart finds the factor on the weight that would balance the primal and dual distances that were just covered, and
applies this power of it. The factor is bounded, as one of x and y may hardly have moved."""
MIN_STEPS_TO_SHRINK, MAX_SHARE_TO_SHRINK = 25, 0.85
"""A new working set costs some 40 steps. It is built after a run of so many, if it is at most this share of the old."""
MARGIN = 0.5
"""A slack is near vanishing if it is within its own last change, plus this share of the typical change."""


class Restarted:
    """`qp` is a minimization with a diagonal Q. The start is x, clipped to its bounds, and an admissible y."""

    residual = math.inf
    """The fixed-point residual of the last step."""
    _is_due: bool

    def __init__(self, qp: QP, x: Vector, y: Vector, may_scale: bool, shrinks: bool) -> None:
        self.qp, self.diagonal, self.A = qp, qp.Q.diagonal(), Multiplier(qp.A)
        self.AT, self.shrinks = self.A.transposed(), shrinks and may_scale
        columns, rows = np.arange(qp.n), np.arange(qp.m)
        whole = Scaled(qp, Rows.of(qp.A), columns, rows) if may_scale else Unscaled(qp, self.A, self.AT)
        self.whole: Subproblem = whole
        self.part: Subproblem = whole
        self.column_units, self.row_units = np.empty(qp.n), np.empty(qp.m)
        self.column_units[whole.columns], self.row_units[whole.rows] = whole.column_units, whole.row_units
        self.steps, self.restarts, self.work, self._partial_products = 0, 0, 40 * whole.work, 0.0
        self._point: Iterate | None = self._with_products(np.clip(x, qp.lower, qp.upper), y)
        self._begin(self._first_weight())

    @property
    def products(self) -> int:
        """With A and Aᵀ. One with a working set counts as its share of the nonzeros."""
        return self.A.count + math.ceil(self._partial_products)

    def point(self) -> Iterate:
        self._point = self._point or self._with_products(*self.part.point())
        return self._point

    def advance(self) -> None:
        """A run of steps, after a restart if one is due."""
        if self._is_due:
            self._restart()
        part = self.part
        if not part.k:
            self._first = self._run(1)
        before = self.residual
        now = self._run(min(max(MIN_STEPS_TO_TEST, part.k // 10), math.ceil(MAX_WORK_TO_TEST / part.work)))
        has_gained = now <= SUFFICIENT * self._first or before < now <= NECESSARY * self._first
        self._is_due = has_gained or part.k >= min(ARTIFICIAL * self.steps, MAX_STEPS_TO_RESTART) or self._is_outgrown()

    def _run(self, count: int) -> float:
        with phase("products"):
            self.residual, self._point = self.part.advance(count), None
        self.steps += count
        self.work += 3e4 + (count + 2) * self.part.work
        self._partial_products += (count + 0.5) * self.part.share
        return self.residual

    def _restart(self) -> None:
        old, new, weight = self.part.anchor, self.point(), self.part.weight
        if self.shrinks:
            self.part = self._working_set(old, new)
        primal, dual = self.part.norms(new.x - old.x, new.y - old.y)
        factor = min(max((dual + 1e-300) / (weight * primal + 1e-300), 1 / MAX_FACTOR), MAX_FACTOR)
        self.restarts += 1
        self.work += 1e5 + 10 * self.part.work
        self._begin(min(max(weight * factor**SMOOTHING, 1e-12), 1e12))

    def _begin(self, weight: float) -> None:
        self.part.restart(self.point(), weight)
        self._is_due, self._work_at_look = False, self.work

    def _working_set(self, old: Iterate, new: Iterate) -> Subproblem:
        part, is_long = self.part, self.part.k >= MIN_STEPS_TO_SHRINK
        if part is self.whole and not is_long:
            return part
        of_columns, of_rows = self._slacks(new)
        is_too_small = self._left_out(of_columns, of_rows) > 0
        if not (is_long or is_too_small):
            return part
        columns = (new.x != old.x) | _is_near(of_columns, (new.gradient - old.gradient) * self.column_units)
        rows = (new.y != old.y) | _is_near(of_rows, (new.Ax - old.Ax) / self.row_units)
        if not is_long:  # a few steps do not show what will stay put, so nothing is dropped
            columns[part.columns], rows[part.rows] = True, True
        kept = np.count_nonzero(columns) + np.count_nonzero(rows)
        rival = self.whole if is_too_small else part
        self.work += 5 * self.whole.work
        if kept > MAX_SHARE_TO_SHRINK * (rival.columns.size + rival.rows.size):
            return rival
        part = Scaled(self.qp, Rows.of(self.qp.A), columns.nonzero()[0], rows.nonzero()[0])
        self.work += 5 * self.whole.work + 35 * part.work
        return part

    def _is_outgrown(self) -> bool:
        """Whether what was left out now holds more of the residual than the working set does.

        To look takes full products. The interval balances their cost against that of noticing late.
        """
        if self.part is self.whole or (self.work - self._work_at_look) ** 2 < 10 * self.whole.work * self.work:
            return False
        left_out, self._work_at_look = self._left_out(*self._slacks(self.point())), self.work
        return left_out > self.residual

    def _slacks(self, point: Iterate) -> tuple[Vector, Vector]:
        bounds = self.qp.lower, self.qp.upper, self.qp.row_lower, self.qp.row_upper
        return slacks(tuple(point), bounds, self.column_units, self.row_units)

    def _left_out(self, of_columns: Vector, of_rows: Vector) -> float:
        """The fixed-point residual of the variables and rows outside the working set, from their slacks."""
        part, dx, dy = self.part, np.minimum(of_columns, 0), np.minimum(of_rows, 0)
        dx[part.columns], dy[part.rows] = 0, 0
        return math.hypot(norm(dx) / math.sqrt(part.weight), norm(dy) * math.sqrt(part.weight))

    def _first_weight(self) -> float:
        """‖c‖/‖b‖ in the scaled units, with b the rows' violation at the origin, which ignores loose bounds."""
        qp = self.qp
        Ax = self.A @ np.clip(0.0, qp.lower, qp.upper)
        primal, dual = (
            norm((Ax - np.clip(Ax, qp.row_lower, qp.row_upper)) / self.row_units),
            norm(qp.c * self.column_units),
        )
        return dual / primal if primal and dual else 1.0

    def _with_products(self, x: Vector, y: Vector) -> Iterate:
        self.work += 6 * self.whole.work
        with phase("products"):
            gradient = self.qp.c - self.AT @ y
            return Iterate(x, y, self.A @ x, gradient if self.qp.is_linear else gradient + self.diagonal * x)


def _is_near(slack: Vector, change: Vector) -> NDArray[np.bool_]:
    return slack <= np.abs(change) + MARGIN * norm(change) / math.sqrt(max(change.size, 1))
