"""Five components and the common options, with the factories that build more of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pkgutil import resolve_name
from typing import Any, NamedTuple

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
    Trait,
)
from pipeline.contracts.strategy import Strategy
from pipeline.contracts.traits import members
from pipeline.diagnostics.options import Diagnostics
from pipeline.linalg.costs import MAX_INNER_ITERATIONS
from pipeline.newton.clock import Clock
from pipeline.newton.inner import Factorized, Inner, Iterative
from pipeline.newton.plugged import Plugged
from pipeline.newton.smoothed import SmoothingMethod
from pipeline.newton.system import NewtonSystem
from pipeline.pdhg.method import FirstOrderMethod
from pipeline.selection.strategies import offered
from pipeline.solver.options import Options


class BuiltIn(NamedTuple):
    """A built-in choice. Its class is imported only if it is used, as that may compile kernels."""

    target: str
    options: Mapping[str, Any]

    def build(self, clock: Clock, **options: Any) -> Any:
        with clock.paused():
            kind = resolve_name(self.target)
        return kind(**{**self.options, **options})


@dataclass
class Setup:
    options: Options
    factories: Mapping[str, Callable[[], Any]]
    """Of fresh copies of the components below, which hold state."""
    built_in: Mapping[tuple[str, str], BuiltIn]
    """By group and name."""
    method: Method | SmoothingMethod | FirstOrderMethod
    system: System | None = None
    krylov: KrylovMethod | DirectSolver | None = None
    """A first-order method has neither."""
    precond: Preconditioner | None = None
    stop: StoppingRule | None = None
    diagnostics: Diagnostics | None = None

    def again(self, qp: QP, parts: Mapping[str, Any] | None = None, **options: Any) -> "Setup":
        """Fresh components, or these `parts`, for a further solve. If they do not suit `qp`: `PairingError`."""
        parts = {group: make() for group, make in self.factories.items()} | dict(parts or {})
        facts = qp.facts().union(*(part.gives for part in parts.values()))
        for need in (need for part in parts.values() for need in part.needs):
            if facts.isdisjoint(members(need)):
                raise PairingError(f"an auxiliary problem lacks {members(need)[0].phrase}")
        return Setup(replace(self.options, **options), self.factories, self.built_in, **parts)

    @property
    def is_automatic(self) -> bool:
        return self.krylov is not None and Trait.AUTOMATIC in self.krylov.gives

    def uses_structure(self, qp: QP) -> bool:
        parts = (self.precond, self.krylov if isinstance(self.krylov, KrylovMethod) else None)
        return any(part is not None and part.uses_structure(qp) for part in parts)

    def transforms(self, qp: QP) -> dict[str, bool]:
        """Whether `presolve` and `scaling` are on."""
        wanted = {"presolve": self.options.presolve, "scaling": self.options.scaling}
        is_structured = self.uses_structure(qp)
        for option in filter(wanted.get, wanted):
            if not qp.has_entries:
                raise PairingError(f"{option}=true needs explicit matrices Q and A (not operators)")
            if is_structured:
                raise PairingError(f"{option}=true would destroy the structure that the preconditioner uses")
        default = qp.has_entries and not (is_structured or (self._may_select() and offered(qp)))
        return {option: default if value is None else value for option, value in wanted.items()}

    def newton_system(self) -> NewtonSystem:
        assert self.system is not None
        return self.system if isinstance(self.system, NewtonSystem) else Plugged(self.system)

    def inner(self, clock: Clock) -> Inner:
        assert self.krylov is not None
        if isinstance(self.krylov, KrylovMethod):
            return self._iterative(clock)
        if Trait.AUTOMATIC in self.krylov.gives:
            build = partial(self._built, clock) if self._may_select() else None
            return self.krylov.selector(build, clock, bool(build) and Trait.FORCING in self.method.gives)  # type: ignore[attr-defined]
        self.krylov.seed(self.options.seed)
        return Factorized(self.krylov)

    def details(self) -> dict[str, Any]:
        parts = ((group, part) for group, part in vars(self).items() if isinstance(part, Component))
        details = {f"{group}.{key}": value for group, part in parts for key, value in part.details().items()}
        return {"choices" if key == "krylov.choices" else key: value for key, value in details.items()}

    def _may_select(self) -> bool:
        is_free = isinstance(self.method, Method) and not (self.diagnostics or self.precond)
        return is_free and self.is_automatic

    def _iterative(self, clock: Clock) -> Iterative:
        assert isinstance(self.krylov, KrylovMethod) and self.precond is not None and self.stop is not None
        rng, facts = np.random.default_rng(self.options.seed), frozenset((*self.method.gives, *self.precond.gives))
        return Iterative(self.krylov, self.precond, self.stop, clock, rng, facts=facts)

    def _built(self, clock: Clock, qp: QP, strategy: Strategy) -> tuple[NewtonSystem, Iterative]:
        """The proximal terms bound the extreme eigenvalues, which only the augmented system does without."""
        choices: dict[str, tuple[str, dict[str, Any]]] = {
            "system": (strategy.system, {} if strategy.system == "augmented" else {"proximal": True}),
            "krylov": (strategy.krylov, {"max_iter": MAX_INNER_ITERATIONS}),
            "precond": (strategy.precond, dict(strategy.precond_options)),
            "stop": ("auto", {}),
        }
        other = self.again(
            qp, {group: self.built_in[group, name].build(clock, **own) for group, (name, own) in choices.items()}
        )
        return other.newton_system(), other._iterative(clock)
