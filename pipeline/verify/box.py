"""Bounds on a vector, and the multipliers that belong to them."""

import numpy as np
from numba import njit

from pipeline.contracts import Vector
from pipeline.linalg.vectors import largest

V = "f8[::1]"


class Box:
    """The set lower ≤ v ≤ upper. Positive multipliers belong to lower bounds, and negative ones to upper."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = lower, upper
        self.size = max(largest(bounds[np.isfinite(bounds)]) for bounds in (lower, upper))

    def violation(self, v: Vector, scale: Vector, floor: float) -> float:
        """The largest violation, each divided by max(|scale|, floor)."""
        return _violation(self.lower, self.upper, v, scale, floor)

    def admissible(self, multipliers: Vector) -> Vector:
        """The multipliers, with those of infinite bounds set to zero."""
        return np.where(np.isinf(self._bound_of(multipliers)), 0.0, multipliers)

    def support(self, multipliers: Vector) -> Vector:
        """Each admissible multiplier times its bound."""
        return multipliers * np.where(multipliers == 0, 0.0, self._bound_of(multipliers))

    def slackness(self, v: Vector, multipliers: Vector) -> float:
        """The sum of the admissible multipliers times the distances to their bounds."""
        return _slackness(self.lower, self.upper, v, multipliers)

    def _bound_of(self, multipliers: Vector) -> Vector:
        return np.where(multipliers > 0, self.lower, self.upper)


@njit(f"f8({V}, {V}, {V}, {V}, f8)", cache=True, error_model="numpy")
def _violation(lower: Vector, upper: Vector, v: Vector, scale: Vector, floor: float) -> float:
    worst = 0.0
    for i in range(v.size):
        if not lower[i] <= v[i] <= upper[i]:
            worst = np.maximum(worst, max(lower[i] - v[i], v[i] - upper[i]) / max(abs(scale[i]), floor))
    return worst


@njit(f"f8({V}, {V}, {V}, {V})", cache=True)
def _slackness(lower: Vector, upper: Vector, v: Vector, multipliers: Vector) -> float:
    total = 0.0
    for i in range(v.size):
        if multipliers[i] != 0:
            total += multipliers[i] * (v[i] - (lower[i] if multipliers[i] > 0 else upper[i]))
    return total
