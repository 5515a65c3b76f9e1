"""The iterations on an NLP: they end where the first-order conditions hold for the user's own functions."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pipeline.contracts import NLP, QP, PairingError, Result
from pipeline.contracts.stall import Stall
from pipeline.linalg.vectors import largest
from pipeline.newton.functions import NonlinearForm, NonlinearPoint
from pipeline.newton.inertia import NoStep
from pipeline.newton.nonlinear import NonlinearMethod, NonlinearNewton
from pipeline.newton.restoration import LocallyInfeasible, Restoration
from pipeline.solver.driver import NEARLY, auxiliary, drive_within
from pipeline.solver.iterations import NewtonIterations
from pipeline.solver.report import reported
from pipeline.solver.saddles import Saddles
from pipeline.solver.setup import Setup
from pipeline.solver.stage import FAILED, Outcome, Reason, Stage, Task
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.nonconvex import SADDLE
from pipeline.solver.stages.polish import Polish
from pipeline.solver.stages.trivial import Trivial
from pipeline.verify.accuracy import Accuracy, Candidate, error_of
from pipeline.verify.derivatives import check_derivatives
from pipeline.verify.first_order import Evaluation, FirstOrder

DIVERGED = 1e15
"""The growth of x from which a run is given up."""
PATIENCE = 15
"""Iterations that may pass without progress, near a solution or without a move."""
LONGEST_LEARNING = 100
"""BFGS gets one more for each variable, up to this, as its gradients do not fall steadily while it learns."""
FEASIBLE, LEVEL = 1e-5, 1e-7
"""In ranking the iterates: the violation that is overlooked, and the relative difference in the objective that is."""
JAM, RESTARTS = 8, 2
"""The tiny steps in a row that count as a failure, and the fresh starts that are made from one feasible point."""


class Nonlinear(Stage):
    name = "interior"

    def run(self, task: Task, past: Outcome) -> Outcome:
        return NonlinearIterations(task, past).outcome()


class NonlinearIterations(NewtonIterations):
    """The method runs until it has no acceptable step. Feasibility is then restored, and it starts again."""

    point: NonlinearPoint
    best_point: NonlinearPoint
    has_gone_back = False

    def __init__(self, task: Task, past: Outcome) -> None:
        super().__init__(task, past)
        setup, nlp, qp = task.setup, task.problem, task.verifier.qp
        assert isinstance(setup.method, NonlinearMethod) and isinstance(nlp, NLP)
        self.nlp, self.method = nlp.starting_at(task.start.x) if task.start else nlp, setup.method
        _refuse_idle_options(setup, self.method, nlp)
        self.conditions, self.transforms = FirstOrder(self.nlp), setup.transforms(qp)
        if self.method.check_derivatives:
            with task.clock.paused():
                check_derivatives(self.nlp, self.conditions.start.x, self.conditions.units)
        form = NonlinearForm(self.conditions.start, self.conditions.row_sizes if self.transforms["scaling"] else None)
        parts = form, setup.newton_system(), setup.inner(task.clock), self.tol, self.history
        self.newton = newton = NonlinearNewton(
            *parts, self.method.policy(form.pairs), self.conditions, self.method.memory
        )
        self.attach(newton)
        newton.solve_qp = self._subproblem
        # The estimate solves a system without the Hessian, for which structured preconditioners are not made.
        is_structured = any(item.describes_rows for item in qp.structure)
        newton.estimates_multipliers = not (is_structured or setup.uses_structure(qp))
        self.restoration, self.saddles = Restoration(newton), Saddles(newton, task.options)
        self.subproblems: Counter[str] = Counter()
        if task.start and (task.start.y.any() or task.start.z.any()):
            newton.resume(task.start)

    def outcome(self) -> Outcome:
        ending = self.follow(self._minimized())
        details = self.newton.details() | {
            "presolve": self.transforms["presolve"] and self.method.solves_qps,
            "hessian": "exact" if self.nlp.has_hessian else "limited-memory BFGS",
            "restoration_iterations": self.restoration.iterations,
            "saddle_points": len(self.saddles.objectives),
        }
        has_failed = ending.reason in FAILED and error_of(self.best) > NEARLY * self.tol
        if (has_failed or ending.reason in (Reason.MAX_ITER, Reason.DEAD_END)) and not self.counts.capped_solves:
            first = "Raise max_iter, or try" if ending.reason is Reason.MAX_ITER else "Try"
            details["advice"] = f"{first} method.check_derivatives=true, another x0, or a looser tol."
        return self.completed(replace(ending, counts=self.subproblems, details=details | dict(ending.details)))

    def _minimized(self) -> Iterator[Outcome]:
        while (ending := self.follow(self._tests())).reason is Reason.CONVERGED:
            if final := self.saddles.review(self.point, ending):
                yield final
            if len(self.history) > self.task.options.max_iter:
                yield Outcome(Reason.MAX_ITER, SADDLE)
            self.best = None  # no later point is compared with a saddle
        yield ending

    def _tests(self) -> Iterator[Outcome | None]:
        self.stall = Stall(0.9)
        try:
            yield from map(self._test, self._iterates())
        except LocallyInfeasible as end:
            advice = "Check the constraints, or try another x0: a feasible point may lie elsewhere."
            yield self._dead_end(
                f"ended at a point of local infeasibility: {end}", advice=advice, locally_infeasible=True
            )
        except NoStep as end:
            yield self._stalled(str(end))

    def _iterates(self) -> Iterator[NonlinearPoint]:
        newton, restarts, failed_at = self.newton, 0, 0
        while True:
            try:
                jam = Stall()  # steps that stay tiny away from the constraints will not reach them
                for point in self.method.iterates(newton):
                    assert isinstance(point, NonlinearPoint)
                    yield point
                    is_tiny = point.steps.primal < 1e-3 and self.candidate.accuracy.primal_residual > self.tol
                    if jam.idle(has_gained=not is_tiny) >= JAM:
                        raise NoStep("the steps stay short")
                return
            except NoStep:
                if not self.history:
                    raise
                if is_infeasible := self.conditions.primal_residual(self.point.at) > self.tol:
                    yield from self._restored()
                    restarts = 0
                elif (restarts := restarts + 1 if len(self.history) <= failed_at + 2 else 1) > RESTARTS:
                    raise
                failed_at = len(self.history)
            newton.restart_at(self.point.x, has_moved=is_infeasible)
            self._correct_estimate(self.candidate)

    def _restored(self) -> Iterator[NonlinearPoint]:
        """Local infeasibility is not believed, the first time, if an earlier iterate was far nearer to feasibility."""
        try:
            yield from self.restoration.iterates(self.point)
        except LocallyInfeasible:
            best, violation = self.best or self.candidate, self.candidate.accuracy.primal_residual
            if self.has_gone_back or best.accuracy.primal_residual > violation / 2:
                raise
            self.has_gone_back, self.restoration.goal = True, np.inf
            self.point = self.newton.form.centred(best.solution.x, self.newton.target, 1e-12)
            if best.accuracy.primal_residual > self.tol:
                yield from self.restoration.iterates(self.point)

    def _test(self, point: NonlinearPoint) -> Outcome | None:
        last = self.point if self.history else point
        self.point, self.candidate = point, self._measured(point)
        self.record(accuracy := self.candidate.accuracy, point.mu, point.steps, point.x.copy)
        if accuracy.error <= self.tol:
            return self._converged()
        if largest(point.x) > DIVERGED * max(1.0, largest(self.nlp.start)):
            message = "the iterates diverge, so the problem may be unbounded"
            return self._dead_end(message, advice="Look for a missing bound or constraint.")
        has_gained = _has_gained(last, point, accuracy, self.tol)
        idle = self.stall.idle(accuracy.error, has_gained=has_gained)
        self.newton.tighten(1e-8 * self.tol)
        patience = PATIENCE + (0 if self.nlp.has_hessian else min(self.nlp.n, LONGEST_LEARNING))
        return self._stalled(f"no progress in {patience} iterations") if idle >= patience else None

    def _measured(self, point: NonlinearPoint) -> Candidate:
        conditions, solution = self.conditions, self.newton.form.solution(point)
        y, z = conditions.rows.admissible(solution.y), conditions.variables.admissible(solution.z)
        accuracy = conditions.measure(point.at, y, z, self.newton.hessian)
        candidate = Candidate(solution._replace(y=y, z=z), accuracy)
        if accuracy.error <= self.tol:  # a status rests on this point alone
            candidate = self._confirmed(candidate, point.at)
            self._correct_estimate(candidate)
        if not self.best or candidate.accuracy.error <= self.tol or _is_better(candidate, self.best, self.tol):
            self.best, self.best_point = candidate, point
        return candidate

    def _confirmed(self, candidate: Candidate, at: Evaluation, is_stuck: bool = False) -> Candidate:
        """Measured with the Hessian at this very point."""
        x, y, z = candidate.solution
        return candidate._replace(accuracy=self.conditions.measure(at, y, z, self.saddles.hessian(x, y), is_stuck))

    def _correct_estimate(self, candidate: Candidate) -> None:
        """A Hessian that was differenced for a test replaces the quasi-Newton estimate, which has misled."""
        (x, y, _), newton = candidate.solution, self.newton
        is_feasible = candidate.accuracy.primal_residual <= self.tol
        if newton.estimate and is_feasible and (H := self.saddles.hessian(x, y)) is not None:
            newton.estimate.adopt(H.toarray())
            newton.previous = newton.form.at(x)

    def _stalled(self, message: str) -> Outcome:
        """The best point may yet pass the test that applies once rounding errors prevent further steps."""
        if self.best:
            stuck = self._confirmed(self.best, self.best_point.at, is_stuck=True)
            if stuck.accuracy.error <= self.tol:
                self.best, self.point = stuck, self.best_point
                return self._converged()
        return Outcome(Reason.STALLED, message)

    def _converged(self) -> Outcome:
        return Outcome(Reason.CONVERGED, f"the first-order conditions hold to {self.tol:g}")

    def _dead_end(self, message: str, **details: object) -> Outcome:
        """The result is then the last iterate, which shows what went wrong."""
        self.best = self.candidate
        return Outcome(Reason.DEAD_END, message, details=details)

    def _subproblem(self, qp: QP) -> Result:
        task, tol = self.task, max(0.1 * self.tol, 1e-12)
        method = task.setup.built_in["method", "mehrotra"].build(task.clock)
        setup = task.setup.again(qp, {"method": method}, tol=tol, max_iter=60, nonconvex=False)
        found = drive_within(within := auxiliary(task, qp, setup), (Trivial(), Interior(), Polish()))
        self.subproblems += found.counts
        return reported(within, found, setup.transforms(qp))


def _is_better(new: Candidate, old: Candidate, tol: float) -> bool:
    """Nearly feasible points rank by their objective, or by their error where that is level; others by violation."""
    ours, theirs = new.accuracy, old.accuracy
    if (violation := max(ours.primal_residual, theirs.primal_residual)) > max(FEASIBLE, tol):
        return ours.primal_residual < theirs.primal_residual
    # To first order, a violation lowers the objective by its product with the multipliers.
    level = LEVEL * abs(theirs.objective) + 2 * violation * np.abs(new.solution.y).sum()
    if abs(ours.objective - theirs.objective) <= level:
        return ours.error < theirs.error
    return ours.objective < theirs.objective


def _has_gained(last: NonlinearPoint, point: NonlinearPoint, accuracy: Accuracy, tol: float) -> bool:
    """Whether a step did more than wander within rounding errors, even if the residuals do not show it."""
    if accuracy.error > NEARLY * tol and (point.s.size or point.y.size):
        return largest(point.x - last.x) > 1e-14 * largest(point.x)
    return last.at.objective - point.at.objective > 1e-12 * abs(last.at.objective)


def _refuse_idle_options(setup: Setup, method: NonlinearMethod, nlp: NLP) -> None:
    options, has_hessian = setup.options, nlp.has_hessian
    if options.termination != "relative":
        raise PairingError(f"termination={options.termination} is a test for QPs, and does not apply to an NLP")
    if options.presolve and not method.solves_qps:
        raise PairingError("presolve=true applies to QPs, and so to an NLP only with method=sqp")
    if setup.diagnostics and method.solves_qps:
        raise PairingError("diagnostics cannot record the subproblems of method=sqp: use method=barrier")
    if method.memory and has_hessian:
        raise PairingError("method.memory has no effect, as the problem has a hessian")
    if options.nonconvex and not has_hessian:
        raise PairingError("nonconvex=true insists on a second-order check, which needs a hessian")
