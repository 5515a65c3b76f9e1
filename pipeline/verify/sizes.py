"""How large a problem's data are in given units, with rounding errors, penalties and far bounds set apart."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numba import njit

from pipeline.contracts import QP, Vector

V = "f8[::1]"
ROUNDING = 1e-14
"""The relative error that computing a datum or a sum may leave: about fifty times the machine's precision."""
NEGLIGIBLE, CLUSTER, GAP = 1e-12, 1e6, 1e2
"""Ratios of sizes: of those that cannot be typical to the solution's, across a cluster, and between two clusters."""
PLAUSIBLE = 100.0
"""Data alone cannot tell tiny bounds beside real ones from real bounds beside far ones. The user's units decide: a
variable may be taken to reach this size in them, if a bound or a cost allows it."""
MANY = 2000
"""Sizes that take a while to sort."""


class Units(NamedTuple):
    """x = columns · x̃, and rows are multiplied by `rows`."""

    columns: Vector
    rows: Vector


class Sizes(NamedTuple):
    """Of the nonzero costs, or of the nonzero finite bounds of rows and variables."""

    smallest: float
    typical: float
    """The median of the lowest cluster. Penalties and far bounds lie above it."""
    ordinary: float
    """The largest that no wide gap parts from the typical one."""
    largest: float
    evident: float
    """What the solution is known to reach, or may be taken to. A bound that zero meets is no evidence of that."""
    noise: float = 0.0
    """The largest that is but a rounding error of zero. None of the above counts it."""
    pull: float = 0.0
    """How far the costs would typically take the variables that only Q holds back."""


def sizes_of(qp: QP, units: Units) -> tuple[Sizes, Sizes]:
    """Of the bounds, and of the costs. Where one kind is missing, Q's diagonal derives it from the other."""
    diagonal = None if qp.is_linear else qp.diagonal()
    bounds, forcing = _bounds(qp.lower, qp.upper, qp.row_lower, qp.row_upper, *units)
    if NEGLIGIBLE * forcing > bounds.min(initial=np.inf) and sp.issparse(qp.A) and qp.A.nnz:
        # Before it may make other data negligible, a row's bound is divided by its largest entry, as x would be.
        largest = (abs(qp.A) @ sp.diags_array(units.columns)).max(axis=1).toarray()
        rows = np.minimum(units.rows, np.divide(1.0, largest, out=units.rows.copy(), where=largest > 0))
        forcing = _bounds(qp.lower, qp.upper, qp.row_lower, qp.row_upper, units.columns, rows)[1]
    pull = 0.0 if diagonal is None else _pull(qp.c, diagonal, qp.lower, qp.upper, units.columns)
    sample = np.sort(units.columns[:: 1 + qp.n // 100])
    one = 1 / float(sample[sample.size // 2]) if qp.n else 1.0  # a variable of size 1 in the user's units
    reached = max(forcing, min(PLAUSIBLE * one, max(bounds.max(initial=0.0), pull)))
    is_noise = bounds <= ROUNDING * reached
    noise = float(bounds[is_noise].max(initial=0.0))
    primal = _sizes(bounds[~is_noise] if noise else bounds, forcing if forcing > noise else 0.0)
    costs, pushing = _costs(qp.c, qp.lower, qp.upper, units.columns)
    if (dual := _sizes(costs, pushing)) and dual.smallest <= (level := 0.1 * ROUNDING * dual.typical):
        dual = dual._replace(smallest=costs[costs > level].min(), noise=costs[costs <= level].max())
    if not (primal and dual):
        curvature = None if diagonal is None else _sizes(np.abs(units.columns**2 * diagonal)[diagonal != 0], 0.0)
        stiffness = curvature.typical if curvature else 1.0
        primal = primal or Sizes(*np.divide(dual, stiffness) if dual else np.ones(5))
        dual = dual or Sizes(*np.multiply(primal, stiffness))
    return primal._replace(evident=max(forcing, min(one, max(primal.typical, pull))), noise=noise, pull=pull), dual


def _sizes(values: Vector, forcing: float) -> Sizes | None:
    """`forcing` is the largest value that moves the solution from zero."""
    if values.size > MANY and (most := values.max()) <= CLUSTER * (least := values.min()) < np.inf:
        values.partition(middle := (values.size - 1) // 2)  # in one cluster, only the median needs its place
        if most <= GAP * values[middle]:
            return Sizes(least, values[middle], most, most, values[middle])
    values.sort()
    values = values[: values.searchsorted(np.inf)]
    if not values.size:
        return None
    smallest, typical, ordinary, largest = _landmarks(values, forcing)
    return Sizes(smallest, typical, ordinary, largest, typical)


@njit(f"UniTuple(f8, 4)({V}, f8)", cache=True)
def _landmarks(values: Vector, forcing: float) -> tuple[float, float, float, float]:
    real = 0
    while real < values.size - 1 and values[real] < NEGLIGIBLE * forcing:
        real += 1
    low, end = min(values[real + (values.size - real) // 10], forcing or np.inf), real + 1
    while end < values.size and values[end] <= CLUSTER * low:
        end += 1
    typical = ordinary = (real + end - 1) // 2
    while ordinary < values.size - 1 and values[ordinary + 1] <= GAP * values[ordinary]:
        ordinary += 1
    return values[0], values[typical], values[ordinary], values[-1]


@njit(f"Tuple(({V}, f8))({', '.join([V] * 6)})", cache=True, error_model="numpy")
def _bounds(
    lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector, columns: Vector, rows: Vector
) -> tuple[Vector, float]:
    """The scaled sizes of the nonzero finite bounds, and the largest of those that exclude zero."""
    sizes, count, forcing = np.empty(2 * (columns.size + rows.size)), 0, 0.0
    for low, high, scale in ((lower, upper, 1 / columns), (row_lower, row_upper, rows)):
        for i in range(scale.size):
            for bound in (low[i], -high[i]):
                if 0 < abs(bound) < np.inf:
                    sizes[count], count = scale[i] * abs(bound), count + 1
                    forcing = max(forcing, scale[i] * bound)
    return sizes[:count], forcing


@njit(f"Tuple(({V}, f8))({V}, {V}, {V}, {V})", cache=True)
def _costs(c: Vector, lower: Vector, upper: Vector, columns: Vector) -> tuple[Vector, float]:
    """The scaled sizes of the nonzero costs, and the largest of those that no bound holds at zero."""
    sizes, count, forcing = np.empty(c.size), 0, 0.0
    for j in range(c.size):
        size = abs(columns[j] * c[j])
        if size != 0:
            sizes[count], count = size, count + 1
            forcing = max(forcing, size if (lower[j] if c[j] > 0 else upper[j]) != 0 else 0.0)
    return sizes[:count], forcing


def _pull(c: Vector, diagonal: Vector, lower: Vector, upper: Vector, columns: Vector) -> float:
    pulled = (diagonal > 0) & (c != 0) & np.isinf(np.where(c > 0, lower, upper))
    reach = np.sort(np.abs(c[pulled]) / (diagonal * columns)[pulled])
    return float(reach[(reach.size - 1) // 2]) if reach.size else 0.0
