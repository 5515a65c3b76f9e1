"""From an interior optimum of an LP to an optimal vertex and its basis (Megiddo, 1991; Bixby and Saltzman, 1994)."""

from collections import deque
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pipeline.contracts import QP, Basis, Vector
from pipeline.linalg.basis.crash import crash
from pipeline.simplex.iterations import dual_simplex, primal_simplex
from pipeline.simplex.pushes import push_duals, push_primals
from pipeline.simplex.tableau import FEASIBLE
from pipeline.simplex.vertex import Vertex
from pipeline.verify.accuracy import Solution

INTERIOR = 100
"""A variable stays off its bound if its distance is this many times its reduced cost. A doubtful one is better held, as
the dual simplex method frees it in fewer pivots than the primal one needs to bring it back."""
ROUNDS = 5
"""Of the two simplex methods in turn, each of which may leave the other a little to do."""


class Crossed(NamedTuple):
    solution: Solution
    basis: Basis
    counts: dict[str, int]


def vertices(lp: QP, optimum: Solution) -> Iterator[Crossed]:
    """Vertices to ever tighter tolerances, until the caller has verified one. `lp` minimizes.

    Raises `Breakdown` and `OutOfTime`.
    """
    vertex = Vertex(lp)
    weights = _make_complementary(vertex, optimum)
    t = vertex.tableau
    vertex.factorize(crash(t.columns, t.rows, np.sqrt(weights))[0])
    order = np.argsort(weights, kind="stable")
    duals = order[(vertex.is_basic & (vertex.z != 0))[order]]
    vertex.work_through(push_duals, duals)
    primals = order[(~vertex.is_basic & (vertex.x != vertex.nearest_bounds()))[order]][::-1].copy()
    vertex.work_through(push_primals, primals)
    vertex.refactorize()
    pushed = vertex.pivots
    for tolerance in (FEASIBLE, 1e-2 * FEASIBLE, 1e-4 * FEASIBLE):
        vertex.tableau = t._replace(tolerance=tolerance)
        _clean_up(vertex)
        counts = {
            "dual_pushes": duals.size,
            "primal_pushes": primals.size,
            "simplex_iterations": vertex.pivots - pushed,
        }
        yield Crossed(vertex.solution(), vertex.basis(), counts)


def _make_complementary(vertex: Vertex, optimum: Solution) -> Vector:
    """Put each variable on its bound or its reduced cost to zero. Returns the weights: distance over reduced cost."""
    x, z, n, lower, upper = vertex.x, vertex.z, vertex.n, vertex.lower, vertex.upper
    x[:n] = optimum.x / vertex.units[:n]
    x[:] = (x - np.r_[np.zeros(n), vertex.M @ x]).clip(lower, upper)
    z[:] = np.r_[optimum.z, optimum.y] / vertex.dual_units
    below, above = x - lower, upper - x
    gaps = np.minimum(below, above)
    z[np.where(z > 0, below > above, above > below) | np.isinf(gaps)] = 0.0
    weights = ((gaps + 1e-12) / (np.abs(z) + 1e-12)).clip(1e-20, 1e20)
    is_held = (weights < INTERIOR) | (gaps < 1e-11)
    x[is_held] = vertex.nearest_bounds()[is_held]
    z[(weights >= INTERIOR) | (np.abs(z) < 1e-11)] = 0.0
    return weights


def _clean_up(vertex: Vertex) -> None:
    """The pushes keep the interior point's errors, so the basis may need some simplex iterations to be optimal."""
    x, z = vertex.x, vertex.z
    for rounds in count():
        vertex.refactorize()
        x[:] = vertex.nearest_bounds()
        vertex.compute_values()
        vertex.compute_reduced_costs()
        violations = np.r_[x - x.clip(vertex.lower, vertex.upper), z - vertex.feasible_costs()]
        if rounds == ROUNDS or np.abs(violations).max() <= vertex.tableau.tolerance:
            return
        z[:] = vertex.feasible_costs()
        deque(dual_simplex(vertex), maxlen=0)
        vertex.refactorize()
        vertex.compute_reduced_costs()
        primal_simplex(vertex)
