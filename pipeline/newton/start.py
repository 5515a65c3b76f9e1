"""The starting point."""

from collections.abc import Callable

import numpy as np

from pipeline.contracts import Direction, Vector
from pipeline.linalg.vectors import dot, largest
from pipeline.newton.form import Form, Residuals
from pipeline.newton.point import Point

FAR = 1e7
"""A bound with this much room stands for infinity more often than not, and must not set the scale of the start."""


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
