"""Ruiz equilibration of [Q Aᵀ; A 0], and a scale for the objective.

Ruiz's sweeps end near where they start. So unless the user's units are moderate, they start from the problem's own.
"""

from functools import partial

import numpy as np

from pipeline.contracts import QP, Indices, Matrix, Vector
from pipeline.jit import njit
from pipeline.linalg.assembly import with_values
from pipeline.linalg.cache import matrices_of, recall
from pipeline.linalg.rows import CSR, Rows
from pipeline.verify.accuracy import Solution
from pipeline.verify.sizes import NEGLIGIBLE, Sizes, Units, sizes_of
from pipeline.verify.units import natural_units

V = "f8[::1]"
SWEEPS = 8
MODERATE = 3.0
"""The root mean square of Ruiz's factors, in powers of two, up to which the user's units are a good start."""
PENALTY, SHRUNK = 1e5, 1e2
"""A cost of that many typical ones that holds its variable at zero is a penalty, and a smaller unit makes it this."""


class Scaling:
    """x = columns · x̃, rows are multiplied by `rows`, and the objective by `cost`. Powers of two add no rounding."""

    def __init__(self, qp: QP, natural: bool | None = None, shrinks_penalties: bool = True) -> None:
        """`natural` overrules the choice of the start. Without `shrinks_penalties`, penalties keep their size."""
        ruiz = partial(_equilibrated, qp, Units(np.ones(qp.n), np.ones(qp.m)), 1.0)
        units = Units(*map(np.copy, recall("scaling", partial(matrices_of, qp), ruiz)))
        primal, dual = sizes_of(qp, units)
        self.natural = not _is_moderate(units, primal) if natural is None else natural
        if self.natural:
            units = _natural(_homogeneous(qp) if primal.largest < NEGLIGIBLE * primal.pull else qp)
            primal, dual = sizes_of(qp, units)
        costs = np.abs(units.columns * qp.c) / dual.typical
        penalties = shrinks_penalties & (costs > PENALTY) & (np.where(qp.c > 0, qp.lower, qp.upper) == 0)
        units.columns[penalties] *= SHRUNK / costs[penalties]
        self.penalties = int(penalties.sum())
        self.columns, self.rows = map(_power_of_two, units)
        c, diagonal = self.columns * qp.c, self.columns**2 * qp.Q.diagonal()
        self.cost = float(_power_of_two(1 / (max(_typical(c), _typical(diagonal)) or 1.0)))
        self._of_y, self._of_z = self.rows / self.cost, 1 / (self.columns * self.cost)
        self.qp = qp.replace(
            c=self.cost * c,
            Q=_scaled(qp.Q, self.cost * self.columns, self.columns),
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
        return Solution(self.columns * x, self._of_y * y, self._of_z * z)

    def carry(self, solution: Solution) -> Solution:
        x, y, z = solution
        return Solution(x / self.columns, y / self._of_y, z / self._of_z)


def _natural(qp: QP) -> Units:
    """Ruiz's factors from the problem's own units, with a typical side of 1."""
    units = natural_units(qp)
    primal, dual = sizes_of(qp, units)
    units = _equilibrated(qp, units, primal.typical / dual.typical)
    size = sizes_of(qp, units)[0].typical
    return Units(units.columns * size, units.rows / size)


def _homogeneous(qp: QP) -> QP:
    """For bounds that are next to nothing beside the solution, and so must not set its unit."""
    bounds = {name: getattr(qp, name) for name in ("lower", "upper", "row_lower", "row_upper")}
    return qp.replace(**{name: np.where(np.isfinite(bound), 0.0, bound) for name, bound in bounds.items()})


def _is_moderate(ruiz: Units, sides: Sizes) -> bool:
    """Whether Ruiz's factors are small, and leave sides and bounds of an ordinary size."""
    exponents = np.log2(np.concatenate(ruiz))
    return bool(
        exponents @ exponents <= MODERATE**2 * exponents.size and sides.largest >= 1e-2 and sides.typical <= 1e6
    )


def _equilibrated(qp: QP, start: Units, cost: float) -> Units:
    """Ruiz's sweeps, which bring the largest entry of each row and column near 1."""
    scale = np.concatenate(start)
    _sweep(*Rows.of(qp.Q).arrays, *Rows.of(qp.A).arrays, cost, scale)
    return Units(scale[: qp.n], scale[qp.n :])


def _scaled(M: Matrix, left: Vector, right: Vector) -> Matrix:
    return with_values(M, _scaled_values(*Rows.of(M).arrays, left, right))


@njit(f"void({CSR}, {V}, {V}, {V}, {V})", cache=True)
def _raise_to_entries(
    starts: Indices, columns: Indices, values: Vector, left: Vector, right: Vector, by_row: Vector, by_column: Vector
) -> None:
    """Raise each row's figure, and each column's unless there are none, to its largest scaled entry."""
    for i in range(left.size):
        most = by_row[i]
        for p in range(starts[i], starts[i + 1]):
            size = left[i] * abs(values[p]) * right[columns[p]]
            most = max(most, size)
            if by_column.size:
                by_column[columns[p]] = max(by_column[columns[p]], size)
        by_row[i] = most


@njit(f"void({CSR}, {CSR}, f8, {V})", cache=True)
def _sweep(
    Q_starts: Indices,
    Q_columns: Indices,
    Q: Vector,
    starts: Indices,
    columns: Indices,
    A: Vector,
    cost: float,
    scale: Vector,
) -> None:
    n = Q_starts.size - 1
    for _ in range(SWEEPS):
        largest, worst = np.zeros(scale.size), 0.0
        _raise_to_entries(Q_starts, Q_columns, Q, cost * scale[:n], scale[:n], largest[:n], largest[:0])
        _raise_to_entries(starts, columns, A, scale[n:], scale[:n], largest[n:], largest[:n])
        for i in range(scale.size):
            size = largest[i] or 1.0
            scale[i], worst = scale[i] / np.sqrt(size), max(worst, abs(size - 1))
        if worst < 0.01:
            break


@njit(f"{V}({CSR}, {V}, {V})", cache=True)
def _scaled_values(starts: Indices, columns: Indices, values: Vector, left: Vector, right: Vector) -> Vector:
    scaled = np.empty(values.size)
    for i in range(left.size):
        for p in range(starts[i], starts[i + 1]):
            scaled[p] = left[i] * values[p] * right[columns[p]]
    return scaled


def _typical(v: Vector) -> float:
    return float(np.abs(v).sum()) / (np.count_nonzero(v) or 1)


def _power_of_two(v: Vector | float) -> Vector:
    return np.exp2(np.rint(np.log2(v)))
