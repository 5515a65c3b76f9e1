"""Five components and the common options, put to work on one problem."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pipeline.contracts import (
    QP,
    Breakdown,
    DirectSolver,
    KrylovMethod,
    Method,
    PairingError,
    Preconditioner,
    Result,
    Status,
    StoppingRule,
)
from pipeline.diagnostics.options import Diagnostics
from pipeline.diagnostics.recorder import Recorder
from pipeline.newton.clock import Clock, OutOfTime
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form
from pipeline.newton.inner import Direct, Iterative
from pipeline.newton.point import Point
from pipeline.newton.system import NewtonSystem
from pipeline.prepare.chain import Chain, minimization
from pipeline.solver.judge import Judge, Verdict
from pipeline.solver.options import Options
from pipeline.solver.threads import available_cores, limited_threads
from pipeline.verify.accuracy import Accuracy, Solution
from pipeline.verify.convexity import require_convex

Row = dict[str, float]
NEARLY = 1e3
"""A run that stalls or breaks down within this multiple of `tol` is `inaccurate`."""


@dataclass
class Solver:
    options: Options
    method: Method
    system: NewtonSystem
    krylov: KrylovMethod | DirectSolver
    precond: Preconditioner | None = None
    stop: StoppingRule | None = None
    diagnostics: Diagnostics | None = None

    def solve(self, qp: QP, on_iteration: Callable[[Row], None] | None = None) -> Result:
        """`on_iteration` receives each row of the history, off the clock."""
        threads = self.options.threads or available_cores()
        with limited_threads(threads), np.errstate(all="ignore"):  # NaN is met with a status, not a warning
            result = _crossed_bounds(qp) or Run(self, qp, on_iteration).result()
        result.details["threads"] = threads
        return result

    def transforms(self, qp: QP, option: str) -> bool:
        """Whether `presolve` or `scaling` is on."""
        wanted = getattr(self.options, option)
        structured = self.precond is not None and self.precond.uses_structure(qp)
        if wanted and not qp.has_entries:
            raise PairingError(f"{option}=true needs the entries of Q and A, not only their products")
        if wanted and structured:
            raise PairingError(f"{option}=true would destroy the structure that the preconditioner uses")
        return qp.has_entries and not structured if wanted is None else wanted

    def inner(self, clock: Clock) -> Direct | Iterative:
        if isinstance(self.krylov, DirectSolver):
            return Direct(self.krylov)
        assert self.precond is not None and self.stop is not None
        return Iterative(self.krylov, self.precond, self.stop, clock, np.random.default_rng(self.options.seed))

    def details(self) -> dict[str, Any]:
        components = {group: getattr(self, group) for group in ("method", "system", "krylov", "precond", "stop")}
        return {
            f"{group}.{key}": value
            for group, part in components.items()
            if part
            for key, value in part.details().items()
        }


class Run:
    def __init__(self, solver: Solver, qp: QP, on_iteration: Callable[[Row], None] | None) -> None:
        self.solver, self.options, self.on_iteration = solver, solver.options, on_iteration
        self.sense = -1.0 if qp.maximize else 1.0
        self.history: list[Row] = []
        self.details: dict[str, Any] = {option: solver.transforms(qp, option) for option in ("presolve", "scaling")}
        self.clock = Clock(self.options.time_limit)
        qp = minimization(qp)
        require_convex(qp)
        self.chain = Chain(qp, **self.details)
        self.judge = Judge(qp, self.chain, self.options)
        self.form, self.inner = Form(self.chain.qp), solver.inner(self.clock)
        self.newton = Newton(self.form, solver.system, self.inner, self.options.tol, self.details["scaling"])
        wanted = solver.diagnostics
        self.inner.observer = self.recorder = Recorder(wanted, self.newton, self.clock) if wanted else None

    def result(self) -> Result:
        verdict = self._iterate() if self.form.n else self._nothing_left()
        if verdict.status in (Status.UNBOUNDED, Status.STALLED, Status.NUMERICAL_ERROR) and not self.judge.feasible:
            verdict = self._after_feasibility_search(verdict)
        kept = self.judge.feasible if verdict.status == Status.UNBOUNDED else self.judge.best
        if (
            verdict.status in (Status.STALLED, Status.NUMERICAL_ERROR)
            and kept
            and kept[1].error <= NEARLY * self.options.tol
        ):
            verdict = Verdict(Status.INACCURATE, f"reached {kept[1].error:.1e}, then {verdict.message}")
        counts = asdict(self.inner.counts)
        result = Result(
            verdict.status,
            verdict.message,
            outer_iterations=max(len(self.history) - 1, 0),
            inner_iterations=counts.pop("inner_iterations"),
            operator_products=self.form.operator_products,
            preconditioner_applications=counts.pop("preconditioner_applications"),
            solve_seconds=self.clock.seconds,
            history=self.history,
            certificate=verdict.certificate,
            diagnostics=self.recorder.results() if self.recorder else {},
        )
        sizes = {
            "variables": self.judge.verifier.qp.n,
            "rows": self.judge.verifier.qp.m,
            "system.size": self.solver.system.size,
        }
        raises = {"regularization_raises": self.newton.regularization_raises}
        result.details = self.details | sizes | counts | raises | self.solver.details()
        if kept:
            (x, y, z), accuracy = kept
            vars(result).update(self._figures(accuracy), x=x, y=self.sense * y, z=self.sense * z)
        return result

    def _iterate(self, until_feasible: bool = False) -> Verdict:
        try:
            for point in self.solver.method.iterates(self.newton):
                self._record(point, self.judge.measure(self.form.solution(point), point.products))
                if verdict := self.judge.verdict(self.newton, point):
                    return verdict
                if until_feasible and self.judge.feasible:
                    break
                if len(self.history) > self.options.max_iter:
                    return Verdict(Status.MAX_ITER, f"max_iter={self.options.max_iter} was reached")
                self.clock.check()
                self.newton.iteration = len(self.history)
        except Breakdown as failure:
            return Verdict(Status.NUMERICAL_ERROR, str(failure))
        except OutOfTime:
            return Verdict(Status.TIME_LIMIT, f"time_limit={self.options.time_limit:g} s was reached")
        except KeyboardInterrupt:
            return Verdict(Status.INTERRUPTED, "interrupted by the user")
        return Verdict(Status.STALLED, "the method has no further step")

    def _after_feasibility_search(self, verdict: Verdict) -> Verdict:
        """Solve again with c = 0. That problem is bounded, so it gives a feasible point or a Farkas certificate."""
        if len(self.history) > self.options.max_iter or not self.history:
            return (
                verdict
                if verdict.status != Status.UNBOUNDED
                else Verdict(Status.MAX_ITER, "found a ray, but no feasible point")
            )
        self.details["feasibility_search_from"] = len(self.history)
        self.newton.drop_linear_cost()
        self.judge.restart()
        search = self._iterate(until_feasible=True)
        if search.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.INTERRUPTED, Status.TIME_LIMIT):
            return search
        if verdict.status == Status.UNBOUNDED and not self.judge.feasible:
            return Verdict(search.status, f"found a ray, but no feasible point: {search.message}")
        return verdict

    def _nothing_left(self) -> Verdict:
        """Presolve has fixed every variable. Any row that it kept is violated."""
        rows, nothing = self.chain.qp, np.empty(0)
        accuracy = self.judge.measure(Solution(nothing, np.zeros(rows.m), nothing))
        if accuracy.error <= self.options.tol:
            return Verdict(Status.OPTIMAL, "solved by presolve")
        violated = np.sign(np.clip(0.0, rows.row_lower, rows.row_upper))
        return self.judge.infeasible(violated) or Verdict(
            Status.INACCURATE, "presolve fixed every variable, but not within tol"
        )

    def _record(self, point: Point, accuracy: Accuracy) -> None:
        row = {
            "iteration": len(self.history),
            **self._figures(accuracy),
            "mu": point.mu,
            "primal_step": point.steps.primal,
            "dual_step": point.steps.dual,
            "inner_iterations": self.inner.counts.inner_iterations
            - sum(row["inner_iterations"] for row in self.history),
            "operator_products": self.form.operator_products,
            "seconds": self.clock.seconds,
        }
        self.history.append(row)
        if self.on_iteration:
            with self.clock.paused():
                self.on_iteration(row)

    def _figures(self, accuracy: Accuracy) -> Row:
        return vars(accuracy) | {"objective": self.sense * accuracy.objective}


def _crossed_bounds(qp: QP) -> Result | None:
    for kind, lower, upper in (("variable", qp.lower, qp.upper), ("row", qp.row_lower, qp.row_upper)):
        for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
            return Result(
                Status.INFEASIBLE, f"no number lies between the bounds {lower[i]:g} and {upper[i]:g} of {kind} {i}"
            )
    return None
