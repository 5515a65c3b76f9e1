"""Bounds on a vector, and the multipliers that belong to them."""

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from pipeline.linalg.vectors import IN

V = "f8[::1]"


class Box:
    """The set lower ≤ v ≤ upper. Positive multipliers belong to lower bounds, and negative ones to upper."""

    def __init__(self, lower: Vector, upper: Vector) -> None:
        self.lower, self.upper = lower, upper
        self.size = _largest_finite(lower, upper)

    def violations(self, v: Vector) -> Vector:
        return violations(self.lower, self.upper, v)

    def nearest(self) -> Vector:
        """The size of each entry's smaller finite bound, or zero if it has none."""
        sizes = np.minimum(np.abs(self.lower), np.abs(self.upper))
        sizes[sizes == np.inf] = 0.0
        return sizes

    def admissible(self, multipliers: Vector) -> Vector:
        """The multipliers, with those of infinite bounds set to zero."""
        return _bounded(self.lower, self.upper, multipliers)

    def blocked(self, d: Vector) -> Vector:
        """The entries of a direction that move towards a finite bound."""
        return _bounded(self.upper, self.lower, d)

    def support(self, multipliers: Vector) -> Vector:
        """Each admissible multiplier times its bound."""
        return _support(self.lower, self.upper, multipliers)

    def slackness(self, v: Vector, multipliers: Vector) -> tuple[float, float]:
        """The sum of the admissible multipliers times the distances to their bounds, and that of the terms' sizes."""
        return slackness(self.lower, self.upper, v, multipliers)


@njit(f"{V}({V}, {V}, {V})", cache=True)
def _support(lower: Vector, upper: Vector, multipliers: Vector) -> Vector:
    terms = np.zeros(multipliers.size)
    for i in range(terms.size):
        if multipliers[i] != 0:
            terms[i] = multipliers[i] * (lower[i] if multipliers[i] > 0 else upper[i])
    return terms


@njit(f"{V}({V}, {V}, {V})", cache=True)
def violations(lower: Vector, upper: Vector, v: Vector) -> Vector:
    excess = np.empty(v.size)
    for i in range(v.size):
        excess[i] = v[i] - min(max(v[i], lower[i]), upper[i])
    return excess


def _bounded(if_positive: Vector, if_negative: Vector, v: Vector) -> Vector:
    """v, with zeros where the bound that belongs to an entry's sign is infinite."""
    _keep_bounded(if_positive, if_negative, np.ascontiguousarray(v, dtype=float), kept := np.empty(v.size))
    return kept


@njit(f"void({V}, {V}, {IN}, {V})", cache=True)
def _keep_bounded(if_positive: Vector, if_negative: Vector, v: Vector, kept: Vector) -> None:
    for i in share(split(2 * v.size), v.size):
        first, second, entry = if_positive[i], if_negative[i], v[i]  # both are read, so that there is no branch
        kept[i] = 0.0 if abs(first if entry > 0 else second) == np.inf else entry


@njit(f"UniTuple(f8, 2)({V}, {V}, {V}, {V})", cache=True, fastmath={"reassoc"})
def slackness(lower: Vector, upper: Vector, v: Vector, multipliers: Vector) -> tuple[float, float]:
    total = unsigned = 0.0
    for i in range(v.size):
        above, below, multiplier = v[i] - lower[i], v[i] - upper[i], multipliers[i]
        term = multiplier * (above if multiplier > 0 else below) if multiplier != 0 else 0.0
        total += term
        unsigned += abs(term)
    return total, unsigned


@njit(f"f8({V}, {V})", cache=True)
def _largest_finite(lower: Vector, upper: Vector) -> float:
    size = 0.0
    for i in range(lower.size):
        for bound in (abs(lower[i]), abs(upper[i])):
            size = bound if size < bound < np.inf else size
    return size
