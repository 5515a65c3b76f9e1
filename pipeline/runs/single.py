"""One run from start to end, as the command line and `pipeline.run` make it."""

import os
import threading
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings, composer, value_at
from pipeline.config.overrides import is_frame_key, normalize, require_single
from pipeline.config.plan import Plan, plan
from pipeline.contracts import InputError, Result, Status
from pipeline.paths import expanded
from pipeline.records import FIGURES, Run, read_run
from pipeline.records.sweep import SWEEP
from pipeline.runs.execute import Watcher, execute
from pipeline.runs.folder import RunFolder, locked
from pipeline.runs.provenance import environment
from pipeline.runs.recovery import recover, registered
from pipeline.tracking.store import Store, redact
from pipeline.tracking.uploader import Uploader


@dataclass
class Request:
    """What to solve, and where to record it."""

    settings: Settings
    catalogue: Catalogue
    folder: Path
    store: Store | None
    overrides: list[str]
    rerun_of: str | None = None


def request(overrides: Sequence[str], catalogue: Catalogue) -> Request:
    words = normalize(overrides, catalogue)
    require_single(words)
    config = composer(catalogue).config(words)
    return Request(
        composer(catalogue).settings(words),
        catalogue,
        expanded(str(value_at(config, "hydra.run.dir"))).absolute(),
        Store.from_settings(value_at(config, "tracking")),
        [redact(override) for override in overrides],
    )


def perform(request: Request, uploader: Uploader, watcher: Watcher) -> tuple[Run, Result | None]:
    """Solve, write the folder, and only then ask MLflow. Bad input raises `InputError` and leaves no record."""
    if (request.folder / SWEEP).exists():
        raise InputError(f"{request.folder} holds a sweep: give the run another hydra.run.dir")
    planned = _plan(request)
    if request.store:
        uploader.start()
    recover(None)
    folder, existed = RunFolder(request.folder), request.folder.exists()
    with locked(folder.path), registered(folder.path, request.store):
        earlier = folder.clear()
        folder.open(_record(request))
        try:
            result = execute(planned or request.settings, request.catalogue, folder, watcher, uploader.paused)
        except InputError:
            folder.withdraw(earlier, remove=not existed)
            raise
        run = read_run(folder.path)
        watcher.recorded(run)
        logged = request.store and uploader.log_run(run, request.store)
    if logged:
        recover(uploader)
    return run, result


def run(*overrides: str, config_dir: str | Path | None = None) -> Result:
    """Solve as the command line does, with a run folder and an MLflow run: `run("problem=pde", "problem.nc=7")`.

    A failed solve returns its status, and bad input raises `InputError`. If MLflow fails, there is a warning.
    """
    wanted = request(overrides, Catalogue.of(config_dir))
    uploader = _uploader(os.getpid(), threading.get_ident())
    record, result = perform(wanted, uploader, Watcher())
    if wanted.store and not record.mlflow_run_id:
        uploader.close()  # the next call starts afresh, and sees any credentials that have been set since
    if result is None:
        figures = {key: getattr(record, key) for key in (*FIGURES, "history", "settings")}
        result = Result(Status(record.status), record.message, **figures)
    result.mlflow_run_id, result.run_dir = record.mlflow_run_id, wanted.folder
    return result


@cache
def _uploader(process: int, thread: int) -> Uploader:
    """Kept between calls, so that MLflow is imported once."""
    return Uploader(lambda message: warnings.warn(message, stacklevel=1))


def _plan(request: Request) -> Plan | None:
    """Most bad input is refused here, before there is a folder. Any other failure recurs in the run, on record."""
    try:
        return plan(request.settings, request.catalogue)
    except InputError:
        raise
    except Exception:
        return None


def _record(request: Request) -> Run:
    own = (word.lstrip("+") for word in request.overrides if not is_frame_key(word))
    return Run(
        name=" ".join(own) or "defaults",
        overrides=request.overrides,
        settings=request.settings,
        environment=environment(request.catalogue),
        tracking=request.store.to_record() if request.store else None,
        rerun_of=request.rerun_of,
    )
