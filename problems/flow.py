"""Minimum cost flow on a random network."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import scipy.sparse as sp
from annotated_types import Ge

from pipeline.contracts import QP, Convex, Fact, InputError, Matrix, PositiveCount, Problem, Trait, require_memory
from pipeline.contracts.types import Indices, Vector

DEGREE = 8
"""Arcs for each node, unless their number is given."""
MAX_COST, MAX_CAPACITY, MEAN_SUPPLY = 10_000, 1000, 1000
"""Of the linear problem: the ranges of the NETGEN-8 family (Kovács, 2015)."""


@dataclass
class Flow(Problem):
    """Minimum cost flow on a random network, with linear or quadratic cost.

    Minimize Σ cₐxₐ + ½qₐxₐ² subject to Ax = b and 0 ≤ x ≤ u, where A is the node-arc incidence matrix. The supplies b
    are those of a planted flow, so the problem is feasible. The rows of A sum to zero, and none is dropped.
    """

    nodes: Annotated[int, Ge(2)]
    arcs: PositiveCount | None
    cost: Literal["linear", "quadratic"]

    def __post_init__(self) -> None:
        if self._arcs < self.nodes:
            raise InputError(f"problem.arcs={self.arcs} must be at least problem.nodes={self.nodes}, to form a ring")
        require_memory(300 * self._arcs, f"problem=flow with {self._arcs} arcs")

    @property
    def _arcs(self) -> int:
        return self.arcs or DEGREE * self.nodes

    def outline(self) -> Collection[Fact]:
        linear = [Trait.LINEAR] if self.cost == "linear" else []
        return {Trait.ENTRIES, Trait.KNOWN_DIAGONAL, Trait.DIAGONAL_Q, Convex, *linear}

    def build(self, rng: np.random.Generator) -> QP:
        tails, heads = _network(self.nodes, self._arcs, rng)
        data = _linear(self.nodes, self._arcs, rng) if self.cost == "linear" else _quadratic(self._arcs, rng)
        order = np.lexsort((heads, tails))  # as a file would list them, with the ring hidden among the rest
        c, q, capacity, planted = (values[order] for values in data)
        A = _incidence(tails[order], heads[order], self.nodes)
        b, Q = A @ planted, sp.diags_array(q) if q.any() else None
        return QP(c, Q, A, b, b, lower=0, upper=capacity, name="flow", structure=[Convex()])


def _network(nodes: int, arcs: int, rng: np.random.Generator) -> tuple[Indices, Indices]:
    """Tails and heads: first a ring through all nodes in random order, then arcs between random distinct nodes."""
    ring, tails = rng.permutation(nodes), rng.integers(nodes, size=arcs - nodes)
    heads = (tails + rng.integers(1, nodes, size=tails.size)) % nodes
    return np.r_[ring, tails], np.r_[np.roll(ring, -1), heads]


def _incidence(tails: Indices, heads: Indices, nodes: int) -> Matrix:
    signs, ends = np.tile([1.0, -1.0], tails.size), np.column_stack([tails, heads]).ravel()
    return sp.csc_array((signs, ends, np.arange(0, ends.size + 1, 2)), shape=(nodes, tails.size))


def _linear(nodes: int, arcs: int, rng: np.random.Generator) -> tuple[Vector, ...]:
    """c, q, u and a feasible flow, in whole numbers, after NETGEN (Klingman, Napier and Stutz, 1974).

    The ring is cut into √nodes paths, each from a source to a sink. They can carry the supply, but at the highest
    cost, so the optimum must find its way through the other arcs.
    """
    paths = math.isqrt(nodes)
    path = np.arange(nodes) * paths // nodes
    planted = np.zeros(arcs)
    planted[:nodes] = rng.integers(1, 2 * MEAN_SUPPLY, size=paths)[path]
    planted[np.flatnonzero(np.diff(path, append=paths))] = 0  # the arcs from a sink to the next source
    c = rng.integers(1, MAX_COST, size=arcs, endpoint=True).astype(float)
    c[:nodes] = MAX_COST
    capacity = np.maximum(rng.integers(1, MAX_CAPACITY, size=arcs, endpoint=True), planted)
    return c, np.zeros(arcs), capacity, planted


def _quadratic(arcs: int, rng: np.random.Generator) -> tuple[Vector, ...]:
    """c, q, u and a feasible flow that uses every arc, so that every node has a supply or a demand."""
    capacity = rng.uniform(1, 10, arcs)
    return rng.uniform(1, 100, arcs), rng.uniform(0, 20, arcs), capacity, capacity * rng.random(arcs)
