"""Regularization as heavy as the outer method can bear, which spares a Krylov method the smallest eigenvalues."""

from pipeline.contracts import Direction, Iterate, OuterState
from pipeline.linalg.vectors import norm

CAUTIOUS, BOLD = (0.1, 0.01), (0.3, 0.1)
"""The share of the infeasibility that a full step may leave, and the share of the gap that it always may. In the
condensed system 1/δ bounds the largest eigenvalues, which is worth some more outer iterations."""
LARGEST, GROWTH = 0.1, 10.0
"""δ is at most this share of ‖x‖/‖y‖, which has its units, and at most this multiple of the δ before it."""


def next_delta(delta: float, point: Iterate, d: Direction, outer: OuterState, is_condensed: bool) -> float:
    """A proximal step leaves δΔy of the rows' infeasibility, and the last Δy is the best guess of the next."""
    left, of_gap = BOLD if is_condensed else CAUTIOUS
    harmless = of_gap * min(1.0, max(outer.gap, outer.tol)) * outer.primal_scale
    bearable = max(left * outer.primal, harmless) / (norm(d.y) or 1.0)
    return min(bearable, GROWTH * delta or bearable / GROWTH, LARGEST * norm(point.x) / (norm(point.y) or 1.0))
