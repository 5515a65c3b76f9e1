"""The starting point: Mehrotra's, or one near an earlier solution."""

from collections.abc import Callable

import numpy as np

from pipeline.contracts import Direction, Vector
from pipeline.linalg.vectors import dot, largest
from pipeline.newton.form import Form, Residuals
from pipeline.newton.point import Point
from pipeline.verify.accuracy import Norms, Solution

FAR = 1e7
"""A bound with this much room stands for infinity more often than not, and must not set the scale of the start."""
IDLE = 0.1
"""In a warm start's error, the residual of an entry at zero weighs this share of a typical entry's."""


def mehrotra_start(
    form: Form,
    linearize: Callable[[Point], None],
    solve: Callable[[Residuals, Vector], Direction],
    curvature: float,
) -> Point:
    """A least-squares point, shifted until its slacks and multipliers are positive and balanced.

    One Newton solve gives the minimizer of the objective plus ½θ‖Bv − bound‖² on the equality rows, with z = −θs.
    In an LP nothing ties the size of x to that of c, so x and z each come from a solve of their own, as in the paper.
    """
    qp = form.qp
    x = np.clip(0.0, qp.lower, qp.upper)
    room = form.gather(x, form.A @ x) - form.bound
    room[room < FAR] = 0.0
    s = np.maximum(room, 1.0)
    z = curvature / s
    reference = form.point(x, np.zeros(form.m), s, z)
    linearize(reference)
    r, r_mu = form.residuals(reference), z * (room - 2 * s)
    if qp.is_linear and form.pairs:
        primal = solve(Residuals(r.rows, r.slacks, r.dual - qp.c), r_mu)
        dual = solve(Residuals(0 * r.rows, 0 * r.slacks, qp.c), 0 * r_mu)
        x, y, s, z = x + primal.x, dual.y, s + primal.s, dual.z
        if largest(z) < 1e-3 * largest(qp.c):  # c is a sum of rows
            z = z + 0.1 * np.abs(qp.c).mean()
    else:
        d = solve(r, r_mu)
        x, y, s, z = x + d.x, reference.y + d.y, s + d.s, z + d.z
    if form.pairs:
        s, z = s + max(-1.5 * s.min(), 0), z + max(-1.5 * z.min(), 0)
        reach = 10 * max(1.0, largest(x), s.min())
        near = np.minimum(s, reach)
        product = dot(near, z)
        s, z = (s + 0.5 * product / z.sum(), z + 0.5 * product / near.sum()) if product > 0 else (s + 1, z + curvature)
        z *= np.minimum(1.0, reach / s)
    return form.point(x, y, s, z)


def warm_start(form: Form, guess: Solution) -> Point:
    """The point with sz = μ that keeps each pair's θs − z, where θ gives the two one unit.

    An optimum lies on the boundary, from which Newton's method can only crawl. So μ must leave room for the change
    that is needed, and that is told by what the guess's residuals put into the duality gap.
    """
    qp, (x, y, z) = form.qp, guess
    Qx, Ax, ATy = form.multiply(x, y)
    dual, rows = np.abs(Qx + qp.c - ATy - z), np.abs(np.where(form.equality, qp.row_lower - Ax, 0.0))
    s, z = form.gather(x, Ax) - form.bound, np.maximum(form.gather(z, y), 0.0)
    if not form.pairs:
        return form.point(x, y, s, z)
    free = s[(s > z) & (s < FAR)]
    slack, multiplier = float(np.median(free)) if free.size else 1.0, z.mean() or dual.mean() or 1.0
    error = dot(np.abs(s), z) + dot(np.abs(x), dual) + dot(np.abs(y), rows)
    error += IDLE * (slack * dual.sum() + multiplier * (rows.sum() - s[s < 0].sum()))
    mu = max(error, 1e-9 * Norms(qp).objective(x, Qx)[1]) / form.pairs
    theta = np.clip(multiplier / slack, 1e-6, 1e6)
    v = theta * s - z
    large = (np.abs(v) + np.sqrt(v**2 + 4 * theta * mu)) / 2
    small = theta * mu / large
    return form.point(x, y, np.where(v > 0, large, small) / theta, np.where(v > 0, small, large))
