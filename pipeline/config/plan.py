"""Settings, checked and completed, with the problem and the solver that they describe."""

import copy
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.config.acceleration import require_acceleration, suits_acceleration
from pipeline.config.built_in import built_in
from pipeline.config.catalogue import SOLVER_GROUPS, Catalogue, suggest
from pipeline.config.compose import Settings
from pipeline.config.options import checked, factory, instantiate
from pipeline.config.pairing import Choice, Pairing
from pipeline.config.peering import changed_defaults, named_peer, require_suited
from pipeline.config.recipes import recipes, verifier_for
from pipeline.config.sifting import require_sifting
from pipeline.contracts import NLP, QP, Fact, InputError, PairingError, Problem, Result, Trait
from pipeline.contracts.errors import within_memory
from pipeline.diagnostics.options import Diagnostics
from pipeline.peers.referee import Referee
from pipeline.solver.options import Options
from pipeline.solver.solver import Solver
from pipeline.solver.stage import OnIteration

MAX_ITER, NONLINEAR_MAX_ITER = 200, 3000
"""Where `max_iter` is null. Steps along a curved valley, and quasi-Newton steps, are many and cheap."""


@dataclass
class Plan:
    """One run, ready to start. Components hold state, so a plan solves once."""

    settings: Settings
    """Every choice and option; a group that the run does not use is None. Planning them again gives the same run."""
    assemble: Callable[[], Solver | Referee]
    problem: Problem | None
    built: QP | NLP | None

    @cached_property
    def solver(self) -> Solver | Referee:
        return self.assemble()

    def start_from(self, start: Any) -> None:
        """An earlier result or a vector, or None for the method's own start."""
        if not isinstance(self.solver, Referee):
            self.solver.start = start
        elif start is not None:
            raise InputError(f"start cannot take effect with peer={self.solver.name}, which makes its own start")

    def solve(self, qp: QP | NLP, on_iteration: OnIteration, on_note: Callable[[str], None] | None) -> Result:
        """`on_note` is told of the work that has no iterations. A peer shows neither."""
        if not isinstance(self.solver, Referee):
            self.solver.on_note = on_note
        result = self.solver.solve(qp, on_iteration)
        result.settings = self.settings
        result.attach(qp)
        return result

    def qp(self) -> QP | NLP:
        """The problem, generated or read at the first call."""
        if self.built is None:
            assert self.problem is not None
            self.built = build(self.problem, self.solver.options.seed)
        return self.built


def plan(settings: Settings, catalogue: Catalogue, qp: QP | NLP | None = None) -> Plan:
    """Raise `InputError` for a bad value and `PairingError` for a bad pairing. A `qp` replaces the `problem` group."""
    options = common_options(settings)
    diagnostics = Diagnostics(**checked(Diagnostics, settings["diagnostics"], "diagnostics."))
    _check_preferences(settings["prefer"], catalogue)
    if "_name_" in (named := settings.get("krylov") or {}) and (krylov := Choice("krylov", named, catalogue)).loads:
        krylov.component.launch()  # now if possible, so that only one MPI rank builds the problem
    problem = None
    if qp is None:
        problem = chosen_problem(settings, catalogue)
        facts = problem.outline()
        if facts is None:
            qp = build(problem, options.seed)
    else:
        settings = settings | {"problem": None}
    facts = qp.facts() if qp else facts or ()
    if peer := named_peer(settings, catalogue):
        require_suited(peer, settings, facts)
        referee = _referee(settings, catalogue, facts, options, diagnostics)
        return Plan(settings | dict.fromkeys(SOLVER_GROUPS), referee, problem, qp)
    if settings["max_iter"] is None and Trait.NONLINEAR in facts:
        options = replace(options, max_iter=NONLINEAR_MAX_ITER)
    settings = settings | {"max_iter": options.max_iter}
    resolved, assemble = _own(settings, catalogue, facts, options, diagnostics)
    return Plan(copy.deepcopy(resolved), assemble, problem, qp)


def _referee(
    settings: Settings, catalogue: Catalogue, facts: Collection[Fact], options: Options, diagnostics: Diagnostics
) -> Callable[[], Referee]:
    name, make = settings["peer"]["_name_"], factory("peer", settings["peer"], catalogue)
    max_iter = None if settings["max_iter"] is None else options.max_iter
    defaults = settings | changed_defaults(settings) | {"peer": None}
    _, ours = _own(defaults, catalogue, facts, common_options(defaults), diagnostics)
    return lambda: Referee(options, name, make(), max_iter, ours, verifier_for)


def _own(
    settings: Settings, catalogue: Catalogue, facts: Collection[Fact], options: Options, diagnostics: Diagnostics
) -> tuple[Settings, Callable[[], Solver]]:
    """The settings with all five groups chosen, and what puts their components together."""
    if options.accelerate is None and suits_acceleration(settings, facts):
        settings, options = settings | {"accelerate": True}, replace(options, accelerate=True)
    pairing = Pairing(settings, facts, catalogue)
    choices = pairing.resolve()
    krylov, given = choices.get("krylov"), pairing.facts.union(*(choice.component.gives for choice in choices.values()))
    if krylov and "_name_" not in (settings.get("krylov") or {}):
        krylov.component.launch()
    if krylov and Trait.AUTOMATIC in krylov.component.gives and krylov.component.keep_system is None:
        # A record names every group, so it must say which the user did.
        krylov.settings = krylov.settings | {"keep_system": "system" in pairing.named}
    if options.accelerate:
        require_acceleration(settings, given)
    if options.sifting:
        require_sifting(settings, given)
    if diagnostics.wanted:
        if not krylov:
            raise PairingError(f"diagnostics need {Trait.NEWTON.phrase}")
        diagnostics.require(pairing.facts.union(krylov.component.gives))
    settings = settings | {group: choices[group].settings if group in choices else None for group in SOLVER_GROUPS}
    factories, spare = (
        {group: factory(group, settings[group], source) for group in choices}
        for source in (catalogue, catalogue.copying())
    )
    stages = recipes(given, options)

    def assemble() -> Solver:
        parts = {group: make() for group, make in factories.items()}
        watched = diagnostics if diagnostics.wanted else None
        return Solver(options, spare, built_in(), **parts, diagnostics=watched, recipes=stages)

    return settings, assemble


def common_options(settings: Settings) -> Options:
    if settings["max_iter"] is None:
        settings = settings | {"max_iter": MAX_ITER}
    return Options(**checked(Options, {key: settings[key] for key in inspect.signature(Options).parameters}))


def chosen_problem(settings: Settings, catalogue: Catalogue) -> Problem:
    if "_name_" not in (settings.get("problem") or {}):
        raise InputError(f"no problem was named. Valid: {', '.join(catalogue.files('problem'))}.")
    return instantiate("problem", settings["problem"], catalogue)


@within_memory()
def build(problem: Problem, seed: int) -> QP | NLP:
    qp = problem.build(np.random.default_rng(seed))
    if not isinstance(qp, QP | NLP):
        raise InputError(f"{type(problem).__name__}.build must return a pipeline.QP or NLP, not {type(qp).__name__}")
    return qp


def _check_preferences(prefer: Any, catalogue: Catalogue) -> None:
    for group in SOLVER_GROUPS:
        names = prefer.get(group) if isinstance(prefer, dict) else None
        if not isinstance(names, list):
            raise InputError(f"prefer.{group} must be a list of choices, in brackets")
        offer = catalogue.files(group)
        for name in map(str, names):
            if name not in offer:
                raise InputError(f"prefer.{group} names {name}, which is not a choice. {suggest(name, offer)}")
