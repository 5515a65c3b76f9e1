"""The reference scale of each entry of a residual, chosen so that no large term hides a small one."""

from typing import NamedTuple

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.vectors import rank, size_of
from pipeline.verify.sizes import ROUNDING, Sizes

CANCELLATION = 1e-6
"""No sum is measured against less than this share of its terms: at the default `tol`, that is their `ROUNDING`."""
SLACK = 100.0
"""An entry is measured against the largest terms of any, but against at most this many times its own terms or data.

With 1, an entry whose terms are small by chance would cost every solve further iterations.
"""
V = "f8[::1]"
SCALE = f"UniTuple({V}, 3)"
Arrays = tuple[Vector, Vector, Vector]


class Scale(NamedTuple):
    """A kernel takes it as a plain tuple."""

    units: Vector
    """Takes a residual to the problem's own units."""
    ceiling: Vector
    limits: Vector

    @staticmethod
    def of(units: Vector, data: Vector, sizes: Sizes, tol: float) -> "Scale":
        """`data` are the bounds or the costs that the residual holds."""
        slack = min(SLACK, max(1.0, 1e-4 / tol))  # a loose `tol` must not make a small term invisible
        smallest, noise = min(sizes.typical, slack * sizes.smallest), 10 * sizes.noise / tol
        limits = np.array(
            [smallest, sizes.typical, sizes.evident, sizes.pull, noise, slack, min(CANCELLATION, ROUNDING / tol)]
        )
        return Scale(units, slack * np.maximum(units * data, sizes.ordinary), limits)

    @property
    def floor(self) -> float:
        """Of a point that is no larger than the evidence says."""
        smallest, typical, evident, _, _, slack, _ = self.limits.tolist()
        return min(max(smallest, CANCELLATION * typical), slack * evident)


@njit(f"f8({V}, {V})", cache=True)
def largest_scaled(v: Vector, scale: Vector) -> float:
    most = 0
    for i in range(v.size):
        most = max(most, rank(scale[i] * v[i]))
    return size_of(most)


@njit(f"f8({SCALE}, {V}, {V}, {V}, f8, f8)", cache=True, error_model="numpy")
def worst(scale: Arrays, residual: Vector, terms: Vector, held: Vector, excuse: float, solution: float) -> float:
    """The largest relative entry. `terms` are the sums of the sizes of what formed each.

    Where they vanish a floor stands in, low enough to show the smallest datum, but never set by far bounds that a
    `solution` of this size does not reach. Where they cancel, rounding is allowed for; but not without limit, or a
    diverging iterate would excuse any residual. That limit does not bind below `excuse` times what is `held`.
    """
    units, ceiling, limits = scale
    smallest, typical, evident, pull, noise, slack, cancellation = limits
    norm, most = largest_scaled(terms, units), 0
    floor = max(min(smallest, slack * max(evident, solution)), CANCELLATION * min(typical, max(norm, solution)))
    floor = max(floor, noise, 0.1 * cancellation * min(solution, pull))
    for i in range(residual.size):
        own = units[i] * abs(terms[i])
        size = max(floor, min(norm, slack * own, ceiling[i]))
        limit = max(1e3 * size, excuse * units[i] * abs(held[i]))
        relative = units[i] * residual[i] / max(size, min(cancellation * own, limit))
        most = max(most, rank(relative) if residual[i] != 0 else 0)
    return size_of(most)
