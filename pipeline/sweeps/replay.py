"""A replay: for each problem a reference job, and then a job for each inner solver on its Newton systems."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any, NamedTuple

from pipeline.config.catalogue import Catalogue, suggest
from pipeline.config.compose import Settings
from pipeline.config.overrides import as_typed, key_of, parse
from pipeline.config.plan import Plan, build, chosen_problem, plan
from pipeline.contracts import NLP, QP, InputError, PairingError
from pipeline.processes import Message
from pipeline.records import Sweep
from pipeline.records.sweep import LABELS, REFERENCE
from pipeline.solver.solver import Solver
from pipeline.solver.stages.interior import Interior
from pipeline.solver.stages.replay import Record, Replay, Tape
from pipeline.sweeps.grid import expand, merged
from pipeline.sweeps.named import OwnLane, entries_of, entry, require_in_process, run_in_process
from pipeline.sweeps.names import job_names
from pipeline.sweeps.planner import PlannedJob, short_values, typed_values, varying
from pipeline.sweeps.spec import Spec, read_spec

INNER = ("system", "krylov", "precond", "stop", "diagnostics")
"""What may differ between the solvers. All other keys shape the Newton systems, and so hold for them all."""
ITERATIONS_ONLY = ("accelerate=false", "polish=false")
NOT_REPLAYED = ("accelerate", "sifting", "polish", "crossover", "conflict", "nonconvex", "peer")
NEEDS = "replay needs an LP or a convex QP, and an interior point method"


class Trial(NamedTuple):
    problem: str
    solver: str
    words: list[str]


def replay_named(
    problem: Any, solvers: Any, reference: Any, words: Sequence[str], catalogue: Catalogue, verbose: bool | None
) -> Sweep:
    """From Python. `reference` is a solver's name, or keywords or overrides, or None for the first solver."""
    name = os.fspath(problem) if isinstance(problem, str | os.PathLike) else getattr(problem, "name", None) or "problem"
    of_problem, catalogue = entry("problem", name, problem, catalogue)
    named, catalogue = entries_of("solver", solvers, catalogue)
    is_solver = reference is None or (isinstance(reference, str) and reference and "=" not in reference)
    if is_solver and reference is not None and reference not in named:
        raise InputError(f"reference={reference} is none of the solvers. {suggest(reference, named)}")
    if is_solver:
        own = named[reference or next(iter(named))]
    else:
        own, catalogue = entry("solver", "reference", reference, catalogue)
    spec = read_spec(words, catalogue.copying())
    require_in_process(spec, "replay")
    common = merged(spec.words, of_problem, _outer(own))
    trials = []
    for solver, given in named.items():
        for word in set(_outer(given)) - set(common):
            raise InputError(
                f"the solver {solver} sets {as_typed(word)}, which changes the Newton systems: set it for all solvers"
            )
        trials += [Trial(name, solver, job) for job in expand([merged(common, given)], catalogue, files=False)]
    inner = merged(_inner(spec.words), own) if is_solver else own
    return _run(spec, trials, inner, {"call": "pipeline.replay"}, verbose)


def replay_grid(words: Sequence[str], reference: str | None, catalogue: Catalogue) -> Sweep:
    """From the command line. What varies among the inner keys makes the solvers, and the rest makes the problems."""
    own, catalogue = entry("solver", "reference", reference, catalogue)
    spec = read_spec(words, catalogue)
    require_in_process(spec, "replay", takes_grid=True)
    jobs = [merged(job, _outer(own)) for job in expand(spec.grids(), catalogue)]
    problems = job_names(_varied([_outer(job) for job in jobs]))
    solvers = [" ".join(map("=".join, own.items())) for own in _varied([_inner(job) for job in jobs])]
    trials = [
        Trial(
            problem or spec.config.problem._name_,
            solver or " ".join(map(as_typed, _inner(job))) or "default settings",
            job,
        )
        for problem, solver, job in zip(problems, solvers, jobs, strict=True)
    ]
    return _run(spec, trials, None if reference is None else own, {}, None)


def _run(
    spec: Spec, trials: Sequence[Trial], reference: list[str] | None, origin: dict[str, Any], verbose: bool | None
) -> Sweep:
    """Without a `reference`, each problem's first solver is its own."""
    if spec.resume:
        raise InputError("resume=true does not apply to replay, as the reference's systems are not kept")
    by_problem = defaultdict(list)
    for trial in trials:
        _require_replayable(trial)
        by_problem[tuple(_outer(trial.words))].append(trial)
    ordered = []
    for outer, own in by_problem.items():
        inner = _inner(own[0].words if reference is None else reference)
        ordered += [Trial(own[0].problem, REFERENCE, [*outer, *inner]), *own]
    jobs = [merged(ITERATIONS_ONLY, trial.words) for trial in ordered]
    labels = [dict(zip(LABELS, (trial.problem, trial.solver), strict=True)) for trial in ordered]
    origin |= {"replay": {"reference": None if reference is None else " ".join(map(as_typed, reference))}}
    sweep = run_in_process(spec, jobs, labels, origin, "replay", ReplayLane, verbose)
    if sweep.status == "finished" and not any(run.history for run in sweep.runs()):
        raise InputError(f"the reference made no Newton systems: {sweep.runs()[0].message}")
    return sweep


@dataclass(kw_only=True)
class ReplayLane(OwnLane):
    """It holds the problem and the systems of the latest reference job."""

    qp: QP | None = field(default=None, repr=False)
    tape: Tape = field(default_factory=Tape, repr=False)
    transforms: dict[str, bool] = field(default_factory=dict)

    @classmethod
    def require_runnable(cls, planned: Sequence[PlannedJob], catalogue: Catalogue) -> None:
        for own in planned:
            if own.refusal and own.job.varied["solver"] == REFERENCE:
                raise InputError(f"the reference: {own.refusal}")
        super().require_runnable(planned, catalogue)

    def wanted(self, ticket: Message) -> Plan:
        job, catalogue = ticket["record"]["job"], self.driver.spec.catalogue
        is_reference = job["varied"]["solver"] == REFERENCE
        if is_reference:
            self._prepare(ticket["settings"], job["number"])
        elif not (self.tape.systems and self.tape.history):
            raise InputError("the reference solve left no Newton systems")
        assert self.qp
        planned = plan(ticket["settings"] | self.transforms, catalogue, self.qp)
        planned.settings["problem"] = ticket["settings"]["problem"]
        planned.problem = chosen_problem(ticket["settings"], catalogue)
        solver = _own_solver(planned)
        recipes = []
        for recipe in solver.recipes:
            interior = next((stage for stage in recipe.stages if isinstance(stage, Interior)), None)
            if not interior:
                raise PairingError(NEEDS)
            stage = Record(interior, self.tape) if is_reference else Replay(self.tape)
            recipes.append(replace(recipe, stages=(stage,), needs_convexity=is_reference))
        solver.recipes = recipes
        return planned

    def _prepare(self, settings: Settings, number: int) -> None:
        """Presolve and scaling are as the reference would have them, unless a solver uses the problem's structure."""
        catalogue, self.tape, self.qp = self.driver.spec.catalogue, Tape(), None
        qp = build(chosen_problem(settings, catalogue), settings["seed"])
        if isinstance(qp, NLP):
            raise PairingError(NEEDS)
        self.qp, self.transforms = qp, _own_solver(plan(settings, catalogue, qp)).transforms(qp)
        for own in takewhile(lambda own: own.job.varied["solver"] != REFERENCE, self.planned[number + 1 :]):
            with suppress(InputError):  # its own job will say so
                if _own_solver(plan(own.settings, catalogue, qp)).uses_structure(qp):
                    self.transforms = {key: bool(settings[key]) for key in self.transforms}


def _own_solver(planned: Plan) -> Solver:
    if not isinstance(planned.solver, Solver):
        raise PairingError(NEEDS)
    return planned.solver


def _require_replayable(trial: Trial) -> None:
    if trial.solver == REFERENCE:
        raise InputError(f"{REFERENCE} names the reference's own job: give the solver another name")
    for word in trial.words:
        if key_of(word) in NOT_REPLAYED and parse(word).value() not in (False, None, "none"):
            raise InputError(f"{as_typed(word)} does not apply to replay, which repeats only interior point iterations")


def _inner(words: Sequence[str]) -> list[str]:
    return [word for word in words if key_of(word).partition(".")[0] in INNER]


def _outer(words: Sequence[str]) -> list[str]:
    return [word for word in words if key_of(word).partition(".")[0] not in INNER]


def _varied(jobs: Sequence[list[str]]) -> list[Mapping[str, str]]:
    keys = varying(jobs)
    return [*short_values([{key: own for key, own in typed_values(job).items() if key in keys} for job in jobs])]
