"""Regularization as heavy as the outer method can bear, which spares a Krylov method the extreme eigenvalues."""

from typing import NamedTuple, Self

from pipeline.contracts import Direction, Iterate, OuterState, System, Trait
from pipeline.linalg.vectors import norm

BOLD, CAUTIOUS, NONE = (0.3, 0.1), (0.1, 0.01), (0.0, 0.0)
"""The share of an infeasibility that a full step may leave, and the share of the gap that it always may."""
LARGEST, GROWTH = 0.1, 10.0
"""δ is at most this share of ‖x‖/‖y‖, which has its units, and at most this multiple of the δ before it. So for ρ."""


class Proximal(NamedTuple):
    rho: float = 0.0
    delta: float = 0.0

    def after(self, system: System, point: Iterate, d: Direction, outer: OuterState) -> Self:
        """A step leaves ρΔx of the dual infeasibility and δΔy of the primal, and the last step foretells the next.

        It pays to be bold with the one that bounds the largest eigenvalues: δ in the condensed system, and ρ in the
        normal equations. But an LP needs long steps in x to reach its vertex, so it gets no ρ.
        """
        gap, x, y = min(1.0, max(outer.gap, outer.tol)), norm(point.x), norm(point.y)
        is_condensed = Trait.CONDENSED in system.gives
        left, of_gap = BOLD if is_condensed else CAUTIOUS
        delta = max(left * outer.primal, of_gap * gap * outer.primal_scale) / (norm(d.y) or 1.0)
        left, of_gap = NONE if is_condensed or system.qp.is_linear else BOLD
        rho = max(left * outer.dual, of_gap * gap * outer.dual_scale) / (norm(d.x) or 1.0)
        return type(self)(_limited(rho, self.rho, y / (x or 1.0)), _limited(delta, self.delta, x / (y or 1.0)))


def _limited(wanted: float, last: float, unit: float) -> float:
    return min(wanted, GROWTH * last or wanted / GROWTH, LARGEST * unit)
