import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse.linalg import LinearOperator, lsqr

from pipeline.contracts import InteriorPoint, Method, NewtonSolver, StepPolicy, Trait, Vector
from pipeline.linalg.meter import check_time
from pipeline.methods.steps import full_steps
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form

LEAST_SQUARES_STEPS = 100
"""The start need not be exact. Their own problem takes two steps."""
LONGEST = 1 - 1e-10
"""Their τ rounds to 1 once μ is tiny, and the step would then end on the boundary."""


class NennaGrassi(Method):
    """Mehrotra's predictor-corrector method with Nenna and Grassi's start and step rule.

    Every slack and multiplier starts at 1, and x fits those slacks by least squares. Primal and dual take one step, of
    the share τ = 0.7 + 0.3 exp(−μ) of the way to the boundary: their (3.3).
    """

    gives = (Trait.INTERIOR, Trait.OWN_START)

    def iterates(self, newton: NewtonSolver) -> Iterator[InteriorPoint]:
        assert isinstance(newton, Newton)
        ones = np.ones(newton.pairs)
        point = newton.point_at(_fit(newton.form, ones), np.zeros(newton.qp.m), ones, ones.copy())
        if not newton.pairs:
            yield from full_steps(newton, point)
        while True:
            yield point
            newton.policy = StepPolicy(min(0.7 + 0.3 * math.exp(-point.mu), LONGEST), equal=True)
            newton.linearize(point)
            affine = newton.direction(point.shortfall(0.0), is_predictor=True)
            sigma = (point.mu_after(affine, newton.steps(affine, 1.0)) / point.mu) ** 3
            d = newton.direction(point.shortfall(sigma * point.mu) - affine.s * affine.z, start=affine)
            point = newton.advance(d, newton.steps(d))


def _fit(form: Form, s: Vector) -> Vector:
    """The x that comes nearest to leaving the slacks s and to meeting the equality rows, by counted products."""

    def times(x: Vector) -> Vector:
        check_time()
        Ax = form.A @ x
        return np.concatenate([form.gather(x, Ax), form.equality * Ax])

    def transposed(r: Vector) -> Vector:
        on_variables, on_rows = form.signed_sums(r[: form.pairs])
        return on_variables + form.AT @ (on_rows + form.equality * r[form.pairs :])

    wanted = np.concatenate([form.bound + s, np.where(form.equality, form.qp.row_lower, 0.0)])
    constraints = LinearOperator((wanted.size, form.n), times, transposed, dtype=float)
    return lsqr(constraints, wanted, atol=1e-10, btol=1e-10, iter_lim=LEAST_SQUARES_STEPS)[0]
