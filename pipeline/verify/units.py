"""The problem's own units, which follow any rescaling of its variables, its rows and its objective.

They are Curtis and Reid's (1972): the factors that bring the logarithms of the data nearest to zero in least squares.
Rescaling shifts those logarithms by just what the factors can undo, so the data in these units do not change.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from numba import njit
from numpy.typing import NDArray

from pipeline.contracts import QP, Vector
from pipeline.linalg.vectors import dot, largest

ANCHOR = 0.05
"""The weight of a cost, a side or a bound beside an entry's: they settle what the entries leave open."""
OUTLIER = 10.0
"""Data this many powers of two from the fit lose their weight, and the fit is repeated."""
ROUNDS, WORK = 4, 4e6
"""The fits, and the entries that their CG steps may read in each, though ten steps are always allowed."""
NOISE, CLUSTER, GAP = 1e-12, 1e6, 1e2
"""Ratios of sizes: of noise to data, across a cluster, and between neighbours in different ones."""


class Sizes(NamedTuple):
    """Of the nonzero costs, or of the nonzero finite sides and bounds."""

    smallest: float
    typical: float
    ordinary: float
    """The largest that no wide gap parts from the typical one."""
    largest: float


class Units(NamedTuple):
    """x = columns · x̃, and rows are multiplied by `rows`."""

    columns: Vector
    rows: Vector

    def sizes(self, qp: QP) -> tuple[Sizes, Sizes]:
        """Of the sides and bounds, and of the costs. Where one kind is missing, Q's diagonal derives it."""
        inverse, c = 1 / self.columns, self.columns * qp.c
        bounds, sides = _magnitudes(qp.lower, qp.upper, inverse), _magnitudes(qp.row_lower, qp.row_upper, self.rows)
        primal = _sizes(np.concatenate([bounds[0], sides[0]]), max(bounds[1], sides[1]))
        dual = _sizes(np.abs(c[c != 0]), largest(c * (np.where(c > 0, qp.lower, qp.upper) != 0)))
        diagonal = None if primal and dual else qp.diagonal()
        curvature = None if diagonal is None else _sizes(np.abs(self.columns**2 * diagonal)[diagonal != 0], 0.0)
        stiffness = curvature.typical if curvature else 1.0
        primal = primal or (Sizes(*np.divide(dual, stiffness)) if dual else Sizes(1.0, 1.0, 1.0, 1.0))
        return primal, dual or Sizes(*np.multiply(primal, stiffness))


def natural_units(qp: QP) -> Units:
    """Of Q only the diagonal counts, and one that is not known counts as constant. An operator A keeps its units."""
    if not sp.issparse(qp.A) or _is_large_and_even(qp):
        return Units(np.ones(qp.n), np.ones(qp.m))
    fit = _Fit(qp)
    for _ in range(ROUNDS):
        fit.solve()
        if not fit.reweigh():
            break
    return fit.units()


def _is_large_and_even(qp: QP) -> bool:
    """Whether a fit would take noticeable time to learn that all the entries are near 1 already."""
    if not qp.has_entries or qp.A.nnz < 100_000:
        return False
    sizes = np.abs(np.r_[qp.A.data, (diagonal := qp.Q.diagonal())[diagonal != 0]])
    return bool(sizes.max() <= 16 and sizes.min() >= 1 / 16)


def _sizes(values: Vector, forcing: float) -> Sizes | None:
    """The typical size is the median of the lowest cluster above the noise: penalties and far bounds lie above it.

    `forcing` is the largest value that moves the solution from zero. What is next to nothing beside it is noise.
    """
    values = np.sort(values[values < np.inf])
    if not values.size:
        return None
    real = values[np.searchsorted(values, NOISE * forcing) :]
    low = min(real[real.size // 10], forcing or np.inf)
    cluster = np.searchsorted(real, CLUSTER * low, side="right")
    upper = real[(cluster - 1) // 2 :]
    gaps = np.flatnonzero(upper[1:] > GAP * upper[:-1])
    return Sizes(*map(float, (values[0], upper[0], upper[gaps[0] if gaps.size else -1], values[-1])))


class _Fit:
    """Exponents p for the variables, the rows, and one more node h, from equations log₂|v| ± pᵢ + pⱼ = 0.

    An entry of A or of Q's diagonal joins its row and its column, a cost its variable and h, and a side its row and h.
    A bound does as a cost, with the minus. The objective needs no factor: the others together can stand for one.
    """

    def __init__(self, qp: QP) -> None:
        self.qp, n, h = qp, qp.n, qp.n + qp.m
        diagonal, A = qp.diagonal(), qp.A.tocoo()
        nodes, diagonal = np.arange(h), np.ones(n) if diagonal is None else diagonal
        # Node ~i stands for −pᵢ.
        groups = [
            (A.col, A.row + n, A.data),
            (nodes[:n], nodes[:n], diagonal),
            (nodes[:n], h, qp.c),
            (np.tile(np.r_[~nodes[:n], nodes[n:]], 2), h, np.r_[qp.lower, qp.row_lower, qp.upper, qp.row_upper]),
        ]
        kept = [[part[np.isfinite(v) & (v != 0)] for part in np.broadcast_arrays(i, j, v)] for i, j, v in groups]
        first, second, values = map(np.concatenate, zip(*kept, strict=True))
        self.ends, self.logs = (first.astype(np.int32), second.astype(np.int32)), np.log2(np.abs(values))
        self.counts = [group[2].size for group in kept]
        self.weights = self.full_weights = np.repeat([1.0, 1.0, ANCHOR, ANCHOR], self.counts)
        self.p = np.zeros(h + 1)

    def units(self) -> Units:
        return Units(*np.split(np.exp2(np.clip(self.p[:-1], -300, 300)), [self.qp.n]))

    def solve(self) -> None:
        """CG on the normal equations, until no exponent alone would move by more than 0.03."""
        first, second = self.ends
        degrees = sum(np.bincount(i, self.weights, self.p.size) for i in (np.maximum(first, ~first), second))
        inverse, r = 1 / np.where(degrees, degrees, 1.0), -_spread(*self.ends, self.weights, self.p, self.logs)
        d, previous = np.zeros(r.size), 1.0
        for _ in range(int(np.clip(WORK / (self.logs.size + 1), 10, 100))):
            if largest(z := inverse * r) <= 0.03:
                break
            size = dot(r, z)
            d, previous = z + (size / previous) * d, size
            image = _spread(*self.ends, self.weights, d, np.empty(0))
            step = size / dot(d, image)
            self.p += step * d
            r -= step * image

    def reweigh(self) -> bool:
        """Take the weight from penalties, far bounds, noise and negligible entries. Say whether much has changed."""
        (first, second), p, (primal, dual) = self.ends, self.p, self.units().sizes(self.qp)
        centres = np.repeat([0, 0, *(np.log2([dual.typical, primal.typical]) + p[-1])], self.counts)
        misfit = self.logs + np.r_[p, -p[::-1]][first] + p[second] - centres
        before, self.weights = self.weights, self.full_weights / np.maximum(1.0, (misfit / OUTLIER) ** 2) ** 2
        return int(np.count_nonzero(np.abs(self.weights - before) > 0.5 * before)) > before.size // 1000


@njit("Tuple((f8[::1], f8))(f8[::1], f8[::1], f8[::1])", cache=True)
def _magnitudes(lower: Vector, upper: Vector, scale: Vector) -> tuple[Vector, float]:
    """The scaled sizes of the nonzero finite bounds, and the largest of those that exclude zero."""
    sizes, count, forcing = np.empty(2 * scale.size), 0, 0.0
    for i in range(scale.size):
        for bound in (lower[i], -upper[i]):
            if 0 < abs(bound) < np.inf:
                sizes[count], count = scale[i] * abs(bound), count + 1
                forcing = max(forcing, scale[i] * bound)
    return sizes[:count], forcing


@njit("f8[::1](i4[::1], i4[::1], f8[::1], f8[::1], f8[::1])", cache=True)
def _spread(first: NDArray[np.int32], second: NDArray[np.int32], weights: Vector, p: Vector, logs: Vector) -> Vector:
    """EᵀW(Ep + logs), where E holds the equations. An empty `logs` counts as zero."""
    total = np.zeros(p.size)
    for k in range(first.size):
        i, sign = (first[k], 1.0) if first[k] >= 0 else (~first[k], -1.0)
        value = weights[k] * (sign * p[i] + p[second[k]] + (logs[k] if logs.size else 0.0))
        total[i] += sign * value
        total[second[k]] += value
    return total
