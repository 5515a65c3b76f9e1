"""One solve with the Newton system: a factorization, or a Krylov method under a stopping rule. All counting is here."""

from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from pipeline.contracts import (
    QP,
    Direction,
    DirectSolver,
    Fact,
    KrylovMethod,
    OuterState,
    Preconditioner,
    StoppingRule,
    Trait,
    Vector,
)
from pipeline.linalg.meter import phase, spend, timed
from pipeline.newton.clock import Clock
from pipeline.newton.progress import InnerProgress, SystemOperator, Task
from pipeline.newton.system import NewtonSystem


@dataclass
class Counts:
    inner_iterations: int = 0
    preconditioner_applications: int = 0
    inner_solves: int = 0
    capped_solves: int = 0
    """Those that ended at `krylov.max_iter`, not by their rule."""


class Observer(Protocol):
    """Looks on without changing anything: the diagnostics."""

    def updated(self) -> None: ...
    def iterated(self, progress: InnerProgress) -> None: ...
    def solved(self, task: Task, u: Vector) -> None: ...


class SolverChanged(Exception):
    """The inner solver has given way to another, which must be brought up to date and asked again."""


class Inner(Protocol):
    counts: Counts
    observer: Observer | None

    @property
    def is_exact(self) -> bool: ...
    @property
    def spare_solves(self) -> int: ...
    def steer(self, system: NewtonSystem, outer: OuterState) -> NewtonSystem:
        """The system on which it works at this point, given the one that it had."""

    def update(self, system: NewtonSystem) -> None: ...
    def solve(self, task: Task) -> Direction: ...


class Steady:
    """An inner solver that keeps its system."""

    spare_solves = 0

    def steer(self, system: NewtonSystem, outer: OuterState) -> NewtonSystem:
        return system


@dataclass
class Iterative(Steady):
    krylov: KrylovMethod
    precond: Preconditioner
    stop: StoppingRule
    clock: Clock
    rng: np.random.Generator
    counts: Counts = field(default_factory=Counts)
    observer: Observer | None = None
    lean: bool = False
    """Do not recur the by-products. A trial point then costs products, so the rule is asked less often."""
    product_work: float = 0.0
    facts: frozenset[Fact] = frozenset()
    operator: SystemOperator = field(init=False)
    qp: QP = field(init=False)
    keeps_residual: bool = field(init=False)
    """Whether the Krylov method's own residual stands in for the by-products, which are far longer."""
    _last: tuple[Vector | None, Vector] | None = None
    """The latest solution u, and Ku by that residual."""

    is_exact = False

    def update(self, system: NewtonSystem) -> None:
        with phase("preconditioner"):
            if not hasattr(self, "operator"):
                self.precond.setup(system, self.rng)
                looks = self.stop.uses_trial and not self.lean
                self.keeps_residual = looks and not self.stop.uses_infeasibility and self.krylov.keep_residual()
                observes = getattr(self.precond.observe, "__func__", None) is not Preconditioner.observe
                recurs = looks and not self.keeps_residual and Trait.EXTERNAL not in self.krylov.gives
                self.operator = SystemOperator(system, recurs, partial(_observe, self.precond) if observes else None)
            elif system.qp is not self.qp:  # an NLP has moved on
                self.precond.renew(system, self.rng)
            self.qp, self._last = system.qp, None
            self.precond.update(system)
            self.krylov.update(system)
        if self.observer:
            self.observer.updated()

    def solve(self, task: Task) -> Direction:
        states = self.krylov.iterates(self.operator, self._first_residual(task), self._precondition)
        initial = next(states)
        cover = self.precond.cover if self.precond.uses_basis else None
        absorbs = not task.is_predictor and self.operator.system.can_absorb(cover)
        absorption, next_look = self.stop.absorption if absorbs else 0.0, 0
        progress = InnerProgress(task, self.operator, task.outer, initial, initial, absorption, cover, self.facts)
        self.counts.inner_solves += 1
        self.stop.start(progress)
        is_external = Trait.EXTERNAL in self.krylov.gives
        for state in states:
            self.counts.inner_iterations += 1
            self.clock.check()
            spend(self.product_work)
            if is_external:  # its work is not seen here, and is taken as one product and one application
                self.counts.preconditioner_applications += 1
                self.operator.system.form.count_product()
            progress.advance(state)
            if self.observer:
                self.observer.iterated(progress)
            if progress.iteration >= next_look and self.stop.done(progress):
                break
            if self.lean and progress.has_direction:
                next_look = progress.iteration + 3 + progress.iteration // 5
            if progress.iteration >= self.krylov.max_iter:
                self.counts.capped_solves += 1
                break
        self.precond.solved(progress.iteration)
        direction = progress.direction()
        if self.keeps_residual:
            self._last = direction.solution, task.b - progress.residual
        if self.observer and direction.solution is not None:
            self.observer.solved(task, self.operator.split(direction.solution)[0])
        return direction

    def _first_residual(self, task: Task) -> Vector:
        if task.start is None:
            return task.b
        if self._last and task.start is self._last[0]:
            return task.b - self._last[1]
        return self.operator.residual(task.b, task.start)

    @timed("preconditioner")
    def _precondition(self, r: Vector) -> Vector:
        self.counts.preconditioner_applications += 1
        z = np.ascontiguousarray(self.precond.apply(r), dtype=float)
        return z.copy() if np.may_share_memory(z, r) else z


@timed("preconditioner")
def _observe(precond: Preconditioner, v: Vector, Kv: Vector) -> None:
    """The Krylov method goes on with both arrays, so the preconditioner sees them read-only."""
    v, Kv = v.view(), Kv.view()
    v.flags.writeable = Kv.flags.writeable = False
    precond.observe(v, Kv)


@dataclass
class Factorized(Steady):
    solver: DirectSolver
    counts: Counts = field(default_factory=Counts)
    observer: Observer | None = None
    qp: QP | None = None

    is_exact = True

    def update(self, system: NewtonSystem) -> None:
        with phase("factorization"):
            if self.qp and system.qp is not self.qp:  # an NLP has moved on
                self.solver.renew(system)
            self.qp = system.qp
            self.solver.update(system)
        if self.observer:
            self.observer.updated()

    def solve(self, task: Task) -> Direction:
        self.counts.inner_solves += 1
        with phase("factorization"):
            u = self.solver.solve(task.b)
        if self.observer:
            self.observer.solved(task, u)
        return task.recover(u, None)
