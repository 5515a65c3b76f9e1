"""The dual and the primal simplex method, with Devex pricing (Harris, 1973).

Each takes the other side's feasibility for granted, and treats what is beyond a bound there as being on it. That
amounts to a small change of the costs or the right-hand side, which is undone when the vertex is next computed.
Each kernel returns DONE, STALE if new factors are due, or the variable that it found no pivot for.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import typeof
from numba.extending import register_jitable

from pipeline.contracts import Breakdown, Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import Array
from pipeline.linalg.basis.updated import Factors, is_stale, replace
from pipeline.simplex.tableau import (
    NO_BLOCK,
    Tableau,
    add_multiple,
    column_of,
    dual_gaps,
    kernel,
    primal_gaps,
    ratio_test,
    row_of,
)
from pipeline.simplex.vertex import Vertex

DONE, STALE = -1, -2
LEAST_PIVOT = 1e-8
MAX_PIVOTS_PER_VARIABLE = 5
"""A whole solve seldom takes more than one, so beyond this the method is taken to be cycling."""


class Pricing(NamedTuple):
    """The candidates for the next pivot are kept in a list, since an iteration changes few of them."""

    violations: Vector
    weights: Vector
    listed: Array
    candidates: Array
    """The first entry is their number."""

    @classmethod
    def of(cls, n: int) -> "Pricing":
        return cls(np.zeros(n), np.ones(n), np.zeros(n, np.bool_), np.zeros(n + 1, np.uint32))


PRICING = typeof(Pricing.of(1))


def dual_simplex(vertex: Vertex) -> Iterator[int]:
    """Yields each variable that no pivot can bring within its bounds. If the caller goes on, it is put there."""
    pricing, before = Pricing.of(vertex.x.size), vertex.pivots
    while (j := _dual_iterations(vertex.tableau, vertex.factors, pricing)) != DONE:
        if j == STALE:
            _refactorize(vertex, before)
            vertex.compute_values()
        else:
            yield j
            vertex.x[j] = np.clip(vertex.x[j], vertex.lower[j], vertex.upper[j])


def primal_simplex(vertex: Vertex) -> None:
    """For an LP that has an optimum, so that a ray of descent can only be due to rounding."""
    pricing, before = Pricing.of(vertex.x.size), vertex.pivots
    while (j := _primal_iterations(vertex.tableau, vertex.factors, pricing)) != DONE:
        if j == STALE:
            _refactorize(vertex, before)
            vertex.compute_reduced_costs()
        else:
            vertex.z[j] = 0.0


def _refactorize(vertex: Vertex, pivots_before: int) -> None:
    vertex.refactorize()
    if (pivots := vertex.pivots - pivots_before) > 1000 + MAX_PIVOTS_PER_VARIABLE * vertex.x.size:
        raise Breakdown(f"the simplex method made {pivots:,} pivots without terminating")


@register_jitable(forceinline=True)
def _note(violations: Vector, listed: Array, candidates: Array, j: Any, violation: float) -> None:
    violations[j] = violation
    if violation > 0 and not listed[j]:
        candidates[0] += 1
        listed[j], candidates[candidates[0]] = True, j


@register_jitable(forceinline=True)
def _primal_violation(x: Vector, lower: Vector, upper: Vector, j: Any) -> float:
    return max(lower[j] - x[j], x[j] - upper[j])


@register_jitable(forceinline=True)
def _dual_violation(x: Vector, z: Vector, lower: Vector, upper: Vector, j: Any) -> float:
    return max(-z[j] * (x[j] < upper[j]), z[j] * (x[j] > lower[j]))


@njit((PRICING,), cache=True, error_model="numpy")
def _choose(pricing: Pricing) -> int:
    """The largest weighted violation, or DONE. Those that are gone leave the list."""
    violations, weights, listed, candidates = pricing
    chosen, best, kept = DONE, 0.0, 0
    for k in range(1, candidates[0] + 1):
        j = candidates[k]
        listed[j] = violations[j] > 0
        if listed[j]:
            kept += 1
            candidates[kept] = j
            if violations[j] ** 2 > best * weights[j]:
                chosen, best = int(j), violations[j] ** 2 / weights[j]
    candidates[0] = kept
    return chosen


@kernel(PRICING)
def _dual_iterations(t: Tableau, f: Factors, pricing: Pricing) -> int:
    """Bring the basic variables within their bounds. The row of a variable with no pivot proves that it cannot be."""
    x, z, lower, upper, (violations, weights, listed, candidates) = t.x, t.z, t.lower, t.upper, pricing
    indices, entries = t.column
    for j in range(x.size):
        _note(violations, listed, candidates, j, _primal_violation(x, lower, upper, j) - t.tolerance)
    while not is_stale(f):
        leaving = _choose(pricing)
        if leaving == DONE:
            return DONE
        f.tally.work += 3 * candidates[0]
        sign, bound = (1.0, lower[leaving]) if x[leaving] < lower[leaving] else (-1.0, upper[leaving])
        in_row = row_of(t, f, leaving)
        dual_gaps(t, in_row, sign)
        k, step = ratio_test(t, t.row.values, in_row, np.inf, LEAST_PIVOT)
        if k == NO_BLOCK:
            return leaving
        entering, pivot = np.int64(t.row.indices[k]), t.row.values[k]
        in_column = column_of(t, f, entering)
        if not replace(f, leaving, entering, pivot):
            return STALE
        add_multiple(z, t.row, in_row, sign * step)
        move, weight = (x[leaving] - bound) / pivot, min(weights[leaving] / pivot**2, 1e30)
        add_multiple(x, t.column, in_column, -move)
        x[entering], x[leaving], z[entering], z[leaving] = x[entering] + move, bound, 0.0, sign * step
        for p in range(in_column):
            i = indices[p]
            weights[i] = max(weights[i], entries[p] ** 2 * weight)
            _note(violations, listed, candidates, i, _primal_violation(x, lower, upper, i) - t.tolerance)
        weights[entering], violations[leaving] = max(weight, 1.0), 0.0
        _note(violations, listed, candidates, entering, _primal_violation(x, lower, upper, entering) - t.tolerance)
    return STALE


@kernel(PRICING)
def _primal_iterations(t: Tableau, f: Factors, pricing: Pricing) -> int:
    """Give each reduced cost its right sign. The column of a variable with no pivot is a ray of descent."""
    x, z, lower, upper, (violations, weights, listed, candidates) = t.x, t.z, t.lower, t.upper, pricing
    indices, entries = t.row
    for j in range(x.size):
        _note(violations, listed, candidates, j, _dual_violation(x, z, lower, upper, j) - t.tolerance)
    while not is_stale(f):
        entering = _choose(pricing)
        if entering == DONE:
            return DONE
        f.tally.work += 3 * candidates[0]
        sign, bound = (1.0, upper[entering]) if z[entering] < 0 else (-1.0, lower[entering])
        in_column = column_of(t, f, entering)
        primal_gaps(t, in_column, sign)
        k, step = ratio_test(t, t.column.values, in_column, abs(bound - x[entering]), LEAST_PIVOT)
        if step == np.inf:
            return entering
        leaving = entering if k == NO_BLOCK else np.int64(t.column.indices[k])
        if k != NO_BLOCK:
            pivot, in_row = t.column.values[k], row_of(t, f, leaving)
            if not replace(f, leaving, entering, pivot):
                return STALE
            bound = lower[leaving] if sign * pivot > 0 else upper[leaving]
            move, weight = -z[entering] / pivot, min(weights[entering] / pivot**2, 1e30)
            add_multiple(z, t.row, in_row, move)
            z[entering], z[leaving], weights[leaving] = 0.0, move, max(weight, 1.0)
            for p in range(in_row):
                i = indices[p]
                weights[i] = max(weights[i], entries[p] ** 2 * weight)
                _note(violations, listed, candidates, i, _dual_violation(x, z, lower, upper, i) - t.tolerance)
        add_multiple(x, t.column, in_column, -sign * step)
        x[entering] += sign * step
        x[leaving], violations[entering] = bound, 0.0
    return STALE
