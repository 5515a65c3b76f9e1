"""Sifting: a very wide LP is solved on a working set of its columns, to which the multipliers add more.

See Bixby, Gregory, Lustig, Marsten and Shanno (1992). As in primal-dual column generation (Gondzio, González-Brevis and
Munari, 2013), the early solves are loose, since well-centred multipliers choose better columns than a vertex's do.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.contracts import QP, Breakdown, Steps
from pipeline.contracts.stall import Stall
from pipeline.newton.inner import Counts
from pipeline.solver.driver import auxiliary, drive_within
from pipeline.solver.iterations import Iterations
from pipeline.solver.stage import FAILED, SOLVED, Outcome, Reason, Row, Stage, Task
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.polish import Polish
from pipeline.solver.working_set import WorkingSet
from pipeline.verify.accuracy import Solution

MIN_COLUMNS_PER_ROW = 30
"""A working set ends with 10 to 20 columns for each row, so a narrower LP gains nothing."""
MIN_WORK_TO_SIFT = 1e7
"""Of one iteration on the whole LP. Below it the solve takes a fraction of a second anyway."""
WORK_PER_COLUMN, WORK_PER_NONZERO = 150, 30
"""Of an interior point iteration apart from its factorization, in the meter's steps."""
WORK_SHARE, MAX_PAID_ITERATIONS = 1 / 3, 100
"""Sifting takes some three times as many iterations, so each may cost this share of one on the whole LP. Only so many
are paid for, which bounds what a failed attempt loses."""
LOOSE_TOL, FEW_PER_ROW = 0.1, 0.1
"""The rounds have this tolerance until so few resting columns would lower the objective."""
PATIENCE = 4
"""Rounds that may pass without halving the number of those columns."""


class Sifting(Stage):
    """It proves only optimality. If it fails, as it does where there is no optimum, the whole LP is solved."""

    name = "sifting"

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        qp, wanted = task.chain.qp, task.options.sifting
        if not (qp.m and qp.n and past.reason in (Reason.UNCHANGED, *FAILED)):
            return None
        if wanted is None:
            wanted = task.options.accelerate and is_wide(qp) and not task.setup.uses_structure(qp)
        return Rounds(task, past).outcome() if wanted else None


def is_wide(qp: QP) -> bool:
    """A free column cannot rest on a bound, so it counts as a row does."""
    if not (qp.is_linear and qp.has_entries and iteration_work(qp) >= MIN_WORK_TO_SIFT):
        return False
    return qp.n >= MIN_COLUMNS_PER_ROW * (qp.m + int((np.isinf(qp.lower) & np.isinf(qp.upper)).sum()))


def iteration_work(qp: QP) -> float:
    return WORK_PER_COLUMN * qp.n + WORK_PER_NONZERO * qp.A.nnz


class Rounds(Iterations):
    """Each round is one outer iteration, whose point is measured on the whole problem."""

    def __init__(self, task: Task, past: Outcome) -> None:
        super().__init__(task, past)
        self.working = WorkingSet(task.chain.qp, np.random.default_rng(task.options.seed))
        self.is_named, self.counts, self.last = bool(task.options.sifting), Counts(), Outcome()
        self.spent: Counter[str] = Counter()
        self.iterations, self.unmetered_work, self.earlier_work = 0, 0.0, task.clock.work

    def products(self) -> int:
        return self.spent["operator_products"]

    def outcome(self) -> Outcome:
        qp, ending = self.task.chain.qp, self.follow(self._rounds())
        size = int(self.working.members.sum())
        why = "it was named" if self.is_named else f"the LP has {qp.n / qp.m:.0f} columns for each row"
        note = f"sifting on {size:,} of {qp.n:,} columns, as {why}"
        details = {**self.last.details, "choices": [f"iteration 0: {note}", *self.last.details.get("choices", ())]}
        if ending.reason not in SOLVED:
            details, note = {}, f"{note}; given up, as {ending.message}"
        details |= {"sifting": note, "sifting.columns": size} | ({"start": "warm"} if self.task.start else {})
        ending = replace(ending, counts=Counter(outer_iterations=self.spent["outer_iterations"]))
        return self.completed(ending, details=details, is_exact=self.last.is_exact)

    def _rounds(self) -> Iterator[Outcome | None]:
        task, working, qp = self.task, self.working, self.task.chain.qp
        y = task.chain.carry(task.start).y if task.start else np.zeros(qp.m)
        point = Solution(working.rest, y, working.reduced_costs(y))
        yield self._tested(point)
        tol, stall = max(LOOSE_TOL, self.tol), Stall(0.5)
        while True:
            working.admit(working.slopes(point.z))
            point = working.expanded(self._solved(tol))
            yield self._tested(point)
            wanted = int((working.slopes(point.z) < 0).sum())
            if wanted <= FEW_PER_ROW * qp.m:
                if working.raise_penalty(point.y):
                    stall = Stall(0.5)
                elif tol >= self.tol or not wanted:  # the whole problem's test may be the stricter one
                    tol = min(self.tol / 2, tol / 10)
            if stall.idle(wanted, has_gained=self.is_named and wanted > 0) >= PATIENCE:
                yield Outcome(Reason.STALLED, f"{PATIENCE} rounds made little progress")

    def _solved(self, tol: float) -> Solution:
        """From a cold start, as a warm one saves no iterations. The whole LP has been presolved and scaled already."""
        task, qp = self.task, self.working.restricted()
        polish = task.options.polish if tol <= self.tol else False
        setup = task.setup.again(qp, tol=tol, presolve=False, scaling=False, polish=polish)
        charge = None if self.is_named else partial(self._charge, iteration_work(qp))
        self.last = drive_within(replace(auxiliary(task, qp, setup), on_iteration=charge), (Interior(), Polish()))
        self.spent += self.last.counts
        self.counts = Counts(**{key: self.spent[key] for key in vars(self.counts)})
        if not (self.last.reason in SOLVED and self.last.best):
            raise Breakdown(f"a round was not solved: {self.last.message}")
        return self.last.best.solution

    def _charge(self, work: float, row: Row) -> None:
        """The meter has the factorizations. The allowance starts three iterations ahead, for their analysis."""
        self.iterations, self.unmetered_work = self.iterations + 1, self.unmetered_work + work
        allowance = min(self.iterations + 3, MAX_PAID_ITERATIONS) * WORK_SHARE * iteration_work(self.task.chain.qp)
        if self.unmetered_work + self.task.clock.work - self.earlier_work > allowance:
            raise Breakdown("it cost too much beside the whole LP")

    def _tested(self, point: Solution) -> Outcome | None:
        """A reduced cost of the wrong sign is no multiplier, and shows in the dual residual."""
        length, mu = float(bool(self.history)), self.last.history[-1]["mu"] if self.last.history else np.nan
        candidate = self.task.measure(point._replace(z=np.where(self.working.slopes(point.z) < 0, 0.0, point.z)))
        self.record(self.consider(candidate), mu, Steps(length, length), candidate.solution.x.copy)
        return Outcome(Reason.CONVERGED) if candidate.accuracy.error <= self.tol else None
