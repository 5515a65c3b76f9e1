"""Plan, build and solve one run, noting each step in its open folder."""

import signal
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings
from pipeline.config.plan import Plan, plan
from pipeline.contracts import QP, InputError, Result, Status
from pipeline.processes import on_interrupt
from pipeline.records import FIGURES, Run
from pipeline.runs.artifacts import save_diagnostics, save_findings, save_solution
from pipeline.runs.folder import TRACEBACK, RunFolder
from pipeline.runs.provenance import file_digests


class Watcher:
    """Whoever wants to follow a run. All of it is off the solve clock."""

    @contextmanager
    def solving(self, settings: Settings, qp: QP) -> Iterator[None]:
        yield

    def iteration(self, row: dict[str, float]) -> None:
        pass

    def recorded(self, run: Run) -> None:
        """The folder is complete, and MLflow has yet to be asked."""


def execute(
    wanted: Settings | Plan,
    catalogue: Catalogue,
    folder: RunFolder,
    watcher: Watcher,
    alone: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Result | None:
    """The result of the solve, or None if it gave none. The folder is closed, unless `InputError` is raised.

    `alone` holds back other work while the solve is timed.
    """

    def on_iteration(row: dict[str, float]) -> None:
        folder.add("history", row)
        watcher.iteration(row)

    result, ending = None, (Status.ERROR, "")
    try:
        with _noting_warnings(folder):
            planned = wanted if isinstance(wanted, Plan) else plan(wanted, catalogue)
            qp = _build(planned, folder)
            with watcher.solving(planned.settings, qp), alone():
                result = planned.solver.solve(qp, on_iteration)
            result.settings = planned.settings
            _keep(result, folder)
            _interpret(result, qp, folder)
    except KeyboardInterrupt:
        ending = Status.INTERRUPTED, "interrupted by the user"
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and result is None:
            raise
        (folder.path / TRACEBACK).write_text(traceback.format_exc(), "utf-8", "backslashreplace")
        kind = "out of memory" if isinstance(error, MemoryError) else type(error).__name__
        ending = Status.ERROR, " ".join(f"{kind}: {error}".split()).rstrip(":")
    folder.note()  # the journal's time is the run's end
    folder.close(*ending)
    return result


def _build(planned: Plan, folder: RunFolder) -> QP:
    assert planned.problem
    folder.note(settings=planned.settings, inputs=file_digests(planned.problem.inputs()))
    qp = planned.qp()
    folder.note(problem={"name": qp.name or planned.settings["problem"]["_name_"], "variables": qp.n, "rows": qp.m})
    return qp


def _keep(result: Result, folder: RunFolder) -> None:
    with on_interrupt(signal.SIG_IGN):
        folder.add("files", save_solution(folder.path, result))
        details = {key: value for key, value in result.details.items() if key not in ("threads", "variables", "rows")}
        outcome = {key: getattr(result, key) for key in ("status", "message", "history", *FIGURES)}
        folder.note(**outcome, details=details, threads=result.details["threads"])


def _interpret(result: Result, qp: QP, folder: RunFolder) -> None:
    """The result is safe by now: a failure here becomes one of its warnings."""
    for name in save_diagnostics(folder.path, result.diagnostics):
        folder.add("files", name)
    if qp.interpret and result.x.size:
        findings = qp.interpret(result.x)
        result.quality = dict(findings.quality)
        folder.note(quality=result.quality)
        for name in save_findings(folder.path, findings):
            folder.add("files", name)


@contextmanager
def _noting_warnings(folder: RunFolder) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            for text in dict.fromkeys(f"{warning.category.__name__}: {warning.message}" for warning in caught):
                folder.add("warnings", text)
