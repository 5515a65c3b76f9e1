"""The solution of a QP on a given active set, by the factorization of its Newton system."""

from collections.abc import Iterator

import numpy as np

from pipeline.contracts import Breakdown, Vector
from pipeline.linalg.ldl.ordering import Mask
from pipeline.linalg.products import saddle_products
from pipeline.linalg.saddle import SaddlePoint
from pipeline.linalg.vectors import largest_entry
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.verify.accuracy import Solution

PROXIMAL, STEPS = 1e-8, 6
"""Proximal steps keep near the interior point where the active set leaves x or y open."""
PINNED = 1e40
"""A diagonal entry that takes its unknown out of the system, whose pattern then stays that of the Newton system."""
SHIFTS = (1e-14, 1e-11)


def polished(
    form: Form, system: SaddlePoint, point: Point | Solution, active: Mask, steps: tuple[int, ...] = (STEPS,)
) -> Iterator[Solution]:
    """The solution on the `active` pairs' bounds, and then on sets corrected for crossed bounds and wrong signs.

    A set gets the first number of proximal `steps`, and the next only while it looks right.
    """
    qp, n = form.qp, form.n
    lower, upper = np.concatenate([qp.lower, qp.row_lower]), np.concatenate([qp.upper, qp.row_upper])
    fixed = lower == upper
    side = np.zeros(fixed.size)  # of v = (x, Ax): +1 at the lower bound, −1 at the upper
    side[form.index[active]] = form.sign[active]
    while True:
        held = fixed | (side != 0)
        if not _factorized(system, held, n):
            return
        x, y = point.x, point.y
        for count in steps:
            x, y = _solved(form, system, held, np.where(side < 0, upper, lower), x, y, count)
            Qx, Ax, ATy = saddle_products(form.Q, form.A, form.AT, x, y)
            multipliers, v = np.concatenate([held[:n] * (Qx + qp.c - ATy), y]), np.concatenate([x, Ax])
            wrong, crossed = ~fixed & (side * multipliers < 0), ~held * np.sign(v - v.clip(lower, upper))
            if is_refuted := wrong.any() or crossed.any():
                break
        multipliers[wrong] = 0.0
        yield Solution(x.clip(qp.lower, qp.upper), multipliers[n:], multipliers[:n])
        if not is_refuted:
            return
        side = np.where(wrong, 0.0, side - crossed)


def _factorized(system: SaddlePoint, held: Mask, n: int) -> bool:
    for shift in SHIFTS:
        try:
            system.factorize(np.where(held[:n], PINNED, PROXIMAL), np.where(held[n:], PROXIMAL, PINNED), shift, 1.0)
            return True
        except Breakdown:
            continue
    return False


def _solved(
    form: Form, system: SaddlePoint, held: Mask, values: Vector, x: Vector, y: Vector, steps: int
) -> tuple[Vector, Vector]:
    """The stationary point at which the `held` entries of (x, Ax) have these values, from a start (x, y)."""
    n, moves = form.n, np.concatenate([~held[: form.n], held[form.n :]])
    x, y = np.where(held[:n], values[:n], x), held[n:] * y
    for _ in range(steps):
        Qx, Ax, ATy = saddle_products(form.Q, form.A, form.AT, x, y)
        step = moves * system.solve(np.where(moves, np.concatenate([ATy - Qx - form.qp.c, values[n:] - Ax]), 0.0))
        dx, dy = form.split(step)
        x += dx
        y -= dy
        if largest_entry(dx) <= 1e-14 * largest_entry(x) and largest_entry(dy) <= 1e-14 * largest_entry(y):
            break
    return x, y
