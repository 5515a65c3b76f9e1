"""Chambolle and Pock's method for tomography with total variation, on the problem's own projector.

It is over-relaxed, and has a step for the data, one for the gradient, and one for each material. Each iteration takes
one forward and one back projection. The Tikhonov terms are rows of A.
"""

import math
import time
from typing import NamedTuple

import numpy as np
from numba import njit

from pipeline.contracts import QP, CoarseHessian, Composite, PixelBlocks, SquaredLoss, Vector
from pipeline.verify.accuracy import Solution
from pipeline.verify.composite import CompositeVerifier

RELAXATION, TOL, EVERY = 1.9, 1e-6, 25


class Reached(NamedTuple):
    seconds: float
    iterations: int | None
    """None if it was cut off."""

    def __str__(self) -> str:
        return f"{self.seconds:.3g} ({self.iterations})" if self.iterations else f"over {self.seconds:.3g}"


def chambolle_pock(
    qp: QP, optimum: float, data_step: float, gradient_step: float, limit: float
) -> tuple[Reached, Reached]:
    """When it met our verifier's test, and when its objective was first near the optimum. It has `limit` seconds."""
    model, verifier = qp.get(Composite), CompositeVerifier(qp)
    assert isinstance(model.loss, SquaredLoss) and model.W is not None
    A, AT, b, side = model.A, model.A.H, model.loss.b, qp.get(CoarseHessian).side
    steps = np.repeat(1 / (1.01 * data_step * _row_sums(qp) + 8 * gradient_step), side**2).reshape(-1, side, side)
    x, new, y, Ax = np.zeros(steps.shape), np.zeros(steps.shape), np.zeros(b.size), np.zeros(b.size)
    g, new_g = np.zeros((2, 2, *steps.shape))
    _step(x, new, g, new_g, x, steps, gradient_step, model.tau)  # compiles
    seconds, told, iterations = 0.0, None, 0
    while seconds < limit:
        began = time.perf_counter()
        for _ in range(EVERY):
            _step(x, new, g, new_g, (AT @ y).reshape(x.shape), steps, gradient_step, model.tau)
            image = A @ new.ravel()
            y += RELAXATION * data_step / (1 + data_step) * (2 * image - Ax - b - y)
            Ax += RELAXATION * (image - Ax)
        seconds, iterations = seconds + time.perf_counter() - began, iterations + EVERY
        z = np.maximum(AT @ (image - b) + model.synthesize(new_g), 0.0)
        accuracy = verifier.measure(Solution(new.ravel(), -new_g.ravel(), z))
        told = told or (Reached(seconds, iterations) if accuracy.objective <= optimum * (1 + TOL) else None)
        if accuracy.error <= TOL:
            return Reached(seconds, iterations), told or Reached(seconds, iterations)
    return Reached(seconds, None), told or Reached(seconds, None)


def _row_sums(qp: QP) -> Vector:
    """For each material, the sum of the norms of its row of blocks in AᵀA, by the power method."""
    k = len(qp.get(PixelBlocks).blocks)
    norms = np.zeros((k, k))
    for j in range(k):
        v = np.ones(qp.n // k)
        for _ in range(10):
            images = (qp.Q @ np.outer(np.eye(k)[j], v / np.linalg.norm(v)).ravel()).reshape(k, -1)
            v, norms[:, j] = images[j], np.linalg.norm(images, axis=1)
    return norms.sum(axis=1)


@njit(fastmath=True, error_model="numpy")
def _step(
    x: Vector, new: Vector, g: Vector, new_g: Vector, back: Vector, steps: Vector, step: float, tau: float
) -> None:
    """The projected steps in x and g, into `new` and `new_g`, and their relaxation."""
    last = x.shape[1] - 1
    for k, i, j in np.ndindex(x.shape):
        above, left = g[0, k, i - 1, j] if i else 0.0, g[1, k, i, j - 1] if j else 0.0
        pull = back[k, i, j] + above - g[0, k, i, j] + left - g[1, k, i, j]
        new[k, i, j] = max(x[k, i, j] - steps[k, i, j] * pull, 0.0)
    for k, i, j in np.ndindex(x.shape):
        here, below, right = 2 * new[k, i, j] - x[k, i, j], min(i + 1, last), min(j + 1, last)
        down = g[0, k, i, j] + step * (2 * new[k, below, j] - x[k, below, j] - here)
        across = g[1, k, i, j] + step * (2 * new[k, i, right] - x[k, i, right] - here)
        shrink = tau / max(tau, math.sqrt(down**2 + across**2))
        new_g[0, k, i, j], new_g[1, k, i, j] = shrink * down, shrink * across
    x += RELAXATION * (new - x)
    g += RELAXATION * (new_g - g)
