"""The problem's own units, which follow any rescaling of its variables, its rows and its objective.

They are Curtis and Reid's (1972): the factors that bring the logarithms of the data nearest to zero in least squares.
Rescaling shifts those logarithms by just what the factors can undo, so the data in these units do not change.
"""

import math
from typing import Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import QP, Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.rows import Rows
from pipeline.verify.sizes import NEGLIGIBLE, ROUNDING, Units, sizes_of

Nodes = NDArray[np.int32]
ANCHOR = 0.05
"""The weight of a cost or a bound, relative to a nonzero's. They settle what the nonzeros leave open."""
OUTLIER = 10.0
"""Data this many powers of two from the fit lose their weight, and the fit is repeated."""
ROUNDS, WORK = 4, 4e6
"""The fits, and the entries that their CG steps may read in each, though ten steps are always allowed."""
PRECISION = 0.03
"""CG ends once no exponent alone would move by more. The figures then depend on the user's units by a few tenths."""
SUSPECT = 1e-6
"""The weight of a datum that looks like a rounding error in the user's units: it counts only where no other does."""
FAR_BELOW = 36.0
"""Such a datum is indeed one if the other data put it this many powers of two below the fit."""


def natural_units(qp: QP) -> Units:
    """Of Q only the diagonal counts, and one that is not known counts as constant. An operator A keeps its units."""
    if not sp.issparse(qp.A) or _is_large_and_even(qp):
        units = Units(np.ones(qp.n), np.ones(qp.m))
    else:
        units = _Fit(qp).fitted().units()
    if sp.issparse(qp.A) and (empty := qp.A.indptr[1:] == qp.A.indptr[:-1]).any():
        units.rows[empty] = _unit_of_empty_rows(qp, units, empty)
    return units


def without_noise(qp: QP) -> QP:
    """Without the entries of A that are rounding errors of zero, such as a finite element assembly leaves."""
    if not (_is_wide(np.abs(qp.A.data)) and _tiny_entries(Rows.of(qp.A)).any()):
        return qp
    A = qp.A.copy()
    A.data[_Fit(qp).fitted().noise()] = 0.0
    A.eliminate_zeros()
    return qp.replace(A=A)


def _is_wide(sizes: Vector, reference: float = 0.0) -> bool:
    """Only then can any of them be a rounding error."""
    return bool(sizes.size and sizes.min() <= NEGLIGIBLE * max(sizes.max(), reference))


def _row_maxima(A: Rows) -> Vector:
    maxima, filled = np.zeros(A.lengths.size), A.lengths > 0
    maxima[filled] = np.maximum.reduceat(np.abs(A.values), A.starts[:-1][filled]) if A.nnz else 0.0
    return maxima


def _tiny_entries(A: Rows) -> NDArray[np.bool_]:
    """Those that are negligible beside the largest of their row, and that are small in their column too."""
    sizes = np.abs(A.values)
    of_columns = np.zeros(A.width)
    np.maximum.at(of_columns, A.columns, sizes)
    is_negligible = sizes <= (NEGLIGIBLE * _row_maxima(A)).repeat(A.lengths)
    is_negligible[is_negligible] = sizes[is_negligible] <= NEGLIGIBLE**0.5 * of_columns[A.columns[is_negligible]]
    return is_negligible


def _unit_of_empty_rows(qp: QP, units: Units, empty: NDArray[np.bool_]) -> float:
    """No entry ties such a row to the others, so only the user's units can tell 0 ≤ −1e-17 from 0 ≤ −1.

    Its bound is compared with 1, or with the lower quartile of the others if that is larger and is no far bound.
    """
    others = np.abs(np.concatenate([qp.lower, qp.upper, qp.row_lower[~empty], qp.row_upper[~empty]]))
    others = np.sort(others[(others > 0) & (others < 1e7)])
    rest = qp.replace(row_lower=np.where(empty, 0.0, qp.row_lower), row_upper=np.where(empty, 0.0, qp.row_upper))
    return sizes_of(rest, units)[0].evident / max(1.0, others[others.size // 4] if others.size else 1.0)


def _is_large_and_even(qp: QP) -> bool:
    """Whether a fit would take noticeable time to learn that all the entries are near 1 already."""
    if not qp.has_entries or qp.A.nnz < 100_000:
        return False
    sizes = np.abs(np.r_[qp.A.data, (diagonal := qp.Q.diagonal())[diagonal != 0]])
    return bool(sizes.max() <= 16 and sizes.min() >= 1 / 16)


class _Fit:
    """Exponents p for the variables, the rows, and one more node h, from equations log₂|v| ± pᵢ + pⱼ = 0.

    A nonzero of A or of Q's diagonal joins its row and its column. A cost joins its variable and h, and a row bound its
    row and h. A variable's bound is like a cost, with the minus sign. The objective needs no factor, as the others
    together can stand for one.
    """

    def __init__(self, qp: QP) -> None:
        self.qp, n, h = qp, qp.n, qp.n + qp.m
        diagonal, A, nodes = qp.diagonal(), Rows.of(qp.A), np.arange(h, dtype=np.int32)
        diagonal, bounded = np.ones(n) if diagonal is None else diagonal, np.concatenate([~nodes[:n], nodes[n:]])
        # Node ~i stands for −pᵢ.
        lengths = A.lengths
        sizes = np.concatenate([A.values, diagonal, qp.c, qp.lower, qp.row_lower, qp.upper, qp.row_upper])
        np.abs(sizes, out=sizes)  # a large A makes each array of this length a gigabyte, so few are held at once
        sizes[-2 * h :].reshape(2, h)[:, n:][:, lengths == 0] = 0.0  # the bounds of an empty row tie nothing together
        self.kept = kept = (sizes > 0) & (sizes < np.inf)
        of_bounds, sizes = sizes[-2 * h :].copy(), sizes[kept]
        self.suspects = np.empty(0, np.intp)
        if _is_wide(sizes, 1.0):  # a bound is compared with what a variable of size 1 would give
            is_tiny = of_bounds <= ROUNDING * np.tile(np.concatenate([np.ones(n), _row_maxima(A)]), 2)
            self.suspects = np.concatenate([_tiny_entries(A), np.zeros(2 * n, bool), is_tiny])[kept].nonzero()[0]
        first = np.concatenate([A.columns.view(np.int32), nodes[:n], nodes[:n], bounded, bounded])[kept]
        second = np.concatenate([nodes[n:].repeat(lengths), nodes[:n], np.full(n + 2 * h, h, np.int32)])[kept]
        self.ends, self.logs = (first, second), np.log2(sizes, out=sizes)
        costs, bounds = (np.count_nonzero(kept[:end]) for end in (A.nnz + n, A.nnz + 2 * n))
        self.counts = costs, bounds - costs, sizes.size - bounds
        self.weights = self.full_weights = np.array([1.0, ANCHOR, ANCHOR]).repeat(self.counts)
        self.weights[self.suspects] *= SUSPECT
        self.p = np.zeros(h + 1)

    def fitted(self) -> Self:
        """The suspects that agree with the other data get their weight back."""
        if (k := self.suspects).size:
            self.solve()
            first, second = self.ends[0][k], self.ends[1][k]
            misfit = self.logs[k] + np.where(first >= 0, self.p[first], -self.p[~first]) + self.p[second]
            self.weights[k[misfit > -FAR_BELOW]] /= SUSPECT
            self.suspects = k[misfit <= -FAR_BELOW]
        for _ in range(ROUNDS):
            self.solve()
            if not self.reweigh():
                break
        return self

    def noise(self) -> Indices:
        """The places in A's data of the suspects that the fit confirms."""
        places = self.kept.nonzero()[0][self.suspects]
        return places[places < self.qp.A.nnz]

    def units(self) -> Units:
        factors = np.exp2(self.p[:-1].clip(-300, 300))
        return Units(factors[: self.qp.n], factors[self.qp.n :])

    def solve(self) -> None:
        steps = min(max(int(WORK / (self.logs.size + 1)), 10), 100)
        _solve(*self.ends, self.weights, self.p, self.logs, steps, PRECISION)

    def reweigh(self) -> bool:
        """Take the weight from penalties, far bounds, noise and negligible entries. Say whether much has changed."""
        primal, dual = sizes_of(self.qp, self.units())
        centres = np.array([0, math.log2(dual.typical) + self.p[-1], math.log2(primal.typical) + self.p[-1]])
        if self.weights is self.full_weights:
            self.weights = self.full_weights.copy()
        changed = _reweigh(
            *self.ends, self.weights, self.p, self.logs, self.full_weights, centres, np.cumsum(self.counts)
        )
        return changed > self.logs.size // 1000


@njit("f8[::1](i4[::1], i4[::1], f8[::1], f8[::1], f8[::1])", cache=True)
def _spread(first: Nodes, second: Nodes, weights: Vector, p: Vector, logs: Vector) -> Vector:
    """EᵀW(Ep + logs), where E holds the equations. An empty `logs` counts as zero."""
    total, j, of_j = np.zeros(p.size), 0, 0.0
    for k in range(first.size):
        if second[k] != j:  # the equations of a row come together, so their sum stays in a register
            total[j] += of_j
            j, of_j = second[k], 0.0
        i, sign = (np.uintp(first[k]), 1.0) if first[k] >= 0 else (np.uintp(~first[k]), -1.0)
        value = weights[k] * (sign * p[i] + p[np.uintp(j)] + (logs[k] if logs.size else 0.0))
        total[i] += sign * value
        of_j += value
    total[j] += of_j
    return total


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _move(p: Vector, slope: Vector, d: Vector, image: Vector, size: float) -> None:
    """To the minimum along d. It keeps to one thread, in whose cache `_spread` has left the vectors."""
    curvature = 0.0
    for i in range(p.size):
        curvature += d[i] * image[i]
    step = size / curvature
    for i in range(p.size):
        p[i] += step * d[i]
        slope[i] += step * image[i]


@njit("void(i4[::1], i4[::1], f8[::1], f8[::1], f8[::1], i8, f8)", cache=True, error_model="numpy")
def _solve(first: Nodes, second: Nodes, weights: Vector, p: Vector, logs: Vector, steps: int, tol: float) -> None:
    """CG on the normal equations."""
    degrees, d, previous = np.zeros(p.size), np.zeros(p.size), 1.0
    for k in range(first.size):
        degrees[max(first[k], ~first[k])] += weights[k]
        degrees[second[k]] += weights[k]
    slope = _spread(first, second, weights, p, logs)
    for _ in range(steps):
        size = move = 0.0
        for i in range(p.size):
            z = slope[i] / (degrees[i] or 1.0)
            size, move = size + slope[i] * z, max(move, abs(z))
        if move <= tol:
            break
        for i in range(p.size):
            d[i] = size / previous * d[i] - slope[i] / (degrees[i] or 1.0)
        image, previous = _spread(first, second, weights, d, logs[:0]), size
        _move(p, slope, d, image, size)


@njit(f"i8(i4[::1], i4[::1], {'f8[::1], ' * 5}i8[::1])", cache=True, error_model="numpy")
def _reweigh(
    first: Nodes, second: Nodes, weights: Vector, p: Vector, logs: Vector, full: Vector, centres: Vector, ends: Indices
) -> int:
    """Make `weights` the `full` ones lowered by their equations' misfits, and count those that change much.

    Each kind of equation has its centre, and its end.
    """
    changed = 0
    for k in range(first.size):
        centred = logs[k] - centres[int(k >= ends[0]) + int(k >= ends[1])]
        misfit = centred + (p[first[k]] if first[k] >= 0 else -p[~first[k]]) + p[second[k]]
        before, weights[k] = weights[k], full[k] / max(1.0, (misfit / OUTLIER) ** 2) ** 2
        changed += abs(weights[k] - before) > 0.5 * before
    return changed
