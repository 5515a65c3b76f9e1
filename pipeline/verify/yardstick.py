"""What each entry of a residual is measured against, so that no large term hides a small one."""

import numpy as np
from numba import njit

from pipeline.contracts import Vector
from pipeline.verify.units import Sizes

CANCELLATION, ROUNDING = 1e-6, 1e-14
"""No sum is measured against less than this share of its terms, unless that would leave more than rounding does."""
REACH = 100.0
"""An entry is measured against the largest terms, but at most this many times its own terms, or its own data."""
NOISE = 1e-15
"""A datum this small beside the solution is a rounding error of whoever computed it."""
V = "f8[::1]"


class Yardstick:
    """`scale` takes a residual to the problem's own units, and `data` are the sides or the costs that it holds."""

    def __init__(self, scale: Vector, data: Vector, sizes: Sizes, tol: float) -> None:
        self.scale, self.sizes, self.cancellation = scale, sizes, min(CANCELLATION, ROUNDING / tol)
        self.reach = min(REACH, max(1.0, 1e-4 / tol))  # a loose `tol` must not make a small term invisible
        self.ceiling = self.reach * np.maximum(scale * data, sizes.ordinary)
        self.lowest = min(sizes.typical, self.reach * sizes.smallest)
        self.floor = max(self.lowest, CANCELLATION * sizes.typical)

    def worst(self, residual: Vector, terms: Vector, harmless: Vector | None = None, solution: float = 0.0) -> float:
        """The largest relative entry. `terms` are the sums of the sizes of what formed each.

        Where they vanish a floor stands in, low enough to show the smallest datum, unless that is noise beside a
        solution of this size. Where they cancel, rounding is allowed for; but not without limit, or a diverging
        iterate would excuse any residual. That limit does not bind below `harmless`.
        """
        sizes, norm = self.sizes, largest_scaled(terms, self.scale)
        floor = max(self.lowest, CANCELLATION * min(sizes.typical, max(norm, solution)))
        if sizes.smallest < NOISE * (solution := min(solution, sizes.largest)):
            floor = max(1e-3 * sizes.typical, 0.1 * self.cancellation * solution)
        harmless = np.empty(0) if harmless is None else harmless
        return _worst(residual, terms, harmless, self.scale, self.ceiling, floor, norm, self.reach, self.cancellation)


@njit(f"f8({V}, {V})", cache=True, fastmath={"reassoc"})
def largest_scaled(v: Vector, scale: Vector) -> float:
    norm = 0.0
    for i in range(v.size):
        norm = max(norm, scale[i] * abs(v[i]))
    return norm


@njit(f"f8({V}, {V}, {V}, {V}, {V}, f8, f8, f8, f8)", cache=True, error_model="numpy")
def _worst(
    residual: Vector,
    terms: Vector,
    harmless: Vector,
    scale: Vector,
    ceiling: Vector,
    floor: float,
    norm: float,
    reach: float,
    cancellation: float,
) -> float:
    worst = 0.0
    for i in range(residual.size):
        if residual[i] != 0:
            own = scale[i] * abs(terms[i])
            size = max(floor, min(norm, reach * own, ceiling[i]))
            limit = max(1e3 * size, scale[i] * abs(harmless[i]) if harmless.size else 0.0)
            worst = np.maximum(worst, scale[i] * abs(residual[i]) / max(size, min(cancellation * own, limit)))
    return worst
