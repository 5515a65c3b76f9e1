"""Ruiz equilibration of [Q Aᵀ; A 0], and a scale for the objective.

Ruiz's sweeps end near where they start. So unless the user's units are moderate, they start from the problem's own.
"""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Matrix, Vector
from pipeline.verify.accuracy import Solution
from pipeline.verify.units import Sizes, Units, natural_units

SWEEPS = 8
MODERATE = 3.0
"""The root mean square of Ruiz's factors, in powers of two, up to which the user's units are a good start."""
PENALTY, TAMED = 1e5, 1e2
"""A cost of that many typical ones that holds its variable at zero is a penalty, and a smaller unit makes it this."""


class Scaling:
    """x = columns · x̃, rows are multiplied by `rows`, and the objective by `cost`. Powers of two add no rounding."""

    def __init__(self, qp: QP, natural: bool | None = None, tame: bool = True) -> None:
        """`natural` overrules the choice of the start. Without `tame`, penalties keep their size."""
        units = _equilibrated(qp, Units(np.ones(qp.n), np.ones(qp.m)), 1.0)
        primal, dual = units.sizes(qp)
        self.natural = not _is_moderate(units, primal) if natural is None else natural
        if self.natural:
            units = natural_units(qp)
            primal, dual = units.sizes(qp)
            units = _equilibrated(qp, units, primal.typical / dual.typical)
            size = units.sizes(qp)[0].typical
            units = Units(units.columns * size, units.rows / size)
            primal, dual = units.sizes(qp)
        costs = np.abs(units.columns * qp.c) / dual.typical
        penalties = tame & (costs > PENALTY) & (np.where(qp.c > 0, qp.lower, qp.upper) == 0)
        units.columns[penalties] *= TAMED / costs[penalties]
        self.penalties = int(penalties.sum())
        self.columns, self.rows = map(_power_of_two, units)
        Q, c = _scaled(qp.Q, self.columns, self.columns), self.columns * qp.c
        self.cost = float(_power_of_two(1 / (max(_typical(c), _typical(Q.diagonal())) or 1.0)))
        self.qp = qp.replace(
            c=self.cost * c,
            Q=self.cost * Q,
            A=_scaled(qp.A, self.rows, self.columns),
            row_lower=self.rows * qp.row_lower,
            row_upper=self.rows * qp.row_upper,
            lower=qp.lower / self.columns,
            upper=qp.upper / self.columns,
            offset=self.cost * qp.offset,
            structure=(),
        )

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        x, y, z = solution
        return Solution(self.columns * x, self.rows * y / self.cost, z / (self.columns * self.cost))


def _is_moderate(ruiz: Units, sides: Sizes) -> bool:
    """Whether Ruiz's factors are small, and leave sides and bounds of an ordinary size."""
    exponents = np.log2(np.concatenate(ruiz))
    return bool(np.sum(exponents**2) <= MODERATE**2 * exponents.size and sides.largest >= 1e-2 and sides.typical <= 1e6)


def _equilibrated(qp: QP, start: Units, cost: float) -> Units:
    """Ruiz's sweeps, which bring the largest entry of each row and column near 1."""
    kkt = abs(sp.block_array([[cost * qp.Q, qp.A.T], [qp.A, None]], format="csr"))
    scale = np.concatenate(start)
    filled = np.flatnonzero(np.diff(kkt.indptr))
    for _ in range(SWEEPS if filled.size else 0):
        largest = np.maximum.reduceat(kkt.data * scale[kkt.indices], kkt.indptr[filled]) * scale[filled]
        scale[filled] /= np.sqrt(largest)
    return Units(*np.split(scale, [qp.n]))


def _scaled(M: Matrix, left: Vector, right: Vector) -> Matrix:
    return sp.csr_array((M.data * np.repeat(left, np.diff(M.indptr)) * right[M.indices], M.indices, M.indptr), M.shape)


def _typical(v: Vector) -> float:
    return float(np.abs(v[v != 0]).mean()) if v.any() else 0.0


def _power_of_two(v: Vector | float) -> Vector:
    return np.exp2(np.round(np.log2(v)))
