"""The passes that measure a point. `docs/mathematics.md` gives the formulas, and `scales.py` the denominators."""

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg import rows
from pipeline.verify.box import slackness, violations
from pipeline.verify.scales import CANCELLATION, SCALE, Arrays, V, largest_scaled, worst

UNSIGNED = 0.03
"""The gap is at least this share of the sum of its terms' sizes, so that errors cannot cancel in it without limit."""
MATRIX, TABLE, LIMITS = f"Tuple(({rows.CSR}))", "f8[:, ::1]", f"Tuple(({V}, {V}, {SCALE}))"
Limits = tuple[Vector, Vector, Arrays]
"""Lower and upper bounds, and the scale of their violations."""


@njit(f"UniTuple(f8, 2)({V}, f8, {V}, {V}, f8)", cache=True, fastmath={"reassoc", "contract"})
def objective(c: Vector, offset: float, x: Vector, Qx: Vector, floor: float) -> tuple[float, float]:
    """The objective, and a size against which a method may steer its gap: a large offset does not inflate it."""
    linear = terms = quadratic = 0.0
    for j in range(x.size):
        linear += c[j] * x[j]
        terms += abs(c[j] * x[j])
        quadratic += x[j] * Qx[j]
    value, terms = linear + 0.5 * quadratic, terms + 0.5 * abs(quadratic)
    return value + offset, max(min(abs(value), abs(value + offset)), floor, CANCELLATION * terms)


@njit(f"void({MATRIX}, {MATRIX}, {V}, {V}, {TABLE}, {TABLE})", cache=True, fastmath={"contract"})
def add_sums(Q: rows.Arrays, A: rows.Arrays, x: Vector, y: Vector, by_column: Vector, by_row: Vector) -> None:
    """Add Qx, Aᵀy and |Q||x| + |A|ᵀ|y| to the lines of `by_column`, and Ax and |A||x| to those of `by_row`."""
    (starts, columns, values), Qx, ATy, terms = Q, by_column[0], by_column[1], by_column[2]
    for j in range(x.size if values.size else 0):
        total = size = 0.0
        for p in range(np.uintp(starts[j]), np.uintp(starts[j + 1])):
            total, size = total + values[p] * x[columns[p]], size + abs(values[p] * x[columns[p]])
        Qx[j] += total
        terms[j] += size
    starts, columns, values = A
    for i in range(y.size if values.size else 0):
        total, size, weight = 0.0, 0.0, y[i]
        for p in range(np.uintp(starts[i]), np.uintp(starts[i + 1])):
            a, k = values[p], columns[p]
            total, size = total + a * x[k], size + abs(a * x[k])
            ATy[k] += a * weight
            terms[k] += abs(a * weight)
        by_row[0, i] += total
        by_row[1, i] += size


@njit(f"f8({LIMITS}, {LIMITS}, {V}, {TABLE})", cache=True)
def primal_residual(bounds: Limits, sides: Limits, x: Vector, by_row: Vector) -> float:
    size, Ax, terms = largest_scaled(x, bounds[2][0]), by_row[0], by_row[1]
    of_bounds = worst(bounds[2], violations(bounds[0], bounds[1], x), x, x, 0.0, size)
    return np.maximum(of_bounds, worst(sides[2], violations(sides[0], sides[1], Ax), terms, terms, 0.0, size))


@njit(
    f"UniTuple(f8, 4)({V}, f8, f8, f8, {LIMITS}, {LIMITS}, {SCALE}, {V}, {V}, {V}, {TABLE}, {TABLE})",
    cache=True,
    error_model="numpy",
)
def figures(
    c: Vector,
    offset: float,
    tol: float,
    unit: float,
    bounds: Limits,
    sides: Limits,
    costs: Arrays,
    x: Vector,
    y: Vector,
    z: Vector,
    by_column: Vector,
    by_row: Vector,
) -> tuple[float, float, float, float]:
    """Those of an `Accuracy`. `unit` is a small bound times a small cost. `by_column` is used up."""
    Qx, ATy, terms = by_column[0], by_column[1], by_column[2]
    units, most = bounds[2][0], bounds[2][2][2] / CANCELLATION
    r, error, errors, value, rounded = ATy, 0.0, 0.0, 0.0, unit
    for j in range(x.size):
        r[j], terms[j] = Qx[j] + c[j] - ATy[j] - z[j], terms[j] + abs(c[j])
        error += x[j] * r[j]
        errors += abs(x[j] * r[j])
        value += x[j] * (c[j] + 0.5 * Qx[j])
        rounded += min(abs(x[j]), most / units[j]) * (abs(c[j]) + 0.5 * abs(Qx[j]))
    # An objective that cancels is known only to the rounding of its terms; but a point far out gets no credit for that.
    size = max(min(abs(value), abs(value + offset)), CANCELLATION * rounded)
    # The primal minus the dual objective is slackness + xᵀr, and the second must not hide the first.
    of_rows, of_bounds = slackness(sides[0], sides[1], by_row[0], y), slackness(bounds[0], bounds[1], x, z)
    total, unsigned = of_rows[0] + of_bounds[0], of_rows[1] + of_bounds[1] + errors
    gap = np.maximum(max(abs(total), abs(total + error)), UNSIGNED * unsigned) / size
    return value + offset, primal_residual(bounds, sides, x, by_row), worst(costs, r, terms, z, 1 / tol, 0.0), gap
