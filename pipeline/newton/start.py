"""The starting point."""

import numpy as np

from pipeline.contracts import NewtonSolver
from pipeline.linalg.vectors import dot, largest
from pipeline.newton.form import Form
from pipeline.newton.point import Point

FAR = 1e7
"""A bound with this much room stands for infinity more often than not, and must not set the scale of the start."""


def mehrotra_start(newton: NewtonSolver, form: Form, curvature: float) -> Point:
    """A least-squares point, shifted until its slacks and multipliers are positive and balanced.

    One Newton solve gives the minimizer of the objective plus ½θ‖Bv − bound‖² on the equality rows, with z = −θs.
    """
    qp = form.qp
    x = np.clip(0.0, qp.lower, qp.upper)
    room = form.gather(x, form.A @ x) - form.bound
    room[room < FAR] = 0.0
    s = np.maximum(room, 1.0)
    z = curvature / s
    reference = form.point(x, np.zeros(form.m), s, z)
    newton.linearize(reference)
    d = newton.direction(z * (room - 2 * s))
    x, s, z = x + d.x, s + d.s, z + d.z
    if form.pairs:
        s, z = s + max(-1.5 * s.min(), 0), z + max(-1.5 * z.min(), 0)
        reach = 10 * max(1.0, largest(x), s.min())
        near = np.minimum(s, reach)
        product = dot(near, z)
        s, z = (s + 0.5 * product / z.sum(), z + 0.5 * product / near.sum()) if product > 0 else (s + 1, z + curvature)
        z *= np.minimum(1.0, reach / s)
    return form.point(x, reference.y + d.y, s, z)
