"""Proximal gradient steps find the signs of the solution, and conjugate gradients then solve for its values."""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from pipeline.contracts import Breakdown, Vector
from pipeline.jit import njit
from pipeline.lasso.design import Design, Fit
from pipeline.linalg.vectors import dot, largest, norm, stepped

FALL, SETTLED = 0.3, 1.3
"""The level falls by the first factor once ‖g‖∞ is within the second of it."""
LONGEST, SHORT, GROWTH = 1.3, 0.7, 1.1
"""A step times the curvature that it meets must stay below 4/3, or full momentum diverges. A short step grows."""
CALM = 0.003
"""CG takes over once a step changes at most this share of the signs. Each time it gives up, it waits twice as long."""
OUTSIDE = 0.1
"""CG lets violators in once their squared residual is this share of the support's."""
NEAR, GAIN = 2.0, 0.7
"""`steered` takes ‖g‖∞ and ‖r‖ to be near their aims within the first factor, and damps Newton's step by the second."""
V = "f8[::1]"


class Momentum:
    """FISTA with a momentum of 1 that is dropped when it points uphill (Liang, Luo and Schönlieb's greedy variant).

    It works in the metric of AᵀA's diagonal. Its step follows the curvature that it meets, which on a sparse support is
    far below ‖A‖².
    """

    def __init__(self, design: Design, fit: Fit) -> None:
        self.design, self.before, self.fit, self.step, self.inverse = design, fit, fit, 1.0, 1 / design.squares
        self.proximal = partial(_proximal, design.model.least) if design.model.parts == 1 else _proximal_moduli

    def trial(self, level: float) -> Vector:
        """The next w, if the 1-norm has this weight."""
        return self.proximal(self.fit.w, self.fit.g, self.before.w, self.before.g, self.inverse, self.step, level)

    def advance(self, level: float) -> float | None:
        """The share of the signs that changed; or None if the step was too long, and was not taken."""
        before, fit, new = self.before, self.fit, self.design.at(self.trial(level))
        curvature, slope, changed = _compared(new.w, new.g, fit.w, fit.g, before.w, before.g, self.design.squares)
        if not math.isfinite(curvature + slope):
            raise Breakdown("the iterate holds NaN or infinity")
        if self.step * curvature > LONGEST:
            self.step = 0.9 / curvature
            return None
        self.step *= GROWTH if 0 < self.step * curvature < SHORT else 1.0
        self.before, self.fit = fit if slope > 0 else new, new
        return changed


def descent(design: Design, fit: Fit, is_near: bool = False) -> Iterator[Fit]:
    """One point for each step, each of which takes a product or so.

    The 1-norm's weight starts at a high level and falls to τ, so that the support stays small. From a point that
    `is_near` the solution, it begins with CG. A complex modulus is not linear on any support, so there CG has no part.
    """
    tau, pulls, is_real, steps = design.tau, design.model.pulls, design.model.parts == 1, Momentum(design, fit)
    if is_near and is_real:
        steps.before = steps.fit = yield from _conjugate(design, fit, steps.inverse)
    level, calm, patience = tau if is_near else max(tau, FALL * largest(pulls(fit.g))), 0, 1
    while True:
        changed = steps.advance(level)
        yield steps.fit
        if changed is None:
            continue
        calm = calm + 1 if changed <= CALM else 0
        if level > tau and largest(pulls(steps.fit.g)) < SETTLED * level:
            level, calm = max(tau, FALL * level), 0
        elif level == tau and calm >= patience and is_real:
            steps.before = steps.fit = yield from _conjugate(design, steps.fit, steps.inverse)
            calm, patience = 0, 2 * patience


def steered(design: Design, sigma: float) -> Iterator[tuple[Fit, float]]:
    """The same steps towards the lasso whose residual has the norm σ, each with its level.

    Along the lassos' solutions ‖r‖ falls with ‖w‖₁ at the rate level/‖r‖, so Newton's method tells by how much ‖w‖₁
    should grow, as in SPGL1. Once ‖r‖ is near σ, each step takes the level at which it grows by about that much.
    """
    model, steps, is_near = design.model, Momentum(design, design.zero), False
    level = FALL * largest(model.pulls(design.zero.g))
    while True:
        if is_near:
            sizes, size = model.sizes(steps.trial(level)), norm(steps.fit.r)
            lacking = GAIN * (size - sigma) * size / level - (sizes.sum() - model.sizes(steps.fit.w).sum())
            rate = steps.step * float(steps.inverse[: sizes.size] @ (sizes > 0))  # of ‖w‖₁, as the level falls
            level = min(max(level - lacking / rate if rate else 0.0, 0.5 * level), 1.5 * level)
        if steps.advance(level) is not None and not is_near and largest(model.pulls(steps.fit.g)) < NEAR * level:
            size = norm(steps.fit.r)
            is_near, level = size < NEAR * sigma, level * min(max(FALL, sigma / (size or sigma)), 1.0)
        yield steps.fit, level


def _conjugate(design: Design, fit: Fit, inverse: Vector) -> Generator[Fit, None, Fit]:
    """Jacobi-preconditioned CG on the support, which goes on through small changes of it by Polak and Ribière's rule.

    A coefficient that would change sign stops at zero. If that spoils the step's gain, CG gives up.
    """
    z, d, size = np.zeros(design.n), np.zeros(design.n), 1.0
    while True:
        size, slope = _direction(fit.w, fit.g, inverse, z, d, design.tau, design.model.least, size)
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


@njit(f"{V}(f8, {V}, {V}, {V}, {V}, {V}, f8, f8)", cache=True)
def _proximal(
    least: float, w: Vector, g: Vector, w0: Vector, g0: Vector, inverse: Vector, step: float, level: float
) -> Vector:
    """The soft-thresholded step from y = 2w − w0, whose gradient is 2g − g0."""
    new = np.empty(w.size)
    for j in range(w.size):
        t = step * inverse[j]
        u = 2 * w[j] - w0[j] - t * (2 * g[j] - g0[j])
        new[j] = max(u - min(max(u, -t * level), t * level), least)
    return new


@njit(f"{V}({V}, {V}, {V}, {V}, {V}, f8, f8)", cache=True, error_model="numpy")
def _proximal_moduli(
    w: Vector, g: Vector, w0: Vector, g0: Vector, inverse: Vector, step: float, level: float
) -> Vector:
    """The same for w = (Re, Im), where the threshold shrinks each modulus."""
    new, n = np.empty(w.size), w.size // 2
    for j in range(w.size):
        new[j] = 2 * w[j] - w0[j] - step * inverse[j] * (2 * g[j] - g0[j])
    real, imaginary = new[:n], new[n:]
    for j in range(n):
        threshold = step * inverse[j] * level
        kept = 1 - threshold / max(math.sqrt(real[j] ** 2 + imaginary[j] ** 2), threshold)
        real[j], imaginary[j] = kept * real[j], kept * imaginary[j]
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


@njit(f"UniTuple(f8, 2)({V}, {V}, {V}, {V}, {V}, f8, f8, f8)", cache=True, fastmath={"reassoc", "nsz"})
def _direction(
    w: Vector, g: Vector, inverse: Vector, z: Vector, d: Vector, tau: float, least: float, previous: float
) -> tuple[float, float]:
    """Update z, the preconditioned residual, and the direction d. It returns their products with the residual."""
    residual, inside, outside, overlap, carried = np.empty(w.size), 0.0, 0.0, 0.0, 0.0
    lowest = -tau if least < 0 else -np.inf  # no pull makes a coefficient of w ≥ 0 negative
    for j in range(w.size):
        held = 1.0 * (w[j] != 0)
        pull = math.copysign(tau, w[j]) if w[j] != 0 else min(max(-g[j], lowest), tau)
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
