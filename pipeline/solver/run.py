"""One solve: prepare the problem, follow the method's iterates until there is a verdict, and report."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline.contracts import QP, Breakdown, PairingError, Result, Status
from pipeline.diagnostics.recorder import Recorder
from pipeline.linalg.meter import phase, running
from pipeline.newton.clock import Clock, OutOfTime
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.prepare.chain import Chain, minimization
from pipeline.solver.judge import Judge, Verdict
from pipeline.solver.searches import least_violation, steepest_ray
from pipeline.verify.accuracy import Accuracy, Solution
from pipeline.verify.convexity import require_convex

if TYPE_CHECKING:
    from pipeline.solver.solver import Solver

Row = dict[str, float]
OnIteration = Callable[[Row], None] | None
NEARLY = 1e3
"""A run that stalls or breaks down within this multiple of `tol` is `inaccurate`."""
FAILURES = (Status.STALLED, Status.NUMERICAL_ERROR)
TOTALS = ("inner_iterations", "operator_products", "preconditioner_applications")


class Run:
    newton_kind = Newton

    def __init__(self, solver: Solver, qp: QP, on_iteration: OnIteration = None, clock: Clock | None = None) -> None:
        """A run that is given a `clock` is a search within another run."""
        self.is_search = clock is not None
        self.solver, self.options, self.on_iteration = solver, solver.options, on_iteration
        self.sense = -1.0 if qp.maximize else 1.0
        self.history: list[Row] = []
        self.searches: list[Result] = []
        self.transforms = {option: solver.transforms(qp, option) for option in ("presolve", "scaling")}
        self.clock = clock or Clock(self.options.time_limit)
        qp = minimization(qp)
        with running(self.clock), phase("presolve"):
            self.chain = Chain(qp, **self.transforms)
        self.judge, self.form = self._pose(qp)
        self.inner = solver.inner(self.clock)
        self.newton = self.newton_kind(
            self.form, solver.system, self.inner, self.options.tol, self.transforms["scaling"]
        )
        wanted = solver.diagnostics
        self.inner.observer = self.recorder = Recorder(wanted, self.newton, self.clock) if wanted else None

    def result(self) -> Result:
        try:
            with running(self.clock):
                verdict = self._explained(self._iterate()) if self.form.n else self._nothing_left()
        except (OutOfTime, KeyboardInterrupt) as stop:
            if self.is_search:
                raise
            verdict = Verdict(Status.INTERRUPTED, "interrupted by the user")
            if isinstance(stop, OutOfTime):
                cause = f"leaves too little time: {stop}" if stop.args else "was reached"
                verdict = Verdict(Status.TIME_LIMIT, f"time_limit={self.options.time_limit:g} s {cause}")
        return self._report(verdict)

    def _pose(self, qp: QP) -> tuple[Judge, Form]:
        """What measures the user's problem, and the form in which the method sees it."""
        require_convex(qp)
        return Judge(qp, self.chain, self.options), Form(self.chain.qp)

    def _iterate(self) -> Verdict:
        try:
            for point in self.solver.method.iterates(self.newton):
                self._record(point, self.judge.measure(self.form.solution(point), point.products))
                if verdict := self.judge.verdict(self.newton, point):
                    return verdict
                if len(self.history) > self.options.max_iter:
                    return Verdict(Status.MAX_ITER, f"max_iter={self.options.max_iter} was reached")
                self.clock.check()
                self.newton.iteration = len(self.history)
        except Breakdown as failure:
            return Verdict(Status.NUMERICAL_ERROR, str(failure))
        return Verdict(Status.STALLED, "the method has no further step")

    def _explained(self, verdict: Verdict) -> Verdict:
        """Look for a certificate behind a failure, and for the feasible point that a ray lacks.

        With an iterative solver a failure is as likely the solver's, and is reported as it is.
        """
        judge, qp = self.judge, self.chain.qp
        if verdict.status in FAILURES and judge.best and judge.best.accuracy.error <= NEARLY * self.options.tol:
            return Verdict(Status.INACCURATE, f"reached {judge.best.accuracy.error:.1e}, then {verdict.message}")
        if verdict.status != Status.UNBOUNDED and not (verdict.status in FAILURES and self.newton.is_exact):
            return verdict
        if not judge.feasible and (found := self._search(least_violation)):
            point = Solution(found.x[: qp.n], np.zeros(qp.m), np.zeros(qp.n))
            judge.measure(point)
            if not judge.feasible and (proved := judge.infeasible(found.y, point)):
                return proved
        if not judge.feasible:
            has_ray = verdict.status == Status.UNBOUNDED
            return Verdict(Status.STALLED, "found a ray of descent, but no feasible point") if has_ray else verdict
        if verdict.status in FAILURES and (found := self._search(steepest_ray)):
            x = np.zeros(qp.n) if qp.is_linear else -found.y[qp.m :]
            return judge.unbounded(found.x, Solution(x, found.y[: qp.m], found.z)) or verdict
        return verdict

    def _search(self, auxiliary: Callable[[QP], QP]) -> Result | None:
        """Solve an auxiliary LP with fresh copies of the same components, if they can."""
        if self.is_search or self.solver.another is None or not self.chain.qp.has_entries:
            return None
        lp, options = auxiliary(self.chain.qp), replace(self.options, tol=1e-12, termination="relative")
        try:
            solver = replace(self.solver.another(lp), options=options, diagnostics=None)
        except PairingError:
            return None
        self.searches.append(found := Run(solver, lp, clock=self.clock).result())
        return found if found.x.size else None

    def _nothing_left(self) -> Verdict:
        """Presolve has fixed every variable. Any row that it kept is violated."""
        qp = self.chain.qp
        point = Solution(np.empty(0), np.zeros(qp.m), np.empty(0))
        if self.judge.measure(point).error <= self.options.tol:
            return Verdict(Status.OPTIMAL, "solved by presolve")
        proved = self.judge.infeasible(np.sign(np.clip(0.0, qp.row_lower, qp.row_upper)), point)
        return proved or Verdict(Status.INACCURATE, "presolve fixed every variable, but not within tol")

    def _record(self, point: Point, accuracy: Accuracy) -> None:
        earlier = sum(row["inner_iterations"] for row in self.history)
        row = {
            "iteration": len(self.history),
            **self._figures(accuracy),
            "mu": point.mu,
            "primal_step": point.steps.primal,
            "dual_step": point.steps.dual,
            "inner_iterations": self.inner.counts.inner_iterations - earlier,
            "operator_products": self.form.operator_products,
            "seconds": self.clock.seconds,
        }
        self.point = point
        self.history.append(row)
        if self.on_iteration:
            with self.clock.paused():
                self.on_iteration(row)

    def _figures(self, accuracy: Accuracy) -> Row:
        return vars(accuracy) | {"objective": self.sense * accuracy.objective}

    def _report(self, verdict: Verdict) -> Result:
        counts: dict[str, Any] = asdict(self.inner.counts) | {"operator_products": self.form.operator_products}
        result = Result(
            verdict.status,
            verdict.message,
            outer_iterations=max(len(self.history) - 1, 0),
            **{key: counts.pop(key) + sum(getattr(search, key) for search in self.searches) for key in TOTALS},
            solve_seconds=self.clock.seconds,
            history=self.history,
            certificate=verdict.certificate,
            diagnostics=self.recorder.results() if self.recorder else {},
        )
        result.details = {
            **self.transforms,
            "variables": self.judge.verifier.qp.n,
            "rows": self.judge.verifier.qp.m,
            "system.size": self.solver.system.size,
            **counts,
            "regularization_raises": self.newton.regularization_raises,
            "search_iterations": sum(search.outer_iterations for search in self.searches),
            **self.solver.details(),
            **self.clock.details(),
        }
        if kept := self.judge.feasible if verdict.status == Status.UNBOUNDED else self.judge.best:
            (x, y, z), accuracy = kept
            vars(result).update(self._figures(accuracy), x=x, y=self.sense * y, z=self.sense * z)
        return result
