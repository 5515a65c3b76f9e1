"""Sensitivity analysis of an LP at a vertex."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.contracts import QP, Basis, InputError, Result, tables
from pipeline.prepare.chain import minimization
from pipeline.simplex.ranges import cost_ranges, row_ranges
from pipeline.simplex.vertex import Vertex
from pipeline.verify.accuracy import Verifier


class Ranging(NamedTuple):
    """By name: each number's `value`, and the `lower` and `upper` end of the range in which the basis stays optimal."""

    costs: pd.DataFrame
    rhs: pd.DataFrame


def ranging(qp: QP, result: Result) -> Ranging:
    """For a change of one number at a time. `result` comes from a solve of `qp` with `crossover=True`.

    The right-hand side of a row with two bounds is the one that it is held at, or else nearer to.
    """
    if not (isinstance(qp, QP) and qp.is_linear and qp.has_entries):
        raise InputError("ranging needs an LP with an explicit matrix")
    if not (basis := getattr(result, "basis", None)):
        raise InputError("ranging needs a result with a basis: solve with crossover=True")
    vertex = _optimal_vertex(minimization(qp), basis, result.settings.get("tol", 1e-8))
    fall, rise = cost_ranges(vertex)[:: -1 if qp.maximize else 1]
    costs = {"name": tables.variable_names(qp), "value": qp.c, "lower": qp.c - fall, "upper": qp.c + rise}
    return Ranging(tables.frame(costs), tables.frame(_right_hand_sides(qp, basis, vertex)))


def _optimal_vertex(lp: QP, basis: Basis, tol: float) -> Vertex:
    if (basis.variables.size, basis.rows.size) != (lp.n, lp.m):
        raise InputError(f"the basis is of {basis.variables.size} variables and {basis.rows.size} rows, unlike {lp}")
    if (basic := np.count_nonzero(np.r_[basis.variables, basis.rows] == "basic")) != lp.m:
        raise InputError(f"the basis has {basic} basic variables and rows, and needs {lp.m}")
    (vertex := Vertex(lp)).take(basis)
    if not (error := Verifier(lp, tol).measure(vertex.solution()).error) <= tol:
        raise InputError(f"the basis is not optimal for this problem: its vertex has an error of {error:.1e}")
    return vertex


def _right_hand_sides(qp: QP, basis: Basis, vertex: Vertex) -> tables.Columns:
    low, high, activity = qp.row_lower, qp.row_upper, (vertex.x * vertex.units)[qp.n :]
    is_held, is_equation = np.isin(basis.rows, ("lower", "upper")), low == high
    is_upper = np.where(is_held, basis.rows == "upper", high - activity <= activity - low)
    value, (fall, rise) = np.where(is_upper, high, low), row_ranges(vertex)
    activity = activity.clip(low, high)
    # A bound that is not active may move up to the activity, and an active one up to the row's other bound.
    lower = np.where(is_held, activity - fall, np.where(is_upper | is_equation, activity, -np.inf))
    upper = np.where(is_held, activity + rise, np.where(is_upper & ~is_equation, np.inf, activity))
    lower = np.where(is_upper & ~is_equation, np.maximum(lower, low), lower)
    upper = np.where(~is_upper & ~is_equation, np.minimum(upper, high), upper)
    return {"name": tables.row_names(qp), "value": value, "lower": lower, "upper": upper}
