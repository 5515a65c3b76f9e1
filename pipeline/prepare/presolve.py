"""Presolve: remove the rows and columns that need no interior point method. `reductions/` has one family in each file.

A reduction that would show the problem infeasible or unbounded is not made. The solver then finds a certificate, which
postsolve carries back like any other point.
"""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import QP, Indices, Matrix
from pipeline.linalg.products import Multiplier
from pipeline.linalg.rows import Rows, starts_of
from pipeline.prepare.reductions.columns import fix_dominated, fix_separable
from pipeline.prepare.reductions.duplicates import merge_duplicates
from pipeline.prepare.reductions.elimination import find_units
from pipeline.prepare.reductions.graph import ROUNDING, Graph, Reason, compressed, graph_of, write_rows
from pipeline.prepare.reductions.rows import drop_implied
from pipeline.prepare.reductions.substitution import substitute
from pipeline.prepare.reductions.tape import Tape
from pipeline.prepare.reductions.worklist import simplify
from pipeline.verify.accuracy import Solution
from pipeline.verify.sizes import sizes_of
from pipeline.verify.units import natural_units, without_noise

ROUNDS, PROGRESS = 20, 0.02
"""Another round follows one that removed this share of the rows and columns."""
LONGEST, FILL = 20, 10
"""A free column is substituted if it has at most so many entries, and if A gains at most so many."""
ABOVE_MEDIAN, ABOVE_LEAST = 1e3, 1e7
"""A cost counts as a penalty beyond either multiple of the others."""


class Presolve:
    def __init__(self, qp: QP) -> None:
        nonzeros, qp = qp.A.nnz, without_noise(qp)
        self.original, self._Q, self._noise = qp, Multiplier(qp.Q), nonzeros - qp.A.nnz
        g = _reduced_graph(qp)
        self._tape, self._reasons = Tape(g), g.nodes["removed"].copy()
        self._kept = (self._reasons == 0).nonzero()[0]
        self.columns, self.rows = self._reasons[: qp.n] == 0, self._reasons[qp.n :] == 0
        self.x = g.nodes["value"][: qp.n].copy()
        self.qp = self._reduced(g) if g.state["removed"] else qp.replace(structure=())

    def restore(self, solution: Solution, homogeneous: bool = False) -> Solution:
        """`homogeneous` is for certificates, which know neither the objective nor the fixed values."""
        qp, n = self.original, self.qp.n
        if self._kept.size == self._reasons.size:
            return solution
        x = np.zeros(qp.n) if homogeneous else self.x.copy()
        x[self._kept[:n]] = solution.x
        w = np.zeros(qp.n + qp.m)
        if not (homogeneous or self._Q.is_zero):
            w[: qp.n] = self._Q @ x  # the tape moves no column of Q
        w[self._kept[:n]], w[self._kept[n:]] = solution.z, solution.y
        self._tape.play(x, w, homogeneous)
        return Solution(x, w[qp.n :], w[: qp.n])

    def carry(self, solution: Solution) -> Solution:
        x, w = solution.x.copy(), np.concatenate([solution.z, solution.y])
        self._tape.rewind(x, w)
        return Solution(x[self.columns], w[x.size :][self.rows], w[: x.size][self.columns])

    def details(self) -> dict[str, int]:
        """How many rows, columns and entries of A were removed, and how many by each reduction that took any."""
        before, after = self.original, self.qp
        counts = np.bincount(self._reasons).tolist()
        totals = {"rows": before.m - after.m, "columns": before.n - after.n, "entries": before.A.nnz - after.A.nnz}
        totals |= {"entries": totals["entries"] + self._noise, "noise": self._noise} if self._noise else {}
        shares = {Reason(reason).name.lower(): count for reason, count in enumerate(counts) if reason and count}
        return {f"presolve.{name}": int(count) for name, count in (totals | shares).items()}

    def _reduced(self, g: Graph) -> QP:
        qp, nodes = self.original, g.nodes
        count = np.count_nonzero(self.columns)
        columns, rows = self._kept[:count], self._kept[count:]
        Qx = self._Q @ self.x
        return qp.replace(
            c=(nodes["cost"][: qp.n] + Qx)[columns],
            Q=Rows.of(qp.Q).take(columns, columns).to_scipy() if columns.size < qp.n else qp.Q,
            A=self._matrix(g, columns),
            row_lower=nodes["lower"][rows],
            row_upper=nodes["upper"][rows],
            lower=nodes["lower"][columns],
            upper=nodes["upper"][columns],
            offset=float(qp.offset + g.state["offset"] + 0.5 * self.x @ Qx),
            structure=(),
        )

    def _matrix(self, g: Graph, kept: Indices) -> Matrix:
        lengths = g.nodes["length"][self.original.n :] * self.rows
        starts = starts_of(lengths)
        columns, values = np.empty(starts[-1], np.intp), np.empty(starts[-1])
        write_rows(g, kept, starts.copy(), columns, values)
        starts = starts[np.append(self.rows, True)]
        return sp.csr_array((values, columns.astype(np.int32), starts.astype(np.int32)), (starts.size - 1, kept.size))


def _reduced_graph(qp: QP) -> Graph:
    g, Q = graph_of(qp), compressed(qp.Q)
    starts, columns, values = compressed(qp.A)
    find_units(g, starts, columns, np.log(np.abs(values), out=np.zeros(values.size), where=values != 0))
    dearest = _dearest(g, qp)
    may_equate = bool((qp.row_lower == qp.row_upper).any())  # the components may have been chosen for having none
    sweeps = (
        (fix_dominated,),
        (substitute, 1, FILL, dearest),
        (merge_duplicates, may_equate),
        (substitute, LONGEST, FILL, dearest),
        (drop_implied,),
        (fix_separable, *Q),
    )
    simplify(g)
    for _ in range(ROUNDS):
        left = g.nodes.size - g.state["removed"]
        for sweep, *arguments in sweeps:
            sweep(g, *arguments)
            simplify(g)
        if g.nodes.size - g.state["removed"] >= (1 - PROGRESS) * left:
            break
    _drop_noise(g, qp)
    return g


def _drop_noise(g: Graph, qp: QP) -> None:
    """An empty row such as 0 = 2e-16 has no terms to be compared with, so the problem's typical side stands in."""
    rows = g.nodes[qp.n :]
    empty = ((rows["length"] == 0) & (rows["removed"] == 0)).nonzero()[0]
    if empty.size:
        units = natural_units(qp)
        missed = units.rows[empty] * np.maximum(rows["lower"][empty], -rows["upper"][empty])
        sizes = sizes_of(qp, units)[0]
        noise = empty[missed <= max(sizes.noise, ROUNDING * min(sizes.typical, sizes.evident))]
        rows["removed"][noise] = Reason.REDUNDANT_ROWS
        g.state["removed"] += noise.size


def _dearest(g: Graph, qp: QP) -> float:
    """The largest cost, per unit of its column, that is no penalty."""
    columns = g.nodes[: qp.n]
    counted = (qp.c != 0) & (columns["length"] > 0)
    if qp.Q.nnz and not columns["curved"][counted].any():
        return 0.0  # c cannot tell how large the quadratic costs are
    costs = np.sort((np.abs(qp.c) * columns["unit"])[counted])
    return float(min(ABOVE_MEDIAN * costs[costs.size // 2], ABOVE_LEAST * costs[0])) if costs.size else 0.0
