"""Derivatives by differences, with steps that suit each variable's size and the function's precision.

A step that is too long meets the function's third derivative, and one that is too short its rounding errors. Both show
in how badly a parabola fits five values that far apart. So each variable gets the step with the least relative misfit.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pipeline.contracts import Vector
from pipeline.linalg.vectors import largest

FIRST, LONGEST, SHORTEST = 6e-6, 0.4, 1e-13
"""Steps, relative to the variable. The first is best for a function of ordinary scale in double precision."""
RUNG, RUNGS = 10.0, 40
"""The search moves by this factor, at most so many times each way."""
ZERO = 1e-30
"""A smaller value says nothing of its variable's size."""
GOOD, POOR = 1e-8, 1e-2
"""Misfits. The search stops at a good one. While all have been poor it goes on, even if they get no better."""
CENTRAL, ONE_SIDED = np.array([0, 1, -1, 3**0.5, -(5**0.5)]), np.array([0, 1, 2, 11**0.5, 23**0.5])
"""The first three give the derivative. The others are irrational, so that rounded values fit no parabola by chance."""

Map = Callable[[Vector], Vector]
Limits = tuple[Vector, Vector]


class Stencil(NamedTuple):
    """A function along one variable."""

    step: float
    offsets: Vector
    changes: Vector
    """From the value at the centre, with a row for each offset."""

    @property
    def slope(self) -> Vector:
        """Of the parabola through the first three values."""
        (_, a, b), (_, at_a, at_b) = self.offsets[:3], self.changes[:3]
        return (at_a * b / a - at_b * a / b) / (b - a)

    @property
    def change(self) -> float:
        return float(np.abs(self.changes[:3]).max(initial=0.0))

    @property
    def misfit(self) -> float:
        """Infinite if a value is missing, or if neighbouring values are equal and so show nothing."""
        rises = np.diff(self.changes[np.argsort(self.offsets)], axis=0)
        if not (np.isfinite(rises).all() and rises.any(axis=1).all()):
            return np.inf
        basis = np.linalg.qr(np.vander(self.offsets / self.step, 3))[0]
        return largest((self.changes - basis @ (basis.T @ self.changes)).ravel()) / self.change


class Choice(NamedTuple):
    """A variable's step, with what it was chosen for. It serves until one of those has changed by far."""

    step: float
    size: float
    change: float

    def serves(self, value: float, stencil: Stencil) -> bool:
        return (
            self.size / 10 <= abs(value) <= 10 * self.size and self.change / 100 <= stencil.change <= 1e4 * self.change
        )


class Differences:
    """The Jacobian of a function, to second order: by central differences, or one-sided ones beside a bound.

    The function gives NaN where it has no value. `given` maps x to the user's steps; those that are zero are chosen.
    A search starts from the variable's size, or from its unit if `units` are known: it may have come near zero.
    """

    def __init__(self, function: Map, limits: Limits, given: Map = np.zeros_like, units: Vector | None = None) -> None:
        self.function, self.limits, self.given = function, limits, given
        self.units = np.zeros(limits[0].size) if units is None else units
        self.choices: dict[int, Choice] = {}
        self.precision = 0.0
        """The largest relative error of the function's values that a search has met."""

    def __call__(self, x: Vector) -> Vector:
        here, given = np.ravel(self.function(x)), self.given(x)
        return np.column_stack([self._column(x, here, j, given[j]) for j in range(x.size)])

    def _column(self, x: Vector, here: Vector, j: int, given: float) -> Vector:
        below, above = x[j] - self.limits[0][j], self.limits[1][j] - x[j]
        shortest, longest = SHORTEST * abs(x[j]), max(below, above) / 5
        if longest <= shortest:
            return 0.0 * here
        known = {0.0: here}

        def change(offset: float) -> Vector:
            if offset not in known:
                known[offset] = np.ravel(self.function(x + offset * (np.arange(x.size) == j)))
            return known[offset] - here

        def stencil(step: float, points: int = 5) -> Stencil:
            step = min(max(step, shortest), longest)
            nodes = CENTRAL if min(below, above) > 2.5 * step else ONE_SIDED if above > below else -ONE_SIDED
            offsets = (x[j] + step * nodes[:points]) - x[j]  # as rounding leaves them
            return Stencil(step, offsets, np.array([change(offset) for offset in offsets]))

        if given:
            return stencil(given, 3).slope
        last, size = self.choices.get(j), max(abs(x[j]), self.units[j])
        size = size if size > ZERO else 1.0
        if last and last.serves(x[j], same := stencil(last.step, 3)):
            return same.slope
        tried = _search(stencil, last.step if last and last.change else FIRST * size, LONGEST * max(size, 1.0))
        # Where the function seems constant, the longest step that says so is the first to show a change later.
        best = min(
            tried, key=lambda other: (other.misfit, other.change != 0, other.step if other.change else -other.step)
        )
        self.choices[j] = Choice(best.step, abs(x[j]), best.change)
        if errors := [other.misfit * other.change for other in tried if other.misfit < POOR]:
            self.precision = max(self.precision, min(errors) / max(largest(here), best.change * size / best.step))
        return best.slope


def _search(stencil: Callable[[float], Stencil], first: float, longest: float) -> list[Stencil]:
    """The stencils met on the way down from the first step and then up, for as long as the misfit falls."""
    tried = [stencil(first)]
    least = tried[0].misfit
    for factor in (1 / RUNG, RUNG):
        latest = tried[0]
        for _ in range(RUNGS):
            is_at_end = latest.change == 0 if factor < 1 else not np.isfinite(latest.change)
            if least <= GOOD or is_at_end or (other := stencil(min(factor * latest.step, longest))).step == latest.step:
                break
            tried.append(latest := other)
            if latest.misfit >= least and least < POOR:
                break
            least = min(least, latest.misfit)
    return tried


class WeightedHessian:
    """The Hessian at x, by differences of a `gradient(x, y)` that also depends on multipliers y."""

    def __init__(
        self, gradient: Callable[[Vector, Vector], Vector], limits: Limits, units: Vector | None = None
    ) -> None:
        self.y = np.empty(0)
        self.jacobian = Differences(lambda x: gradient(x, self.y), limits, units=units)

    def __call__(self, x: Vector, y: Vector) -> Vector:
        self.y = y
        H = self.jacobian(x)
        return (H + H.T) / 2
