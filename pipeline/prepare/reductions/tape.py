"""What undoes the reductions: steps of three kinds, which postsolve plays backwards.

Let s be the sum of a step's entries times the values of their nodes: x for SOLVE, and w = (z, y) for the other two.

    SOLVE    x[target] moves as little as it can to meet low ≤ s + pivot · x[target] ≤ high, within lower and upper.
    BALANCE  w[target] += (low − s) / pivot, which meets a column's equation of stationarity.
    CLAIM    A row takes back from its entries the least multiplier, of the pivot's sign, that leaves none of theirs
             pushing against a bound which was really the row's. It takes the share `low` more than that.

Each is continuous, and none asks whether a bound is active, so an interior point is restored as well as a vertex.
"""

import numpy as np
from numba import boolean, from_dtype

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.prepare.reductions.graph import ENTRY, STEP, VECTOR, Graph, Record, Records, inner

SOLVE, BALANCE, CLAIM = range(3)
Span = tuple[int | np.int64, int | np.int64]
"""Where a step's entries begin and end in the pool."""


@inner
def segment(node: Record) -> Span:
    """Of a node that is about to be removed or relocated."""
    return np.int64(node.start), np.int64(node.start + node.length)


@inner
def term(g: Graph, v: int, value: float) -> Span:
    """One loose entry. Those that are made in succession are adjacent."""
    p = g.state.used
    g.entries[p].node, g.entries[p].value = v, value
    g.state.used += 1
    return p, p + 1


@inner
def note(g: Graph, kind: int, target: int, pivot: float, span: Span, low: float) -> Record:
    step = g.steps[g.state.steps]
    g.state.steps += 1
    step.kind, step.target, step.pivot, step.low = kind, target, pivot, low
    step.start, step.stop = span
    return step


@inner
def note_solve(g: Graph, j: int, pivot: float, span: Span, low: float, high: float) -> None:
    step = note(g, SOLVE, j, pivot, span, low)
    step.high, step.lower, step.upper = high, g.nodes[j].lower, g.nodes[j].upper


class Tape:
    """The steps with their own entries, so that the graph can be let go."""

    def __init__(self, g: Graph) -> None:
        self.steps = g.steps[: g.state["steps"]].copy()
        lengths = self.steps["stop"] - self.steps["start"]
        stops = lengths.cumsum()
        self.entries = g.entries.take(np.repeat(self.steps["stop"] - stops, lengths) + np.arange(lengths.sum()))
        self.steps["start"], self.steps["stop"] = stops - lengths, stops

    def play(self, x: Vector, w: Vector, homogeneous: bool) -> None:
        """In place. For a certificate, costs and finite bounds count as zero."""
        _play(self.steps, self.entries, x, w, homogeneous)

    def rewind(self, x: Vector, w: Vector) -> None:
        """In place: the inverse of `play`, which takes a point of the original problem to the reduced one."""
        _rewind(self.steps, self.entries, x, w)


@inner
def _clipped(value: float, lower: float, upper: float) -> float:
    return lower if value < lower else upper if value > upper else value


@inner
def _level(constant: float, homogeneous: bool) -> float:
    return 0.0 if homogeneous and abs(constant) < np.inf else constant


@njit((from_dtype(STEP)[::1], from_dtype(ENTRY)[::1], VECTOR, VECTOR, boolean), cache=True, error_model="numpy")
def _play(steps: Records, entries: Records, x: Vector, w: Vector, homogeneous: bool) -> None:
    for k in range(steps.size - 1, -1, -1):
        step = steps[k]
        if step.kind == CLAIM:
            claim, source = 0.0, -1
            for p in range(step.start, step.stop):
                ratio = w[entries[p].node] / entries[p].value
                if step.pivot * ratio > step.pivot * claim:
                    claim, source = ratio, entries[p].node
            if source >= 0:
                held, claim = w[source], claim * (1 + step.low)
                w[step.target] += claim
                for p in range(step.start, step.stop):
                    w[entries[p].node] -= claim * entries[p].value
                w[source] = -step.low * held
            continue
        s = 0.0
        for p in range(step.start, step.stop):
            s += entries[p].value * (x[entries[p].node] if step.kind == SOLVE else w[entries[p].node])
        low = (_level(step.low, homogeneous) - s) / step.pivot
        if step.kind == BALANCE:
            w[step.target] += low
        else:
            high = (_level(step.high, homogeneous) - s) / step.pivot
            value = _clipped(x[step.target], min(low, high), max(low, high))
            x[step.target] = _clipped(value, _level(step.lower, homogeneous), _level(step.upper, homogeneous))


@njit((from_dtype(STEP)[::1], from_dtype(ENTRY)[::1], VECTOR, VECTOR), cache=True, error_model="numpy")
def _rewind(steps: Records, entries: Records, x: Vector, w: Vector) -> None:
    for step in steps:
        target = step.target
        claim = w[target] if step.kind == CLAIM and step.pivot * w[target] > 0 else 0.0
        w[target] -= step.low / step.pivot if step.kind == BALANCE else claim
        for p in range(step.start, step.stop):
            e = entries[p]
            if step.kind == CLAIM:
                w[e.node] += claim * e.value
            elif step.kind == BALANCE:
                w[target] += e.value * w[e.node] / step.pivot
            elif p > step.start and entries[step.start].node == target:  # the column stands for its duplicate too
                x[target] -= e.value * x[e.node]
