"""Regularization as heavy as the outer method can bear, which spares a Krylov method the smallest eigenvalues."""

from pipeline.contracts import Direction, Iterate, OuterState
from pipeline.linalg.vectors import norm

LEFT, HARMLESS = 0.1, 0.01
"""The share of the infeasibility that a full step may leave, and the share of the gap that it always may."""
LARGEST, GROWTH = 0.1, 10.0
"""δ is at most this share of ‖x‖/‖y‖, which has its units, and at most this multiple of the δ before it."""


def next_delta(delta: float, point: Iterate, d: Direction, outer: OuterState) -> float:
    """A proximal step leaves δΔy of the rows' infeasibility, and the last Δy is the best guess of the next."""
    harmless = HARMLESS * min(1.0, max(outer.gap, outer.tol)) * outer.primal_scale
    bearable = max(LEFT * outer.primal, harmless) / (norm(d.y) or 1.0)
    return min(bearable, GROWTH * delta or bearable / GROWTH, LARGEST * norm(point.x) / (norm(point.y) or 1.0))
