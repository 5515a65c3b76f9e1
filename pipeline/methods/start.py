"""The starting point."""

import numpy as np

from pipeline.newton.directions import Newton
from pipeline.newton.point import Point


def starting_point(newton: Newton) -> Point:
    """Mehrotra's: a least-squares point, shifted until its slacks and multipliers are positive and balanced.

    One Newton solve gives the minimizer of the objective plus ½θ‖Bv − bound‖² on the equality rows, with z = −θs.
    """
    form, qp = newton.form, newton.form.qp
    x, y = np.clip(0.0, qp.lower, qp.upper), np.zeros(form.m)
    s = np.ones(form.pairs)
    z = newton.curvature * s
    reference = form.point(x, y, s, z)
    newton.linearize(reference)
    d = newton.direction(-2 * s * z)
    s, z = s + d.s, z + d.z
    if form.pairs:
        s, z = s + max(-1.5 * s.min(), 0), z + max(-1.5 * z.min(), 0)
        product = s @ z
        if product > 0:
            s, z = s + 0.5 * product / z.sum(), z + 0.5 * product / s.sum()
        else:
            s, z = s + 1, z + newton.curvature
    return form.point(x + d.x, reference.y + d.y, s, z)
