"""Proximal gradient steps find the signs of the solution, and conjugate gradients then solve for its values."""

import math
from collections.abc import Generator, Iterator

import numpy as np
from numba import njit

from pipeline.contracts import Breakdown, Vector
from pipeline.lasso.design import Design, Fit
from pipeline.linalg.vectors import dot, largest, stepped

FALL, SETTLED = 0.3, 1.3
"""The level falls by the first factor once ‖g‖∞ is within the second of it."""
LONGEST, SHORT, GROWTH = 1.3, 0.7, 1.1
"""A step times the curvature that it meets must stay below 4/3, or full momentum diverges. A short step grows."""
CALM = 0.003
"""CG takes over once a step changes at most this share of the signs. Each time it gives up, it waits twice as long."""
OUTSIDE = 0.1
"""CG lets violators in once their squared residual is this share of the support's."""
V = "f8[::1]"


def descent(design: Design, fit: Fit, is_near: bool = False) -> Iterator[Fit]:
    """One point for each step, each of which takes a product or so.

    This is FISTA with a momentum of 1 that is dropped when it points uphill (Liang, Luo and Schönlieb's greedy
    variant), in the metric of AᵀA's diagonal. Its step follows the curvature that it meets, which on a sparse support
    is far below ‖A‖². The 1-norm's weight starts at a high level and falls to τ, so that the support stays small.
    From a point that `is_near` the solution, it begins with CG.
    """
    tau, squares, inverse = design.tau, design.squares, 1 / design.squares
    if is_near:
        fit = yield from _conjugate(design, fit, inverse)
    before, level, step, calm, patience = fit, tau if is_near else max(tau, FALL * largest(fit.g)), 1.0, 0, 1
    while True:
        new = design.at(_proximal(fit.w, fit.g, before.w, before.g, inverse, step, level))
        curvature, slope, changed = _compared(new.w, new.g, fit.w, fit.g, before.w, before.g, squares)
        if not math.isfinite(curvature + slope):
            raise Breakdown("the iterate holds NaN or infinity")
        if step * curvature > LONGEST:
            step = 0.9 / curvature
            yield fit
            continue
        step *= GROWTH if 0 < step * curvature < SHORT else 1.0
        before, fit, calm = fit if slope > 0 else new, new, calm + 1 if changed <= CALM else 0
        yield fit
        if level > tau and largest(fit.g) < SETTLED * level:
            level, calm = max(tau, FALL * level), 0
        elif level == tau and calm >= patience:
            before = fit = yield from _conjugate(design, fit, inverse)
            calm, patience = 0, 2 * patience


def _conjugate(design: Design, fit: Fit, inverse: Vector) -> Generator[Fit, None, Fit]:
    """Jacobi-preconditioned CG on the support, which goes on through small changes of it by Polak and Ribière's rule.

    A coefficient that would change sign stops at zero. If that spoils the step's gain, CG gives up.
    """
    z, d, size = np.zeros(design.n), np.zeros(design.n), 1.0
    while True:
        size, slope = _direction(fit.w, fit.g, inverse, z, d, design.tau, size)
        Ad = design.A @ d
        if not (slope > 0 and (curvature := dot(Ad, Ad)) > 0):
            return fit
        w = stepped(fit.w, alpha := slope / curvature, d)
        if (crossing := fit.w * w < 0).any():
            w[crossing] = 0.0
            new = design.at(w)
            gain = 0.5 * dot(fit.g + new.g, fit.w - w) + design.tau * (np.abs(fit.w) - np.abs(w)).sum()
            if not gain > 0.05 * alpha * slope:
                return fit
        else:
            r = stepped(fit.r, alpha, Ad)
            new = Fit(w, r, design.AT @ r, is_fresh=False)
        yield (fit := new)


@njit(f"{V}({V}, {V}, {V}, {V}, {V}, f8, f8)", cache=True)
def _proximal(w: Vector, g: Vector, w0: Vector, g0: Vector, inverse: Vector, step: float, level: float) -> Vector:
    """The soft-thresholded step from y = 2w − w0, whose gradient is 2g − g0."""
    new = np.empty(w.size)
    for j in range(w.size):
        t = step * inverse[j]
        u = 2 * w[j] - w0[j] - t * (2 * g[j] - g0[j])
        new[j] = u - min(max(u, -t * level), t * level)
    return new


@njit(f"UniTuple(f8, 3)({V}, {V}, {V}, {V}, {V}, {V}, {V})", cache=True, fastmath={"reassoc", "nsz"})
def _compared(
    w1: Vector, g1: Vector, w: Vector, g: Vector, w0: Vector, g0: Vector, squares: Vector
) -> tuple[float, float, float]:
    """For the step p from y to w1: its curvature, its product with w1 − w, and the share of the signs that changed."""
    bent = size = slope = changes = support = 0.0
    for j in range(w.size):
        p = w1[j] - (2 * w[j] - w0[j])
        bent += p * (g1[j] - (2 * g[j] - g0[j]))
        size += p * p * squares[j]
        slope += p * (w1[j] - w[j]) * squares[j]
        changes += (w1[j] * w[j] <= 0) & (w1[j] != w[j])
        support += w1[j] != 0
    return bent / size if size else 0.0, slope, changes / max(support, 1.0)


@njit(f"UniTuple(f8, 2)({V}, {V}, {V}, {V}, {V}, f8, f8)", cache=True, fastmath={"reassoc", "nsz"})
def _direction(
    w: Vector, g: Vector, inverse: Vector, z: Vector, d: Vector, tau: float, previous: float
) -> tuple[float, float]:
    """Update z, the preconditioned residual, and the direction d. It returns their products with the residual."""
    residual, inside, outside, overlap, carried = np.empty(w.size), 0.0, 0.0, 0.0, 0.0
    for j in range(w.size):
        held = 1.0 * (w[j] != 0)
        pull = math.copysign(tau, w[j]) if w[j] != 0 else min(max(-g[j], -tau), tau)
        residual[j] = v = -g[j] - pull
        inside += held * inverse[j] * v * v
        outside += (1 - held) * inverse[j] * v * v
        overlap += held * z[j] * v
        carried += held * d[j] * v
    admitted = 1.0 * (outside > OUTSIDE * inside)
    size = inside + admitted * outside
    beta = max(size - overlap, 0.0) / previous
    beta *= size + beta * carried > 0
    for j in range(w.size):
        held = 1.0 * (w[j] != 0)
        z[j] = max(held, admitted) * inverse[j] * residual[j]
        d[j] = z[j] + held * beta * d[j]
    return size, size + beta * carried
