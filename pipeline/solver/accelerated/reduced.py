"""The lasso on a few columns, whose Gram matrix G is at hand. Newton steps do not mind if it is ill-conditioned."""

import numpy as np
from numba import njit
from scipy.linalg.lapack import dposv

from pipeline.contracts import Vector

FACTORIZATIONS = 40
"""At most, in one call."""
SWEEPS = 5
SHIFTS = (1e-14, 1e-11, 1e-8, 1e-5)
"""Of G's diagonal. Along a null vector of G the step is then long, and ends where a coefficient meets zero."""


def minimize(G: Vector, w: Vector, g: Vector, tau: float, enough: float) -> list[int]:
    """Improve w and its gradient g in place, until no optimality condition is violated by more than `enough`.

    Sweeps of coordinate descent let coefficients in, and Newton steps on the support follow until one is taken in
    full. It returns the orders of the matrices that it factorized.
    """
    orders: list[int] = []
    is_stationary, signs = True, None
    while len(orders) < FACTORIZATIONS:
        if is_stationary and (_sweeps(G, w, g, tau, enough) <= enough or np.array_equal(signs, np.sign(w))):
            break
        support = np.flatnonzero(w)
        orders.append(support.size)
        is_stationary, signs = not support.size or _newton(G, w, g, tau, support), np.sign(w)
    return orders


def _newton(G: Vector, w: Vector, g: Vector, tau: float, support: Vector) -> bool:
    """A step with the signs held, and whether it was full. A coefficient that would change sign stops at zero."""
    rows, start = G[support], w[support]
    H, signs = rows[:, support], np.sign(start)
    slope = g[support] + tau * signs
    for shift in SHIFTS:
        shifted = H.copy()
        shifted.flat[:: support.size + 1] *= 1 + shift
        _, d, failure = dposv(shifted.T, -slope, lower=True, overwrite_a=True)
        if not failure:
            break
    else:
        return True
    reach = np.where(signs * d < 0, -start / d, np.inf)
    if (first := reach.min()) < 1:
        # Up to the first zero the objective is sure to fall. A longer step, which drops several, may do better.
        lengths = np.r_[first, [length for length in (1.0, 0.5, 0.25, 0.1, 0.03) if length > first]][:, None]
        steps = np.where(reach <= lengths, -start, lengths * d)
        d = steps[np.argmin(((slope + 0.5 * steps @ H) * steps).sum(axis=1))]
    w[support] += d
    g += d @ rows
    return first >= 1


@njit("f8(f8[:, ::1], f8[::1], f8[::1], f8, f8)", cache=True, fastmath={"contract"})
def _sweeps(G: Vector, w: Vector, g: Vector, tau: float, enough: float) -> float:
    """The largest violation that the last sweep met."""
    worst = 0.0
    for _ in range(SWEEPS):
        worst = 0.0
        for j in range(w.size):
            if G[j, j] > 0:
                u = G[j, j] * w[j] - g[j]
                change = (u - min(max(u, -tau), tau)) / G[j, j] - w[j]
                if change:
                    w[j] += change
                    worst = max(worst, abs(change) * G[j, j])
                    for i in range(w.size):
                        g[i] += change * G[j, i]
        if worst <= enough:
            break
    return worst
