"""Chebyshev's iteration, which needs only the ends of the spectrum."""

import numpy as np

from pipeline.contracts import Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from pipeline.linalg.products import Multiplier
from pipeline.linalg.vectors import IN, OUT, scaled, weighted


class Chebyshev:
    """A fixed number of Chebyshev steps on M + diag(shift), which is a linear operator.

    A positive shift only draws the eigenvalues towards 1, so they keep within the `spectrum` of diag(M)⁻¹M. With an odd
    number of steps the operator is positive definite even if they do not.
    """

    def __init__(self, M: Matrix, spectrum: tuple[float, float], steps: int) -> None:
        low, high = spectrum
        self.M, self.diagonal = Multiplier(M), np.abs(M.diagonal())
        self.centre, self.radius, self.steps = (high + low) / 2, (high - low) / 2, steps

    def update(self, shift: Vector) -> None:
        self.shift, self.inverse = shift, 1 / (self.diagonal + shift)

    def solve(self, r: Vector) -> Vector:
        rho = self.radius / self.centre
        r = np.ascontiguousarray(r, float)
        x = scaled(1 / self.centre, weighted(self.inverse, r))
        step = scaled(1.0, x)
        for _ in range(self.steps - 1 if self.radius else 0):
            previous, rho = rho, 1 / (2 * self.centre / self.radius - rho)
            _advance(x, step, rho * previous, 2 * rho / self.radius, self.inverse, r, self.M @ x, self.shift)
        return x


@njit(f"void({OUT}, {OUT}, f8, f8, {IN}, {IN}, {IN}, {IN})", cache=True)
def _advance(
    x: Vector, step: Vector, a: float, b: float, inverse: Vector, r: Vector, Mx: Vector, shift: Vector
) -> None:
    """The step becomes `a` times itself and `b` times the scaled residual, and x takes it."""
    for i in share(split(2 * x.size), x.size):
        step[i] = a * step[i] + b * inverse[i] * (r[i] - Mx[i] - shift[i] * x[i])
        x[i] += step[i]
