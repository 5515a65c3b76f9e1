"""A grid of named problems and solvers. Its jobs run in this process, where the user's objects are."""

import copy
import os
import signal
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings, value_at
from pipeline.config.keywords import with_keywords
from pipeline.config.lifecycle import Lifecycle
from pipeline.config.objects import Given
from pipeline.config.overrides import key_of, parse, require_single, split
from pipeline.config.plan import Plan, chosen_problem
from pipeline.contracts import NLP, QP, InputError, PairingError, Status
from pipeline.processes import Message, on_interrupt
from pipeline.progress import Progress
from pipeline.records import Run, Sweep
from pipeline.records.sweep import LABELS
from pipeline.runs.execute import execute
from pipeline.runs.folder import RunFolder
from pipeline.runs.provenance import digest, environment
from pipeline.runs.single import Shown, kept_uploader
from pipeline.sweeps.driver import Driver, SweepWatcher
from pipeline.sweeps.grid import expand, merged
from pipeline.sweeps.lane import Lane
from pipeline.sweeps.launchers import Serial
from pipeline.sweeps.planner import PlannedJob, Planner, unpacked
from pipeline.sweeps.spec import Spec, of_jobs, read_spec
from pipeline.sweeps.sweep import describe


def run_named(
    problems: Mapping[Any, Any],
    solvers: Mapping[Any, Any],
    words: Sequence[str],
    catalogue: Catalogue,
    verbose: bool | None,
) -> Sweep:
    """`words` apply to every job. Bad input raises `InputError` before there is a folder."""
    named_problems, catalogue = entries_of("problem", problems, catalogue)
    named_solvers, catalogue = entries_of("solver", solvers, catalogue)
    spec = read_spec(words, catalogue.copying())
    require_in_process(spec, "compare")
    jobs, labels = [], []
    for pair in product(named_problems.items(), named_solvers.items()):
        grid = expand([merged(spec.words, *(own for _, own in pair))], catalogue, files=False)
        jobs += grid
        labels += [{role: name for role, (name, _) in zip(LABELS, pair, strict=True)} for _ in grid]
    return run_in_process(spec, jobs, labels, {"call": "pipeline.compare"}, "comparison", OwnLane, verbose)


def run_in_process(
    spec: Spec,
    jobs: Sequence[list[str]],
    labels: Sequence[dict[str, str]],
    origin: dict[str, Any],
    name: str,
    lane: type["OwnLane"],
    verbose: bool | None,
) -> Sweep:
    """`labels` name each job's problem and solver, and `origin` adds to the records' environment."""
    origin = environment(spec.catalogue) | origin
    record = Sweep(spec.folder, overrides=spec.typed, varies=list(LABELS), environment=origin)
    planned = Planner(spec, origin["code"], LABELS).plan(jobs, labels=labels)
    lane.require_runnable(planned, spec.catalogue)
    record.jobs, record.key = [own.job for own in planned], digest([[own.job.key, own.job.name] for own in planned])
    driver = Driver(spec, record, kept_uploader(), Lines(verbose), describe(record, spec, planned, name))
    driver.launcher = Serial(lane(driver=driver, planned=planned, progress=Progress(verbose)))
    if spec.store:
        driver.uploader.start()
    with driver.opened(len(planned)):
        driver.run(planned)
    if spec.store and not driver.in_mlflow:
        driver.uploader.close()  # the next call starts afresh
    return driver.sweep


@dataclass(kw_only=True)
class OwnLane(Lane):
    driver: Driver = field(repr=False)
    planned: Sequence[PlannedJob] = field(repr=False)
    progress: Progress

    @classmethod
    def require_runnable(cls, planned: Sequence[PlannedJob], catalogue: Catalogue) -> None:
        for own in planned:
            which = " ".join(map("=".join, own.job.varied.items()))
            if own.refusal and not isinstance(own.refusal, PairingError):
                raise InputError(f"{which}: {own.refusal}")
            for path in () if own.refusal else chosen_problem(own.settings, catalogue).inputs():
                if not Path(path).exists():
                    raise InputError(f"{which}: there is no file {path}")

    def wanted(self, ticket: Message) -> Settings | Plan:
        return ticket["settings"]

    def _solve(self, ticket: Message, path: Path, folder: RunFolder) -> None:
        catalogue, pause, watcher = self.driver.spec.catalogue, self.driver.uploader.paused, Shown(self.progress)
        try:
            with on_interrupt(signal.default_int_handler):
                lifecycle = Lifecycle(unpacked(ticket["config"]), catalogue)
                job = execute(self.wanted(ticket), catalogue, lifecycle, folder, watcher, pause)
        except InputError as error:
            folder.refuse(error)
        else:
            if job.return_value.status == Status.INTERRUPTED:
                self.driver.stop()
        finally:
            self.progress.end()


@dataclass
class Lines(SweepWatcher):
    """One for each job as it ends."""

    verbose: bool | None
    done: int = 0

    def opened(self, sweep: Sweep, total: int) -> None:
        self.total = total

    def collected(self, run: Run, reused: bool) -> None:
        self.done += 1
        if self.verbose is not False:
            outcome = f"{run.solve_seconds:.3f} s" if run.solved else run.message
            print(f"[{self.done}/{self.total}] {run.name}: {run.status}, {outcome}", flush=True)


def entries_of(role: str, named: Any, catalogue: Catalogue) -> tuple[dict[str, list[str]], Catalogue]:
    """The overrides of each problem or solver, and the catalogue with the objects among them."""
    if not isinstance(named, Mapping) or not named:
        raise InputError(f"{role}s must be a dict with a name for each {role}")
    entries = {}
    for name, given in named.items():
        entries[str(name)], catalogue = entry(role, str(name), given, catalogue)
    return entries, catalogue


def entry(role: str, name: str, given: Any, catalogue: Catalogue) -> tuple[list[str], Catalogue]:
    """The overrides of one problem or solver: from keywords, overrides, or the problem itself."""
    overrides: Sequence[str] = ()
    keywords: Mapping[str, Any] = {}
    if isinstance(given, Mapping):
        keywords = given
    elif isinstance(given, list | tuple) or (isinstance(given, str) and ("=" in given or not given)):
        overrides = split(given) if isinstance(given, str) else given
    elif role == "problem" and isinstance(given, str | os.PathLike):
        is_choice = given in catalogue.files("problem")
        keywords = {"problem": given if is_choice else {"_name_": "file", "path": given}}
    elif role == "problem" and given is not None:
        if isinstance(given, QP | NLP):
            given = copy.copy(given)
            given.name = name
        keywords = {"problem": given}
    elif role == "problem" or given is not None:
        raise InputError(f"the {role} {name} must be a dict of keywords, or overrides such as 'precond=ichol tol=1e-6'")
    words, catalogue = with_keywords(overrides, keywords, catalogue)
    words = of_jobs(words, catalogue)
    require_single([word for word in words if key_of(word) != "seed"])
    if role == "solver" and any(key_of(word).partition(".")[0] == "problem" for word in words):
        raise InputError(f"the solver {name} sets a key of the problem")
    return words, catalogue


def require_in_process(spec: Spec, call: str, takes_grid: bool = False) -> None:
    for word in () if takes_grid else spec.words:
        if key_of(word) in ("problem", "study") or (parse(word).is_sweep_override() and key_of(word) != "seed"):
            raise InputError(f"{word} does not apply to {call}: name each case as a problem or a solver")
    is_basic = value_at(spec.config, "hydra.launcher._target_").endswith("BasicLauncher") and not spec.searching
    if not is_basic or spec.options.timeout or spec.options.memory or (spec.options.jobs and not takes_grid):
        raise InputError(
            f"{call} solves in this process, so it takes no launcher, sweeper, {'sweep.jobs, ' * (not takes_grid)}"
            "sweep.timeout or sweep.memory: use time_limit, or `python -m pipeline -m`"
        )
    if spec.resume and not all(isinstance(held.value, Given) for held in spec.catalogue.objects.values()):
        raise InputError("resume=true cannot tell whether a class or an instance of yours has changed")
