"""A solve by an interior point method, and the search for a certificate where it fails."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pipeline.contracts import QP, Method, PairingError, Result, Status
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.solver.judge import Judge, Verdict
from pipeline.solver.loop import FAILURES, Loop
from pipeline.solver.searches import least_violation, steepest_ray
from pipeline.verify.accuracy import Solution
from pipeline.verify.convexity import require_convex


class InteriorLoop(Loop):
    newton_kind = Newton
    newton: Newton

    def _pose(self, qp: QP) -> tuple[Judge, Newton]:
        assert isinstance(self.setup.method, Method)
        self.method, judge, form = self.setup.method, self._judge(qp), Form(self.chain.qp)
        system, policy, scaled = self.setup.newton_system(), self.method.policy(form.pairs), self.transforms["scaling"]
        return judge, self.newton_kind(form, system, self.inner, self.options.tol, self.history, policy, scaled)

    def _judge(self, qp: QP) -> Judge:
        require_convex(qp)
        return Judge(qp, self.chain, self.options)

    def _verdict(self) -> Verdict:
        return self._explained(self._iterate()) if self.form.n else self._nothing_left()

    def _iterate(self) -> Verdict:
        return self._follow(self._judged())

    def _judged(self) -> Iterator[Verdict | None]:
        for point in map(Point.of, self.method.iterates(self.newton)):
            self.point = point
            self._record(point, self.judge.measure(self.form.solution(point), point.products))
            yield self.judge.verdict(self.newton, point)

    def _explained(self, verdict: Verdict) -> Verdict:
        """Look for a certificate behind a failure, and for the feasible point that a ray lacks.

        With an iterative solver a failure is as likely the solver's, and is reported as it is.
        """
        judge, qp = self.judge, self.chain.qp
        if nearly := self._nearly(verdict):
            return nearly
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
        if self.is_search or self.setup.another is None or not self.chain.qp.has_entries:
            return None
        lp, options = auxiliary(self.chain.qp), replace(self.options, tol=1e-12, termination="relative")
        try:
            setup = replace(self.setup.another(lp), options=options, diagnostics=None)
        except PairingError:
            return None
        self.searches.append(found := InteriorLoop(setup, lp, clock=self.clock).result())
        return found if found.x.size else None

    def _nothing_left(self) -> Verdict:
        """Presolve has fixed every variable. Any row that it kept is violated."""
        qp = self.chain.qp
        point = Solution(np.empty(0), np.zeros(qp.m), np.empty(0))
        if self.judge.measure(point).error <= self.options.tol:
            return Verdict(Status.OPTIMAL, "solved by presolve")
        proved = self.judge.infeasible(np.sign(np.clip(0.0, qp.row_lower, qp.row_upper)), point)
        return proved or Verdict(Status.INACCURATE, "presolve fixed every variable, but not within tol")
