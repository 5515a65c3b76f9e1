"""How far one cost or one right-hand side can move before a basis stops being optimal."""

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.basis.updated import INTEGER, Factors
from pipeline.simplex.tableau import VECTOR, Tableau, column_of, dual_gaps, kernel, primal_gaps, row_of
from pipeline.simplex.vertex import Vertex

LEAST_ENTRY = 1e-9
"""A smaller entry of the tableau is taken for a rounding error."""


def cost_ranges(vertex: Vertex) -> tuple[Vector, Vector]:
    """By how much each cost may fall, and rise. That of a nonbasic variable changes only its own reduced cost."""
    x, z, n = vertex.x, vertex.feasible_costs(), vertex.n
    fall, rise = np.where(x < vertex.upper, z, np.inf)[:n], np.where(x > vertex.lower, -z, np.inf)[:n]
    _range_basic_costs(vertex.tableau, vertex.factors, fall, rise)
    return fall * vertex.dual_units[:n], rise * vertex.dual_units[:n]


def row_ranges(vertex: Vertex) -> tuple[Vector, Vector]:
    """By how much the activity of each nonbasic row may fall, and rise, with the basic variables kept feasible."""
    fall, rise = np.full((2, vertex.x.size - vertex.n), np.inf)
    _range_nonbasic_slacks(vertex.tableau, vertex.factors, rise, fall)  # a slack is the negative of the activity
    return fall * -vertex.units[vertex.n :], rise * -vertex.units[vertex.n :]


@njit((VECTOR, VECTOR, INTEGER), cache=True)
def _longest_step(entries: Vector, gaps: Vector, count: int) -> float:
    step = np.inf
    for k in range(count):
        if abs(entries[k]) > LEAST_ENTRY:
            step = min(step, max(gaps[k], 0.0) / abs(entries[k]))
    return step


@kernel(VECTOR, VECTOR)
def _range_basic_costs(t: Tableau, f: Factors, fall: Vector, rise: Vector) -> None:
    """The multipliers must take up the change, so the variable's reduced cost moves the other way."""
    for j in range(fall.size):
        if f.position[j] >= 0:
            count = row_of(t, f, j)
            for sign, steps in ((1.0, fall), (-1.0, rise)):
                dual_gaps(t, count, sign)
                steps[j] = _longest_step(t.row.values, t.gaps, count)


@kernel(VECTOR, VECTOR)
def _range_nonbasic_slacks(t: Tableau, f: Factors, fall: Vector, rise: Vector) -> None:
    n = t.x.size - fall.size
    for i in range(fall.size):
        if f.position[n + i] < 0:
            count = column_of(t, f, n + i)
            for sign, steps in ((-1.0, fall), (1.0, rise)):
                primal_gaps(t, count, sign)
                steps[i] = _longest_step(t.column.values, t.gaps, count)
