"""An inner solve in progress: its task, its matrix as a Krylov method sees it, and its state as a rule sees it."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from pipeline.contracts import (
    Breakdown,
    Direction,
    Fact,
    Iterate,
    KrylovState,
    OuterState,
    Trial,
    Vector,
)
from pipeline.linalg.vectors import norm, stepped
from pipeline.newton.system import Cover, NewtonSystem, Parts, Recover

Observe = Callable[[Vector, Vector], None]


@dataclass
class Task:
    """One right-hand side, and what a solver may want to know about it."""

    b: Vector
    recover: Recover
    start: Vector | None
    """An extended solution for a nearby right-hand side."""
    outer: OuterState
    trial: Callable[["InnerProgress"], Trial]
    is_predictor: bool


class SystemOperator:
    """Implements `contracts.Operator`. Unless `recurs`, an extended vector is the vector itself."""

    def __init__(self, system: NewtonSystem, recurs: bool, observe: Observe | None = None) -> None:
        self.system, self.recurs, self.observe = system, recurs, observe
        self._ends = np.cumsum([system.size, *(system.part_sizes() if recurs else ())])
        self._extended = np.empty(self._ends[-1])
        self._slices = [slice(a, b) for a, b in pairwise(self._ends.tolist())]
        self._parts: Parts = ()

    def __call__(self, u: Vector) -> Vector:
        if self.recurs:
            self._parts = self.system.parts(u)
        product = self.system.assemble(u, self._parts) if self.recurs else self.system @ u
        if self.observe:
            self.observe(u, product)
        return product

    def extend(self, u: Vector) -> Vector:
        return np.concatenate([u, *self._parts], out=self._extended) if self.recurs else u

    @property
    def variables(self) -> int:
        return self.system.qp.n

    def halves(self, u: Vector) -> list[tuple[Vector, Vector]]:
        x, w = u.copy(), u.copy()
        x[self.variables :] = w[: self.variables] = 0
        halves = [
            (self.system.assemble(v, parts), np.concatenate([v, *parts]) if self.recurs else v)
            for v, parts in zip((x, w), self.system.parts_of_halves(x, w), strict=True)
        ]
        if self.observe:
            self.observe(u, halves[0][0] + halves[1][0])
        return halves

    @cached_property
    def constraint_norm(self) -> float:
        """Five steps of the power method on AᵀA, which come within a small factor of ‖A‖₂."""
        form = self.system.form
        v = np.random.default_rng(0).standard_normal(form.n)
        for _ in range(5):
            v = form.AT @ (form.A @ (v / (norm(v) or 1.0)))
        return math.sqrt(norm(v))

    def split(self, extended: Vector) -> tuple[Vector, Parts | None]:
        return extended[: self.system.size], [extended[part] for part in self._slices] or None

    def residual(self, b: Vector, extended: Vector) -> Vector:
        u, parts = self.split(extended)
        product = self.system.assemble(u, parts) if parts else self.system @ u
        return np.subtract(b, product, out=product)

    def zero(self) -> Vector:
        return np.zeros_like(self._extended)


@dataclass
class InnerProgress:
    """Implements `contracts.InnerState`."""

    task: Task
    operator: SystemOperator
    outer: OuterState
    initial: KrylovState
    krylov: KrylovState
    absorption: float
    cover: Cover | None = None
    facts: frozenset[Fact] = frozenset()
    iteration: int = 0
    _trial: Trial | None = None
    _direction: Direction | None = None
    _leftover: Vector = field(init=False)

    @property
    def is_predictor(self) -> bool:
        return self.task.is_predictor

    @property
    def relative_residual(self) -> float:
        return self.krylov.residual_norm / self.initial.residual_norm if self.initial.residual_norm else 0.0

    @property
    def trial(self) -> Trial:
        if self._trial is None:
            self._trial = self.task.trial(weakref.proxy(self))  # a cycle would keep all these vectors alive
        return self._trial

    @property
    def residual(self) -> Vector:
        kept = self.krylov.residual
        return self.operator.residual(self.task.b, self._solution()) if kept is None else kept

    @property
    def point(self) -> Iterate:
        return self.operator.system.point

    @property
    def constraint_norm(self) -> float:
        return self.operator.constraint_norm

    def advance(self, state: KrylovState) -> None:
        if not math.isfinite(state.residual_norm):
            raise Breakdown("the Krylov method produced NaN or infinity")
        self.krylov, self.iteration, self._trial, self._direction = state, self.iteration + 1, None, None

    @property
    def has_direction(self) -> bool:
        return self._direction is not None

    def direction(self) -> Direction:
        if self._direction is None:
            solution = self._solution()
            self._direction = self.task.recover(*self.operator.split(solution))
            self._direction.solution = solution
            if self.absorption:
                self._leftover = self.residual.copy()
                self.operator.system.absorb(self._direction, self._leftover, self.absorption, self.cover)
        return self._direction

    def leftover(self) -> Vector:
        """The residual that a full step along the direction would leave."""
        if not self.absorption:
            return self.residual
        self.direction()
        return self._leftover

    def _solution(self) -> Vector:
        solution = self.krylov.solution()
        if solution is None:
            solution = self.operator.zero()
        return solution if self.task.start is None else stepped(solution, 1.0, self.task.start)
