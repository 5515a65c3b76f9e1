"""One solve records its Newton systems, and other inner solvers then meet the same systems in the same order.

A system is kept as the iterate and the right-hand sides that define it, and not as a matrix. So each solver forms its
own reduction of it, and an operator will do. A corrector starts from the solver's own answer to the system that the
reference's corrector started from.
"""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pipeline.contracts import Direction, InteriorPoint, Method, OuterState, PairingError, Vector
from pipeline.diagnostics.recorder import unseen
from pipeline.linalg.vectors import norm
from pipeline.newton.clock import Clock
from pipeline.newton.directions import Newton
from pipeline.newton.form import Form, Residuals
from pipeline.newton.point import Point
from pipeline.newton.progress import InnerProgress
from pipeline.newton.progress import Task as InnerTask
from pipeline.newton.proximal import Proximal
from pipeline.solver.iterations import NewtonIterations
from pipeline.solver.stage import Outcome, Reason, Row, Stage, Task
from pipeline.solver.stages.interior import Interior, InteriorIterations

TABLE = "replay"
"""The name under which a replay's solves are among its diagnostics."""


class RightHandSide(NamedTuple):
    residuals: Residuals
    r_mu: Vector
    start: int | None
    """The place, at this iterate, of the solve that it corrects."""
    is_predictor: bool


class Linearization(NamedTuple):
    point: Point
    residuals: Residuals
    outer: OuterState
    proximal: Proximal
    sides: list[RightHandSide]


@dataclass
class Tape:
    systems: list[Linearization] = field(default_factory=list)
    history: list[Row] = field(default_factory=list)
    is_proximal: bool = False


class RecordingNewton(Newton):
    tape: Tape
    clock: Clock

    def linearize(self, point: InteriorPoint) -> None:
        super().linearize(point)
        with self.clock.paused():
            point, residuals = deepcopy((self.point, self.residuals))
        self.tape.systems.append(Linearization(point, residuals, self.outer, self.proximal, []))
        self.tape.is_proximal |= self.system.proximal
        self._own_residuals, self._found = self.residuals, list[Direction]()

    def direction(self, r_mu: Vector, start: Direction | None = None, is_predictor: bool = False) -> Direction:
        system = self.tape.systems[-1]
        with self.clock.paused():
            residuals = system.residuals if self.residuals is self._own_residuals else deepcopy(self.residuals)
            system.sides.append(RightHandSide(residuals, r_mu.copy(), self._place_of(start), is_predictor))
        self._found.append(found := super().direction(r_mu, start, is_predictor))
        return found

    def _place_of(self, start: Direction | None) -> int | None:
        """A method may have blended two directions, and then starts from the later one."""
        if start is None:
            return None
        for place, found in enumerate(self._found):
            if found is start or (start.solution is not None and found.solution is start.solution):
                return place
        return len(self._found) - 1 if self._found else None


class RecordingIterations(InteriorIterations):
    newton_kind = RecordingNewton
    newton: RecordingNewton


@dataclass(frozen=True)
class Record(Stage):
    name = "record"

    interior: Interior
    tape: Tape

    def run(self, task: Task, past: Outcome) -> Outcome:
        iterations = RecordingIterations(task, past, self.interior)
        iterations.newton.tape, iterations.newton.clock = self.tape, task.clock
        self.tape.history = iterations.history
        return iterations.outcome()


@dataclass(frozen=True)
class Replay(Stage):
    name = "replay"

    tape: Tape

    def run(self, task: Task, past: Outcome) -> Outcome:
        return ReplayIterations(task, past, self.tape).outcome()


class ReplayingNewton(Newton):
    def resume(self, system: Linearization) -> None:
        self.point, self.residuals, self.outer, self.proximal, _ = system
        self._linearized()


class ReplayIterations(NewtonIterations):
    """Its history is the reference's, with its own costs. It is the `Observer` of its solves, for their residuals."""

    def __init__(self, task: Task, past: Outcome, tape: Tape) -> None:
        super().__init__(task, past)
        setup, form = task.setup, Form(task.chain.qp)
        assert isinstance(setup.method, Method)
        system, policy, is_scaled = setup.newton_system(), setup.method.policy(form.pairs), bool(task.chain.scaling)
        if system.proximal and not tape.is_proximal:
            raise PairingError("system.proximal=true follows the steps that are taken, so the reference needs it too")
        self.newton = ReplayingNewton(form, system, setup.inner(task.clock), self.tol, self.history, policy, is_scaled)
        self.attach(self.newton)
        self.newton.inner.observer = self
        self.tape, self.rows, self.residual = tape, list[Row](), np.nan

    def outcome(self) -> Outcome:
        ending = self.completed(self.follow(self._replayed()))
        table = {key: np.array([row[key] for row in self.rows]) for key in self.rows[0]} if self.rows else None
        return replace(ending, diagnostics={**ending.diagnostics, **({TABLE: table} if table else {})})

    def _replayed(self) -> Iterator[Outcome | None]:
        for iteration, systems in groupby(self.tape.systems, lambda system: system.outer.iteration):
            self.history += [] if iteration == len(self.history) else [self._row([])]  # the start took no solve
            first = len(self.rows)
            for system in systems:
                self._solve_all(system)
            self.history.append(row := self._row(self.rows[first:]))
            if self.task.on_iteration:
                with self.task.clock.paused():
                    self.task.on_iteration(row)
        solves = f"the reference's {len(self.rows):,} systems"
        if capped := self.counts.capped_solves:
            advice = {"advice": "Raise krylov.max_iter, or use a stronger precond."}
            yield Outcome(Reason.MAX_ITER, f"it left {capped:,} of {solves} unsolved", details=advice)
        yield Outcome(Reason.REPLAYED, f"it solved {solves}")

    def _solve_all(self, system: Linearization) -> None:
        """The set-up is charged to the first solve."""
        before, found = self._spent(), list[Direction]()
        self.newton.resume(system)
        setup_seconds = self.task.clock.seconds - before["seconds"]
        for side in system.sides:
            self.newton.residuals, self.residual = side.residuals, np.nan
            start = None if side.start is None else found[side.start]
            found.append(self.newton.direction(side.r_mu, start, side.is_predictor))
            after = self._spent()
            spent = {key: after[key] - before[key] for key in after}
            where = {"outer_iteration": system.outer.iteration, "solve": len(found) - 1, "mu": system.outer.mu}
            self.rows.append(where | spent | {"setup_seconds": setup_seconds, "residual": self.residual})
            before, setup_seconds = after, 0.0

    def _spent(self) -> Row:
        return {
            "inner_iterations": self.counts.inner_iterations,
            "operator_products": self.products(),
            "preconditioner_applications": self.counts.preconditioner_applications,
            "capped": self.counts.capped_solves,
            "seconds": self.task.clock.seconds,
        }

    def _row(self, solves: list[Row]) -> Row:
        reference = self.tape.history[min(len(self.history), len(self.tape.history) - 1)]
        own = {key: sum(solve[key] for solve in solves) for key in ("inner_iterations", "setup_seconds")}
        so_far = {"operator_products": self.products(), "seconds": self.task.clock.seconds}
        return reference | {"iteration": len(self.history)} | own | so_far

    def updated(self) -> None:
        if self.recorder:
            self.recorder.updated()

    def iterated(self, progress: InnerProgress) -> None:
        if self.recorder:
            self.recorder.iterated(progress)

    def solved(self, task: InnerTask, u: Vector) -> None:
        """Each Krylov method has a norm of its own, so the true residual is measured for all alike."""
        with unseen(self.newton.form, self.task.clock):
            self.residual = norm(task.b - self.newton.system @ u) / (norm(task.b) or 1.0)
        if self.recorder:
            self.recorder.solved(task, u)
