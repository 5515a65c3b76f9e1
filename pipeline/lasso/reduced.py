"""The lasso on a few columns, whose Gram matrix G is at hand. Newton steps do not mind if it is ill-conditioned."""

import numpy as np
from scipy.linalg.lapack import dposv

from pipeline.contracts import Vector
from pipeline.contracts.types import Indices
from pipeline.linalg.meter import check_time

SHIFTS = (1e-14, 1e-11, 1e-8, 1e-5)
"""Of G's diagonal. Along a null vector of G the step is then long, and ends where a coefficient meets zero."""
LENGTHS = np.array([1.0, 0.5, 0.25, 0.1, 0.03])


def minimize(
    G: Vector, w: Vector, g: Vector, tau: float, tol: float, batch: int, steps: float, positive: bool = False
) -> tuple[list[int], int]:
    """An active-set method. It improves w and its gradient g in place, until |g| ≤ τ holds well within `tol`.

    A `batch` of the worst violators enters, and Newton steps follow until one is full. The next batch is twice as
    large as the part of this one that stayed: one alone is sure to, as in Lawson and Hanson's method. It returns the
    orders of the matrices that it factorized, and the size for a next batch.
    """
    orders: list[int] = []
    signs, entering, lengths = np.sign(w), np.empty(0, int), np.sqrt(np.maximum(G.diagonal(), 0.0))
    while len(orders) < steps:
        check_time()
        if (support := np.flatnonzero(signs)).size:
            orders.append(support.size)
            if not _newton(G, w, g, signs, tau, support):
                continue
        if entering.size:
            stayed = int(np.count_nonzero(signs[entering]))
            if entering.size == 1 and not stayed:  # rounding error
                break
            batch = max(1, 2 * stayed if 2 * stayed >= entering.size else stayed)
        excess = np.where(signs == 0, (-g if positive else np.abs(g)) - tau, 0.0)
        entering = worst(np.where(excess > 0.1 * tol * tau, excess / lengths, 0.0), batch)
        if not entering.size:
            break
        signs[entering] = -np.sign(g[entering])
    return orders, batch


def worst(excess: Vector, most: int) -> Indices:
    """Where the largest of the positive entries are."""
    found = np.flatnonzero(excess > 0)
    return found[np.argpartition(-excess[found], most)[:most]] if found.size > most else found


def _newton(G: Vector, w: Vector, g: Vector, signs: Vector, tau: float, support: Indices) -> bool:
    """A step with the signs held, and whether it was full. A coefficient that would change sign leaves at zero."""
    rows, start, held = G[support], w[support], signs[support]
    H, slope = rows[:, support], g[support] + tau * held
    for shift in SHIFTS:
        shifted = H.copy()
        shifted.flat[:: support.size + 1] *= 1 + shift
        _, d, failure = dposv(shifted.T, -slope, lower=True, overwrite_a=True)
        if not failure:
            break
    else:
        return True
    reach = np.where(held * d < 0, -start / d, np.inf)
    if (first := reach.min()) <= 1:
        # Up to the first zero the objective is sure to fall. A longer step, which drops several, may do better.
        lengths = np.append(first, LENGTHS[first < LENGTHS])[:, None]
        steps = np.where(reach <= lengths, -start, lengths * d)
        best = np.argmin(((slope + 0.5 * steps @ H) * steps).sum(axis=1))
        d, signs[support[reach <= lengths[best]]] = steps[best], 0.0
    w[support] += d
    g += d @ rows
    return not first <= 1
