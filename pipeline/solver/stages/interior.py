"""The iterations of an interior point method: measure, test, step."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.contracts import Method, Steps, Trait
from pipeline.contracts.stall import Stall
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form
from pipeline.newton.point import Point
from pipeline.newton.start import warm_start
from pipeline.solver.estimates import NEAR, Estimates
from pipeline.solver.iterations import NewtonIterations
from pipeline.solver.stage import FAILED, SOLVED, Outcome, Path, Reason, Stage, Task
from pipeline.solver.stages.polish import EarlyPolish, is_polished
from pipeline.solver.termination import WEAKER_TESTS, Divergence, converged
from pipeline.verify.accuracy import Accuracy, Candidate

CRAWL, CRAWL_PATIENCE = 0.74, 8
"""A warm start is given up if so many steps leave over this share of the infeasibility: a cold one is then quicker."""


@dataclass(frozen=True)
class Interior(Stage):
    name = "interior"

    start: Callable[[Task, Form], Point | None] | None = None
    """May give a point in place of the method's own start."""
    takes_shortcuts: bool = True
    """Whether Qx may be recurred, and an early polish end the iterations."""
    primal_regularization: float | None = None
    """In place of the default, but not of the user's."""

    def run(self, task: Task, past: Outcome) -> Outcome | None:
        is_open = task.chain.qp.n and past.reason in (Reason.UNCHANGED, *FAILED)
        return InteriorIterations(task, past, self).outcome() if is_open else None


class InteriorIterations(NewtonIterations):
    newton_kind = Newton
    best_point: Point | None = None

    def __init__(self, task: Task, past: Outcome, stage: Interior) -> None:
        super().__init__(task, past)
        setup, form = task.setup, Form(task.chain.qp)
        assert isinstance(setup.method, Method)
        self.stage, self.method, system = stage, setup.method, setup.newton_system()
        if system.primal_regularization is None:
            system.primal_regularization = stage.primal_regularization
        is_costly = not (form.m or form.qp.has_entries)  # Q is an operator, and its product is all of a pass
        form.recurs = stage.takes_shortcuts and is_costly and Trait.RECURRED_PRODUCTS in self.method.gives
        policy, is_scaled = self.method.policy(form.pairs), bool(task.chain.scaling)
        self.newton = self.newton_kind(form, system, setup.inner(task.clock), self.tol, self.history, policy, is_scaled)
        self.attach(self.newton)
        self.latest: deque[Point] = deque(maxlen=3 if is_polished(task) else 1)
        self.estimates, self.early = Estimates(task, self.newton), EarlyPolish(task) if stage.takes_shortcuts else None

    def outcome(self) -> Outcome:
        ending = self.follow(self._from_start())
        if ending.reason not in SOLVED:
            for solution in self.estimates.kept.values():
                self.consider(self.task.measure(solution))
        if self.task.start:
            ending = replace(ending, details={"start": "warm", **ending.details})
        return self.completed(ending, path=self._path())

    def tests(self) -> Iterator[Outcome | None]:
        task, newton = self.task, self.newton
        self.divergence, self.stall, crawl, left = (
            Divergence(task, newton.verifier),
            Stall(0.9, self.tol),
            Stall(CRAWL),
            1.0,
        )
        for point in map(Point.of, self.method.iterates(newton)):
            self.latest.append(point)
            accuracy = self.estimates.of(point) or self._measured(point)
            self.record(accuracy, point.mu, point.steps, partial(task.chain.restore_primal, point.x))
            yield self._converged(point, accuracy) or self.certified(point, accuracy) or self.stalled(point, accuracy)
            if self.early and (polished := self.early.attempt(self._path())):
                self.record(self.consider(polished), 0.0, Steps(1.0, 1.0), polished.solution.x.copy)
                yield Outcome(Reason.POLISHED, details={"polished": True})
            left *= max(1 - min(point.steps), 0.5)
            if task.start and crawl.idle(left) >= CRAWL_PATIENCE:
                yield Outcome(Reason.STALLED, "its steps stayed short")
            newton.tighten(1e-8 * self.tol)

    def certified(self, point: Point, accuracy: Accuracy) -> Outcome | None:
        return self.divergence.certificate(
            point, accuracy.error, bool(self.feasible) or "feasible" in self.estimates.kept
        )

    def stalled(self, point: Point, accuracy: Accuracy, has_gained: bool = False) -> Outcome | None:
        """A falling μ is no progress once it is negligible beside the objective. Exact steps then get less time."""
        newton, patience = self.newton, self.newton.policy.patience
        is_open = point.mu * newton.pairs > self.tol * newton.verifier.objective(point.x, point.products.Qx)[1]
        if newton.is_exact and newton.pairs and not is_open:
            patience //= 3
        figures = accuracy.primal_residual, accuracy.dual_residual, accuracy.gap, point.mu if is_open else np.inf
        idle = self.stall.idle(*figures, has_gained=has_gained)
        return Outcome(Reason.STALLED, f"no progress in {patience} iterations") if idle >= patience else None

    def _from_start(self) -> Iterator[Outcome | None]:
        task, form = self.task, self.newton.form
        if task.start:
            self.newton.restart_from(warm_start(form, task.chain.carry(task.start)))
        elif self.stage.start and (point := self.stage.start(task, form)):
            self.newton.restart_from(point)
        yield from self.tests()

    def _measured(self, point: Point) -> Accuracy:
        """On the original problem. No status rests on a recurred product."""
        form = self.newton.form
        candidate = self.task.measure(form.solution(point), point.products)
        if point.age and candidate.accuracy.gap <= NEAR * self.tol:
            point.products, point.age = form.multiply(point.x, point.y), 0
            candidate = self.task.measure(form.solution(point), point.products)
        if self.estimates.kept and not self.best:  # these figures cannot be compared with the estimates before them
            self.stall = Stall(0.9, self.tol)
        self.consider(candidate)
        if self.best is candidate and self.history:  # a starting point shows no active set
            self.best_point = point
        self.candidate: Candidate = candidate
        return candidate.accuracy

    def _converged(self, point: Point, accuracy: Accuracy) -> Outcome | None:
        ending = converged(self.task, accuracy, lambda: WEAKER_TESTS[self.task.options.termination](self.newton, point))
        if ending and ending.reason is Reason.WEAKER_TEST:
            self.best = self.candidate
        return ending

    def _path(self) -> Path:
        return Path(self.task.setup, self.newton, self.latest, self.best_point)
