"""How large a problem's data are in given units, with rounding errors, penalties and far bounds set apart."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Vector
from pipeline.jit import njit

V = "f8[::1]"
ROUNDING = 1e-14
"""The relative error that computing a datum or a sum may leave: about fifty times the machine's precision."""
NEGLIGIBLE, CLUSTER, GAP = 1e-12, 1e6, 1e2
"""Ratios of sizes: of those that cannot be typical to the solution's, across a cluster, and between two clusters."""
PLAUSIBLE = 100.0
"""Data alone cannot tell tiny bounds beside real ones from real bounds beside far ones. The user's units decide: a
variable may be taken to reach this size in them, if a bound or a cost allows it."""
MANY, SAMPLE = 2000, 100
"""Sizes that take a while to sort, and variables that are enough for a rough median."""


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
    bounds, forcing, least = _bounds(qp.lower, qp.upper, qp.row_lower, qp.row_upper, *units)
    if NEGLIGIBLE * forcing > least and sp.issparse(qp.A) and qp.A.nnz:
        # Before it may make other data negligible, a row's bound is divided by its largest entry, as x would be.
        entries = (abs(qp.A) @ sp.diags_array(units.columns)).max(axis=1).toarray()
        rows = np.minimum(units.rows, np.divide(1.0, entries, out=units.rows.copy(), where=entries > 0))
        forcing = _bounds(qp.lower, qp.upper, qp.row_lower, qp.row_upper, units.columns, rows)[1]
    one, pull = _one_and_pull(qp.c, qp.c[:0] if diagonal is None else diagonal, qp.lower, qp.upper, units.columns)
    noise = 0.0
    if least <= ROUNDING * max(forcing, PLAUSIBLE * one):
        is_noise = bounds <= ROUNDING * max(forcing, min(PLAUSIBLE * one, max(bounds.max(), pull)))
        noise, bounds = float(bounds[is_noise].max(initial=0.0)), bounds[~is_noise]
    primal = _sizes(bounds, forcing if forcing > noise else 0.0)
    costs, pushing = _costs(qp.c, qp.lower, qp.upper, units.columns)
    if (dual := _sizes(costs, pushing)) and dual.smallest <= (level := 0.1 * ROUNDING * dual.typical):
        dual = dual._replace(smallest=costs[costs > level].min(), noise=costs[costs <= level].max())
    if not (primal and dual):
        curvature = None if diagonal is None else _sizes(np.abs(units.columns**2 * diagonal)[diagonal != 0], 0.0)
        stiffness = curvature.typical if curvature else 1.0
        primal = primal or Sizes(*np.divide(dual, stiffness) if dual else np.ones(5))
        dual = dual or Sizes(*np.multiply(primal, stiffness))
    smallest, typical, ordinary, largest = primal[:4]
    return Sizes(smallest, typical, ordinary, largest, max(forcing, min(one, max(typical, pull))), noise, pull), dual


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


@njit(f"Tuple(({V}, f8, f8))({', '.join([V] * 6)})", cache=True, error_model="numpy")
def _bounds(
    lower: Vector, upper: Vector, row_lower: Vector, row_upper: Vector, columns: Vector, rows: Vector
) -> tuple[Vector, float, float]:
    """The scaled sizes of the nonzero finite bounds, the largest of those that exclude zero, and the least of all."""
    sizes, count, forcing, least = np.empty(2 * (columns.size + rows.size)), 0, 0.0, np.inf
    for low, high, scale in ((lower, upper, 1 / columns), (row_lower, row_upper, rows)):
        for i in range(scale.size):
            for bound in (low[i], -high[i]):
                if 0 < abs(bound) < np.inf:
                    sizes[count], count = scale[i] * abs(bound), count + 1
                    forcing, least = max(forcing, scale[i] * bound), min(least, scale[i] * abs(bound))
    return sizes[:count], forcing, least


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


@njit(f"UniTuple(f8, 2)({V}, {V}, {V}, {V}, {V})", cache=True, error_model="numpy")
def _one_and_pull(c: Vector, diagonal: Vector, lower: Vector, upper: Vector, columns: Vector) -> tuple[float, float]:
    """Two medians, each of a sample: the scaled size of a variable that is 1 in the user's units, and the `pull`."""
    stride, samples, counts = 1 + c.size // SAMPLE, np.empty((2, SAMPLE + 1)), np.zeros(2, np.int64)
    for j in range(0, c.size, stride):
        is_pulled = diagonal.size and diagonal[j] > 0 and c[j] != 0 and np.isinf(lower[j] if c[j] > 0 else upper[j])
        for k in range(2 if is_pulled else 1):
            value, place = (abs(c[j]) / diagonal[j] if k else 1.0) / columns[j], counts[k]
            while place and samples[k, place - 1] > value:
                samples[k, place], place = samples[k, place - 1], place - 1
            samples[k, place], counts[k] = value, counts[k] + 1
    one, pull = samples[0, (counts[0] - 1) // 2], samples[1, (counts[1] - 1) // 2]
    return one if counts[0] else 1.0, pull if counts[1] else 0.0
