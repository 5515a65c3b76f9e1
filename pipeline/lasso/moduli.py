"""The complex lasso on a few columns, whose Gram matrix G is at hand, by Newton steps on the moduli.

As τ|w| is the least value of |w|²/2η + τ²η/2 over η ≥ 0, the lasso is a ridge regression with the best weights 1/η.
For fixed η its solution has w = −ηg, where g = Gw − c is the gradient. Its value f(η) is smooth and convex, with

    ∂f/∂ηⱼ = (τ² − |gⱼ|²)/2,    ∂²f/∂ηᵢ∂ηⱼ = Re(ḡᵢPᵢⱼgⱼ),    P = (I + G diag(η))⁻¹G.

The quadratic model of f over η ≥ 0 is a nonnegative lasso, so the phases need no steps of their own.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from pipeline.contracts import Vector
from pipeline.lasso import reduced
from pipeline.linalg.meter import check_time

HALVINGS = 8
ROUNDING = 1e-14
"""A step may raise f by this share of its terms."""


class Ridge(NamedTuple):
    eta: Vector
    w: Any
    g: Any
    value: float
    factor: Any
    """L, with LLᴴ = G + diag(1/η) on the support."""


def minimize(G: Any, w: Any, g: Any, tau: float, tol: float, batch: int, steps: float) -> tuple[list[int], int]:
    """As `reduced.minimize`."""
    c, orders = G @ w - g, list[int]()
    try:
        at = _ridge(G, c, np.abs(w) / tau, tau)
        while len(orders) < steps:
            check_time()
            excess = np.abs(at.g) / tau - 1
            if np.where(at.eta > 0, np.abs(excess), excess).max(initial=0.0) <= 0.1 * tol:
                break
            orders.append(w.size)
            new, batch = _newton(G, c, at, tau, tol, batch)
            if new is at:
                break
            at = new
    except LinAlgError:  # 1/η is lost in the rounding of a singular G
        return [*orders, w.size], batch
    w[:], g[:] = at.w, at.g
    return orders, batch


def _ridge(G: Any, c: Any, eta: Vector, tau: float) -> Ridge:
    support, w = np.flatnonzero(eta), np.zeros(c.size, complex)
    L = cholesky(G[np.ix_(support, support)] + np.diag(1 / eta[support]), lower=True, check_finite=False)
    half = solve_triangular(L, c[support], lower=True, check_finite=False)
    w[support] = solve_triangular(L, half, "C", lower=True, check_finite=False)
    return Ridge(eta, w, G @ w - c, 0.5 * (tau**2 * eta.sum() - np.vdot(half, half).real), L)


def _newton(G: Any, c: Any, at: Ridge, tau: float, tol: float, batch: int) -> tuple[Ridge, int]:
    """First the step for the equations 1/|g| = 1/τ, which are linear if the columns are orthogonal; then Newton's."""
    half = solve_triangular(at.factor, G[at.eta > 0], lower=True, check_finite=False)
    H, pulls = (at.g.conj()[:, None] * (G - half.conj().T @ half) * at.g).real.copy(), np.abs(at.g)
    highest = at.value + ROUNDING * (abs(at.value) + tau**2 * at.eta.sum())
    for slope, halvings in ((pulls**2 * (1 - pulls / tau), 1), ((tau**2 - pulls**2) / 2, HALVINGS)):
        eta = at.eta.copy()
        _, batch = reduced.minimize(H, eta, slope - tau**2, tau**2, tol / 2, batch, 100, positive=True)
        for length in 0.5 ** np.arange(halvings):
            new = _ridge(G, c, at.eta + length * (eta - at.eta), tau)
            if new.value <= highest and not np.array_equal(eta, at.eta):
                return new, batch
    return at, batch
