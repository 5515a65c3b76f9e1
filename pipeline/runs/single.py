"""One run from start to end, as the command line and `pipeline.run` make it."""

import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from hydra.types import RunMode
from omegaconf import DictConfig

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import Settings, configuration, literal, to_settings, value_at
from pipeline.config.keywords import with_keywords
from pipeline.config.lifecycle import Lifecycle, is_multirun
from pipeline.config.overrides import is_frame_key, normalize, require_single
from pipeline.config.plan import Plan, plan
from pipeline.contracts import NLP, QP, InputError, Result
from pipeline.paths import expanded
from pipeline.progress import Progress
from pipeline.records import Run, read_run
from pipeline.records.sweep import SWEEP
from pipeline.runs.execute import Watcher, execute, note_warnings
from pipeline.runs.folder import RunFolder, locked
from pipeline.runs.launch import Tracking, disclose
from pipeline.runs.provenance import environment
from pipeline.runs.recovery import recover, registered
from pipeline.tracking.store import Store, redact
from pipeline.tracking.uploader import Uploader


@dataclass
class Request:
    """What to solve, and where to record it."""

    settings: Settings
    catalogue: Catalogue
    config: DictConfig
    """Hydra's, without credentials."""
    folder: Path
    tracking: Tracking
    store: Store | None
    overrides: list[str]
    rerun_of: str | None = None
    start: Any = None


def request(overrides: Sequence[str], catalogue: Catalogue) -> Request:
    words = normalize(overrides, catalogue)
    require_single(words)
    config = configuration(words, catalogue)
    if is_multirun(config):
        raise InputError("hydra.mode=MULTIRUN asks for a sweep: run it with `python -m pipeline`")
    config.hydra.mode, config.hydra.job.num, config.hydra.job.id = RunMode.RUN, 0, "0"
    store = (tracking := Tracking.of(config)).store()
    disclose(config, store)
    folder = expanded(str(value_at(config, "hydra.run.dir"))).absolute()
    config.hydra.runtime.output_dir = literal(folder)
    return Request(to_settings(config), catalogue, config, folder, tracking, store, list(map(redact, overrides)))


def perform(request: Request, uploader: Uploader, watcher: Watcher) -> tuple[Run, Result]:
    """Solve, write the folder, and only then ask MLflow. Bad input raises `InputError` and leaves no record."""
    if (request.folder / SWEEP).exists():
        raise InputError(f"{request.folder} holds a sweep: give the run another hydra.run.dir")
    with warnings.catch_warnings(record=True) as caught:
        planned, lifecycle = _plan(request), Lifecycle(request.config, request.catalogue)
    for warning in caught:
        watcher.warned(warning.message)
    if request.store:
        uploader.start()
    recover(None)
    folder, existed = RunFolder(request.folder), request.folder.exists()
    with locked(folder.path), registered(folder.path, request.store), lifecycle.launch("run") as ending:
        earlier = folder.clear()
        folder.open(_record(request))
        note_warnings(folder, caught)
        try:
            job = execute(planned or request.settings, request.catalogue, lifecycle, folder, watcher, uploader.paused)
        except InputError:
            folder.withdraw(earlier, remove=not existed)
            raise
        run = read_run(folder.path)
        watcher.recorded(run)
        logged = request.store and uploader.log_run(run, request.store)
        ending["job_return"], job.return_value.mlflow_run_id = job, run.mlflow_run_id
    if logged:
        recover(uploader)
    return run, job.return_value


def run(
    *overrides: str,
    config_dir: str | Path | None = None,
    verbose: bool | None = None,
    start: Any = None,
    **keywords: Any,
) -> Result:
    """Solve as the command line does, with a run folder and an MLflow run: `run("problem=pde", "problem.nc=7")`.

    It takes the keywords of `solve`, and `problem` may be a `QP`. A failed solve returns its status, and bad input
    raises `InputError`. If MLflow fails, there is a warning.
    """
    wanted = request(*with_keywords(overrides, keywords, Catalogue.of(config_dir)))
    wanted.start = start
    uploader, watcher = kept_uploader(), Shown(Progress(verbose))
    record, result = perform(wanted, uploader, watcher)
    watcher.progress.end(result)
    if wanted.store and not record.mlflow_run_id:
        uploader.close()  # the next call starts afresh, and sees any credentials that have been set since
    return result


@dataclass
class Shown(Watcher):
    progress: Progress

    @contextmanager
    def solving(self, settings: Settings, qp: QP | NLP) -> Iterator[None]:
        self.progress.begin(qp)
        yield

    def iteration(self, row: dict[str, float]) -> None:
        self.progress.iteration(row)

    def note(self, text: str) -> None:
        self.progress.note(text)


def kept_uploader() -> Uploader:
    """Kept between calls, so that MLflow is imported once."""
    return _uploader(os.getpid(), threading.get_ident())


@cache
def _uploader(process: int, thread: int) -> Uploader:
    return Uploader(lambda message: warnings.warn(message, stacklevel=1))


def _plan(request: Request) -> Plan | None:
    """Most bad input is refused here, before there is a folder. Any other failure recurs in the run, on record."""
    try:
        (planned := plan(request.settings, request.catalogue)).start_from(request.start)
        return planned
    except InputError:
        raise
    except Exception:
        return None


def _record(request: Request) -> Run:
    own = (word.lstrip("+") for word in request.overrides if not is_frame_key(word))
    return Run(
        name=request.tracking.run_name or " ".join(own) or "defaults",
        overrides=request.overrides,
        settings=request.settings,
        environment=environment(request.catalogue) | ({} if request.start is None else {"warm_start": True}),
        tracking=request.store.to_record(request.folder) if request.store else None,
        tags=request.tracking.flat_tags(),
        rerun_of=request.rerun_of,
    )
