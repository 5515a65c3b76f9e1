"""Polish: once the active set shows, put its variables exactly on their bounds and solve for the rest."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import QP, Breakdown, Vector
from pipeline.linalg.factorization import Factorization
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.verify.accuracy import Solution
from pipeline.verify.box import Box

ROUNDS = 5
"""Of guesses at the active set, each of which takes a factorization."""
PROXIMAL, STEPS = 1e-8, 6
"""Proximal steps keep near the interior point where the active set leaves x or y open."""


def polished(form: Form, point: Point) -> Iterator[Solution]:
    """The solution on the bounds with z > s, and then on sets corrected for crossed bounds and wrong signs."""
    qp, n = form.qp, form.n
    box = Box(np.r_[qp.lower, qp.row_lower], np.r_[qp.upper, qp.row_upper])
    fixed, active = box.lower == box.upper, point.z > point.s
    side = np.zeros(fixed.size)  # of v = (x, Ax): +1 at the lower bound, −1 at the upper
    side[form.index[active]] = form.sign[active]
    while True:
        held = fixed | (side != 0)
        try:
            x, y = _solved(qp, held, np.where(side < 0, box.upper, box.lower), point)
        except Breakdown:
            return
        multipliers = np.r_[held[:n] * (qp.Q @ x + qp.c - qp.A.T @ y), y]
        wrong = ~fixed & (side * multipliers < 0)
        multipliers[wrong] = 0.0
        yield Solution(np.clip(x, qp.lower, qp.upper), multipliers[n:], multipliers[:n])
        crossed = ~held * np.sign(box.violations(np.r_[x, qp.A @ x]))
        if not (wrong.any() or crossed.any()):
            return
        side = np.where(wrong, 0.0, side - crossed)


def _solved(qp: QP, held: NDArray[np.bool_], values: Vector, start: Point) -> tuple[Vector, Vector]:
    """The stationary point at which the `held` entries of (x, Ax) have these values."""
    free, rows = np.flatnonzero(~held[: qp.n]), np.flatnonzero(held[qp.n :])
    x, y = np.where(held[: qp.n], values[: qp.n], start.x), held[qp.n :] * start.y
    A, AT = qp.A[rows][:, free], qp.A.T
    shift = sp.diags_array(np.repeat([PROXIMAL, -PROXIMAL], [free.size, rows.size]))
    factor = Factorization(negative=rows.size)
    factor.factorize(sp.block_array([[qp.Q[free][:, free], A.T], [A, None]], format="csc") + shift)
    for _ in range(STEPS):
        step = factor.solve(np.r_[(AT @ y - qp.Q @ x - qp.c)[free], (values[qp.n :] - qp.A @ x)[rows]])
        x[free] += step[: free.size]
        y[rows] -= step[free.size :]
    return x, y
