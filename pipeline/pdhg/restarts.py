"""When to restart, and what a restart chooses: the primal weight and the working set.

The restarts and the weight follow cuPDLPx (Lu, Peng and Yang). The working set is our own addition. A variable that has
stayed on its bound, or a row that has stayed inactive, is left out until the next restart if it is far from changing.
"""

import math

import numpy as np

from pipeline.contracts import QP, Vector
from pipeline.linalg.meter import phase
from pipeline.linalg.products import Multiplier
from pipeline.linalg.rows import Rows
from pipeline.linalg.vectors import norm
from pipeline.pdhg.subproblem import Iterate, Scaled, Unscaled

SUFFICIENT, NECESSARY, ARTIFICIAL = 0.2, 0.5, 0.36
"""A restart is due once the residual has fallen to the first share, or to the second and rises again, or once the steps
since the last restart are the third share of all."""
LONGEST = 100_000
"""Steps between restarts. The residual falls as 1/k, and beyond this would be lost in single precision."""
MIN_RUN, MAX_RUN_WORK = 20, 5e7
"""The steps between two tests are a tenth of those since the restart, within this least count and most work."""
MIN_STEPS_TO_SHRINK = 50
"""A new working set costs some 40 steps. Restarts that follow each other faster keep theirs, unless it is too small."""
SMOOTHING = 1.0
TH, RMS = 1.0, 0.5
INIT = 0


class Restarted:
    """`qp` is a minimization with a diagonal Q. The start is x, clipped to its bounds, and an admissible y."""

    residual = math.inf

    def __init__(self, qp: QP, x: Vector, y: Vector, may_scale: bool, shrinks: bool) -> None:
        self.qp, self.shrinks, self.diagonal = qp, shrinks, qp.Q.diagonal()
        self.entries = Rows.of(qp.A) if may_scale else None
        self.A = Multiplier(qp.A)
        self.AT = self.A.transposed()
        self.steps = self.restarts = 0
        self.work = self._partial_products = 0.0
        columns, rows = np.arange(qp.n), np.arange(qp.m)
        whole = Scaled(qp, self.entries, columns, rows) if self.entries else Unscaled(qp, self.A, self.AT)
        self.whole, self.part = whole, whole
        self.column_units, self.row_units = np.empty(qp.n), np.empty(qp.m)
        self.column_units[whole.columns], self.row_units[whole.rows] = whole.column_units, whole.row_units
        self.work += 40 * whole.work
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
        now = self._run(min(max(MIN_RUN, part.k // 10), math.ceil(MAX_RUN_WORK / part.work)))
        has_gained = now <= SUFFICIENT * self._first or before < now <= NECESSARY * self._first
        self._is_due = has_gained or part.k >= min(ARTIFICIAL * self.steps, LONGEST) or self._is_outgrown()

    def _run(self, count: int) -> float:
        with phase("products"):
            self.residual, self._point = self.part.advance(count), None
        self.steps += count
        self.work += 3e4 + (count + 3) * self.part.work
        self._partial_products += (count + 0.5) * self.part.share
        return self.residual

    def _is_outgrown(self) -> bool:
        """Whether the variables and rows that were left out now hold more of the residual than the working set does."""
        part = self.part
        if part is self.whole or self.work < self._next_look:
            return False
        self._next_look = self.work + math.sqrt(self.work * 10 * self.whole.work)
        return self._outside(*self._slacks(self.point())) > self.residual

    def _outside(self, of_columns: Vector, of_rows: Vector) -> float:
        """The fixed-point residual of what was left out."""
        part, dx, dy = self.part, np.minimum(of_columns, 0), np.minimum(of_rows, 0)
        dx[part.columns], dy[part.rows] = 0, 0
        return math.hypot(norm(dx) / math.sqrt(part.weight), norm(dy) * math.sqrt(part.weight))

    def _slacks(self, point: Iterate) -> tuple[Vector, Vector]:
        """How far each reduced cost is from freeing its variable, and each row from its bounds, in the scaled units."""
        qp, (x, y, Ax, gradient) = self.qp, point
        side = (x == qp.lower).astype(np.int8) - (x == qp.upper)
        room = np.minimum(Ax - qp.row_lower, qp.row_upper - Ax)
        return side * gradient * self.column_units, room * (y == 0) / self.row_units

    def _restart(self) -> None:
        part, old, new = self.part, self.part.anchor, self.point()
        dx, dy = new.x - old.x, new.y - old.y
        is_long = part.k >= MIN_STEPS_TO_SHRINK
        if self.shrinks and self.entries and (is_long or part is not self.whole):
            of_columns, of_rows = self._slacks(new)
            if is_long or self._outside(of_columns, of_rows):
                columns = (dx != 0) | _is_near(of_columns, (new.gradient - old.gradient) * self.column_units)
                rows = (dy != 0) | _is_near(of_rows, (new.Ax - old.Ax) / self.row_units)
                if columns.sum() + rows.sum() > 0.9 * (columns.size + rows.size):
                    self.part = self.whole
                else:
                    self.part = Scaled(self.qp, self.entries, columns.nonzero()[0], rows.nonzero()[0])
                    self.work += 10 * self.whole.work + 30 * self.part.work
        primal, dual = self.part.norms(dx, dy)
        self.restarts += 1
        self.work += 1e5 + 10 * self.part.work
        ratio = dual / primal if primal and dual else part.weight
        self._begin(min(max(part.weight * (ratio / part.weight) ** SMOOTHING, 1e-12), 1e12))

    def _begin(self, weight: float) -> None:
        self.part.restart(self.point(), weight)
        self._is_due, self._next_look = False, self.work + math.sqrt(self.work * 10 * self.whole.work)

    def _first_weight(self) -> float:
        """‖c‖/‖b‖ in the scaled units, but by medians, as a few loose row bounds say nothing of the solution's size."""
        if INIT:
            return INIT
        qp = self.qp
        bounds = np.minimum(np.abs(qp.row_lower), np.abs(qp.row_upper)) / self.row_units
        return _robust_norm(np.abs(qp.c) * self.column_units) / _robust_norm(bounds)

    def _with_products(self, x: Vector, y: Vector) -> Iterate:
        self.work += 8 * self.whole.work
        with phase("products"):
            gradient = self.qp.c - self.AT @ y
            return Iterate(x, y, self.A @ x, gradient if self.qp.is_linear else gradient + self.diagonal * x)


def _is_near(slack: Vector, change: Vector) -> Vector:
    """Whether a slack could vanish by a change as large as its last one, and a typical one on top of that."""
    return slack <= TH * np.abs(change) + RMS * norm(change) / math.sqrt(max(change.size, 1))


def _robust_norm(sizes: Vector) -> float:
    sizes = sizes[sizes > 0]
    return float(np.median(sizes)) * math.sqrt(sizes.size) if sizes.size else 1.0
