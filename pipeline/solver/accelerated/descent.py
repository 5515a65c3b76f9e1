"""Proximal gradient steps find the signs of the solution, and conjugate gradients then solve for its values."""

import math
from collections.abc import Generator, Iterator

import numpy as np
from numba import njit

from pipeline.contracts import Breakdown, Vector
from pipeline.linalg.vectors import dot, largest, stepped
from pipeline.solver.accelerated.design import Design, Fit

FALL, SETTLED = 0.2, 1.3
"""The level falls by the first factor once ‖g‖∞ is within the second of it."""
LONGEST, SHORT, GROWTH = 1.3, 0.6, 1.1
"""A step times the curvature that it meets must stay below 4/3, or full momentum diverges. A short step grows."""
CALM = 3
"""Steps without a change of sign before CG is first tried. Each try that is cut short doubles this."""
V = "f8[::1]"
KEEP = True


def descent(design: Design, fit: Fit) -> Iterator[Fit]:
    """One point for each step, each of which takes a product or so.

    This is FISTA with a momentum of 1 that is dropped when it points uphill (Liang, Luo and Schönlieb's greedy
    variant), in the metric of AᵀA's diagonal. Its step follows the curvature that it meets, which on a sparse support
    is far below ‖A‖². The 1-norm's weight starts at a high level and falls to τ, so that the support stays small.
    """
    tau, squares, inverse = design.tau, design.squares, 1 / design.squares
    before, level, step, calm, patience = fit, max(tau, FALL * largest(fit.g)), 1.0, 0, CALM
    while True:
        new = design.at(_proximal(fit.w, fit.g, before.w, before.g, inverse, step, level))
        curvature, slope, top, changes = _compared(new.w, new.g, fit.w, fit.g, before.w, before.g, squares)
        if not math.isfinite(curvature + slope):
            raise Breakdown("the iterate holds NaN or infinity")
        if step * curvature > LONGEST:
            step = 0.9 / curvature
            yield fit
            continue
        step *= GROWTH if 0 < step * curvature < SHORT else 1.0
        before, fit, calm = fit if slope > 0 else new, new, 0 if changes else calm + 1
        yield fit
        if level > tau and top < SETTLED * level:
            level, calm = max(tau, FALL * level), 0
        elif level == tau and calm >= patience:
            before, fit, steps = yield from _on_face(design, fit, inverse)
            before = before if KEEP else fit
            calm, patience = 0, patience * (2 if steps < patience else 1)


def _on_face(design: Design, fit: Fit, inverse: Vector) -> Generator[Fit, None, tuple[Fit, Fit, int]]:
    """Jacobi-preconditioned CG on the support, with its signs held. It returns its last two points and its steps.

    It ends where a coefficient meets zero, or once the violations off the support outweigh the residual on it.
    """
    signs, before, d, previous, steps = np.sign(fit.w), fit, np.zeros(design.n), 1.0, 0
    while True:
        z, inside, outside = _residual(signs, fit.g, inverse, design.tau)
        if not inside > outside:
            return before, fit, steps
        d, previous = stepped(z, inside / previous, d), inside
        Ad = design.A @ d
        if not (curvature := dot(Ad, Ad)) > 0:
            return before, fit, steps
        w = stepped(fit.w, alpha := inside / curvature, d)
        if (crossing := np.flatnonzero(signs * w < 0)).size:
            reach = -fit.w[crossing] / d[crossing]
            w = stepped(fit.w, alpha := reach.min(), d)
            w[crossing[reach == alpha]] = 0.0
        before, steps = fit, steps + 1
        yield (fit := Fit(w, stepped(fit.r, alpha, Ad), stepped(fit.g, alpha, design.AT @ Ad), is_fresh=False))
        if crossing.size:
            return before, fit, steps


@njit(f"{V}({V}, {V}, {V}, {V}, {V}, f8, f8)", cache=True)
def _proximal(w: Vector, g: Vector, w0: Vector, g0: Vector, inverse: Vector, step: float, level: float) -> Vector:
    """The soft-thresholded step from y = 2w − w0, whose gradient is 2g − g0."""
    new = np.empty(w.size)
    for j in range(w.size):
        t = step * inverse[j]
        u = 2 * w[j] - w0[j] - t * (2 * g[j] - g0[j])
        new[j] = u - min(max(u, -t * level), t * level)
    return new


@njit(f"UniTuple(f8, 4)({V}, {V}, {V}, {V}, {V}, {V}, {V})", cache=True, fastmath={"reassoc", "nsz"})
def _compared(
    w1: Vector, g1: Vector, w: Vector, g: Vector, w0: Vector, g0: Vector, squares: Vector
) -> tuple[float, float, float, float]:
    """For the step p from y to w1: its curvature, its product with w1 − w, ‖g1‖∞, and the signs that changed."""
    bent = size = slope = top = changes = 0.0
    for j in range(w.size):
        p = w1[j] - (2 * w[j] - w0[j])
        bent += p * (g1[j] - (2 * g[j] - g0[j]))
        size += p * p * squares[j]
        slope += p * (w1[j] - w[j]) * squares[j]
        top = max(top, abs(g1[j]))
        changes += (w1[j] * w[j] <= 0) & (w1[j] != w[j])
    return bent / size if size else 0.0, slope, top, changes


@njit(f"Tuple(({V}, f8, f8))({V}, {V}, {V}, f8)", cache=True, fastmath={"reassoc", "nsz"})
def _residual(signs: Vector, g: Vector, inverse: Vector, tau: float) -> tuple[Vector, float, float]:
    """The preconditioned residual on the support, and the squared sizes of the residual on it and off it."""
    z, inside, outside = np.empty(g.size), 0.0, 0.0
    for j in range(g.size):
        held = abs(signs[j])
        residual, excess = -held * (g[j] + tau * signs[j]), (1 - held) * max(abs(g[j]) - tau, 0.0)
        z[j] = inverse[j] * residual
        inside += z[j] * residual
        outside += inverse[j] * excess * excess
    return z, inside, outside
