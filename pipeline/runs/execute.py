"""Plan, build and solve one run, noting each step in its open folder."""

import shutil
import signal
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain

from hydra.core.utils import JobReturn

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings, literal, value_at
from pipeline.config.lifecycle import Lifecycle
from pipeline.config.objects import Given
from pipeline.config.plan import Plan, plan
from pipeline.contracts import NLP, QP, InputError, Result, Status
from pipeline.contracts.errors import out_of_memory
from pipeline.processes import on_interrupt
from pipeline.records import FIGURES, Run
from pipeline.runs.artifacts import save_diagnostics, save_findings, save_named, save_problem, save_solution
from pipeline.runs.folder import TRACEBACK, RunFolder
from pipeline.runs.provenance import file_digests


class Watcher:
    """Whoever wants to follow a run. All of it is off the solve clock."""

    def warned(self, warning: Warning | str) -> None:
        """While the problem was read. The record has it too."""
        warnings.warn(warning, stacklevel=1)

    @contextmanager
    def solving(self, settings: Settings, qp: QP | NLP) -> Iterator[None]:
        yield

    def iteration(self, row: dict[str, float]) -> None:
        pass

    def note(self, text: str) -> None:
        """Of work that has no iterations."""

    def recorded(self, run: Run) -> None:
        """The folder is complete, and MLflow has yet to be asked."""


def execute(
    wanted: Settings | Plan,
    catalogue: Catalogue,
    lifecycle: Lifecycle,
    folder: RunFolder,
    watcher: Watcher,
    alone: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> JobReturn:
    """One job of Hydra's, whose value is its `Result`. The folder is closed, unless `InputError` is raised.

    `alone` holds back other work while the solve is timed.
    """
    config = lifecycle.config
    folder.note(pictures=(pictures := config.pictures))
    config.hydra.runtime.output_dir = literal(folder.path)
    subdir = value_at(config, "hydra.output_subdir")
    saved = folder.path / subdir if subdir and not (folder.path / subdir).exists() else None  # never overwrite one
    if saved:
        lifecycle.save(saved)
    try:
        return lifecycle.job(lambda: _solve(wanted, catalogue, folder, watcher, alone, pictures))
    except InputError:
        if saved:
            shutil.rmtree(saved)
        raise


def _solve(
    wanted: Settings | Plan,
    catalogue: Catalogue,
    folder: RunFolder,
    watcher: Watcher,
    alone: Callable[[], AbstractContextManager[None]],
    pictures: bool,
) -> Result:
    def on_iteration(row: dict[str, float]) -> None:
        folder.add("history", row)
        watcher.iteration(row)

    result, ending = None, (Status.ERROR, "")
    try:
        with _noting_warnings(folder):
            planned = wanted if isinstance(wanted, Plan) else plan(wanted, catalogue)
            qp = _build(planned, folder)
            with watcher.solving(planned.settings, qp), alone():
                result = planned.solve(qp, on_iteration, watcher.note)
            _keep(result, folder)
            _interpret(result, qp, folder, pictures)
    except KeyboardInterrupt:
        ending = Status.INTERRUPTED, "interrupted by the user"
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and result is None:
            raise
        (folder.path / TRACEBACK).write_text(traceback.format_exc(), "utf-8", "backslashreplace")
        message = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":")
        ending = Status.ERROR, out_of_memory(error) if isinstance(error, MemoryError) else message
    folder.note()  # the journal's time is the run's end
    run = folder.close(*ending)
    figures = {key: getattr(run, key) for key in (*FIGURES, "history", "settings")}
    result = result or Result(Status(run.status), run.message, **figures)
    result.run_dir = folder.path
    return result


def _build(planned: Plan, folder: RunFolder) -> QP | NLP:
    assert planned.problem
    folder.note(settings=planned.settings, inputs=file_digests(planned.problem.inputs()))
    qp = planned.qp()
    folder.note(problem={"name": qp.name or planned.settings["problem"]["_name_"], "variables": qp.n, "rows": qp.m})
    for name in save_problem(folder.path, qp) if isinstance(planned.problem, Given) else ():
        folder.add("files", name)
    return qp


def _keep(result: Result, folder: RunFolder) -> None:
    with on_interrupt(signal.SIG_IGN):
        folder.add("files", save_solution(folder.path, result))
        details = {key: value for key, value in result.details.items() if key not in ("threads", "variables", "rows")}
        outcome = {key: getattr(result, key) for key in ("status", "message", "history", *FIGURES)}
        folder.note(**outcome, details=details, threads=result.details["threads"])


def _interpret(result: Result, qp: QP | NLP, folder: RunFolder, pictures: bool) -> None:
    """The result is safe by now: a failure here becomes one of its warnings."""
    for name in chain(save_named(folder.path, result, qp), save_diagnostics(folder.path, result.diagnostics, pictures)):
        folder.add("files", name)
    if qp.interpret and result.x.size:
        findings = qp.interpret(result.x)
        result.quality = dict(findings.quality)
        folder.note(quality=result.quality)
        for name in save_findings(folder.path, findings, pictures):
            folder.add("files", name)


@contextmanager
def _noting_warnings(folder: RunFolder) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            note_warnings(folder, caught)


def note_warnings(folder: RunFolder, caught: list[warnings.WarningMessage]) -> None:
    for text in dict.fromkeys(f"{warning.category.__name__}: {warning.message}" for warning in caught):
        folder.add("warnings", text)
