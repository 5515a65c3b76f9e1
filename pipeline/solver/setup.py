"""Five components and the common options."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pipeline.contracts import (
    QP,
    Component,
    DirectSolver,
    KrylovMethod,
    Method,
    PairingError,
    Preconditioner,
    StoppingRule,
    System,
)
from pipeline.diagnostics.options import Diagnostics
from pipeline.krylov.auto import AutoSolver
from pipeline.krylov.courses import control_courses
from pipeline.krylov.perturbed import Perturbed
from pipeline.krylov.pilot import Pilot
from pipeline.newton.clock import Clock
from pipeline.newton.inner import Factorized, Inner, Iterative
from pipeline.newton.plugged import Plugged
from pipeline.newton.smoothed import SmoothingMethod
from pipeline.newton.system import NewtonSystem
from pipeline.solver.options import Options


@dataclass
class Setup:
    options: Options
    method: Method | SmoothingMethod
    system: System
    krylov: KrylovMethod | DirectSolver
    precond: Preconditioner | None = None
    stop: StoppingRule | None = None
    diagnostics: Diagnostics | None = None
    another: Callable[[QP], "Setup"] | None = None
    """Builds the same components afresh for an auxiliary problem, or raises `PairingError`."""
    variant: Callable[[QP, dict[str, dict[str, Any]]], "Setup"] | None = None
    """The same, with other choices and options for some groups."""
    start: Any = None
    """An earlier `Result`, or a vector x, to start from."""

    def transforms(self, qp: QP, option: str) -> bool:
        """Whether `presolve` or `scaling` is on."""
        wanted = getattr(self.options, option)
        structured = self.precond is not None and self.precond.uses_structure(qp)
        if wanted and not qp.has_entries:
            raise PairingError(f"{option}=true needs the entries of Q and A, not only their products")
        if wanted and structured:
            raise PairingError(f"{option}=true would destroy the structure that the preconditioner uses")
        structured = structured or (self._may_change_course() and bool(control_courses(qp)))
        return qp.has_entries and not structured if wanted is None else wanted

    def newton_system(self) -> NewtonSystem:
        return self.system if isinstance(self.system, NewtonSystem) else Plugged(self.system)

    def inner(self, clock: Clock) -> Inner:
        if isinstance(self.krylov, AutoSolver):
            return Pilot(self.krylov, partial(self._course, clock) if self._may_change_course() else None, clock)
        if isinstance(self.krylov, Perturbed):
            self.krylov.rng = np.random.default_rng(self.options.seed)
        return Factorized(self.krylov) if isinstance(self.krylov, DirectSolver) else self._iterative(clock)

    def details(self) -> dict[str, Any]:
        parts = ((group, part) for group, part in vars(self).items() if isinstance(part, Component))
        details = {f"{group}.{key}": value for group, part in parts for key, value in part.details().items()}
        return {"choices" if key == "krylov.choices" else key: value for key, value in details.items()}

    def _may_change_course(self) -> bool:
        is_free = self.variant and isinstance(self.method, Method) and not (self.diagnostics or self.precond)
        return bool(is_free) and isinstance(self.krylov, AutoSolver)

    def _iterative(self, clock: Clock) -> Iterative:
        assert isinstance(self.krylov, KrylovMethod) and self.precond is not None and self.stop is not None
        rng, facts = np.random.default_rng(self.options.seed), frozenset((*self.method.gives, *self.precond.gives))
        return Iterative(self.krylov, self.precond, self.stop, clock, rng, facts=facts)

    def _course(self, clock: Clock, qp: QP, settings: dict[str, dict[str, Any]]) -> tuple[NewtonSystem, Iterative]:
        assert self.variant is not None
        other = self.variant(qp, settings)
        return other.newton_system(), other._iterative(clock)
