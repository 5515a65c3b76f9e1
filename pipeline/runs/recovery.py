"""Close what a killed process left open, and log what MLflow has missed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

from pipeline.contracts import InputError
from pipeline.records import FIGURES, Run, Sweep, read_sweep, write_csv
from pipeline.records.files import atomic, now
from pipeline.records.run import RESULT, spell
from pipeline.records.sweep import SWEEP, TABLE, sweep_above
from pipeline.runs.folder import JOURNAL, Busy, RunFolder, locked
from pipeline.tracking.store import ARTIFACTS, Store
from pipeline.tracking.uploader import ATTEMPTED, Uploader

OUTPUTS = Path("outputs")
REGISTER = OUTPUTS / ".open"
"""A file for each run or sweep in progress, holding its path. The next launch looks here, not through every folder."""


@contextmanager
def registered(folder: Path, store: Store | None) -> Iterator[None]:
    """An untracked run in a folder of the user's choosing leaves nothing in `outputs`."""
    entry = (REGISTER / uuid4().hex).absolute()
    is_inside = OUTPUTS.absolute() in folder.parents
    if store or is_inside:
        with suppress(OSError):  # the current folder may be read-only
            REGISTER.mkdir(parents=True, exist_ok=True)
            with atomic(entry, "wb") as file:
                file.write(os.fsencode(folder.relative_to(OUTPUTS.absolute()) if is_inside else folder))
    try:
        yield
    except InputError:
        _forget(entry)
        raise
    _forget(entry)  # after any other exception it stays, for the next launch


def recover(uploader: Uploader | None) -> None:
    """Close the registered folders whose process is dead. To be logged, they wait for a call with an uploader."""
    for entry in REGISTER.glob("[!.]*"):
        try:
            folder = OUTPUTS.absolute() / os.fsdecode(entry.read_bytes())
            owed = folder.is_dir() and catch_up(folder, uploader) is False
        except Busy:
            continue
        except (InputError, OSError):  # a damaged folder must not stop every later launch
            owed = False
        if uploader or not owed:
            _forget(entry)


def catch_up(folder: Path, uploader: Uploader | None, store: Store | None = None) -> bool | None:
    """Close a run or a sweep and log it to `store`, by default its own. True if logged, None without a store."""
    with locked(folder):
        record = read_sweep(folder) if (folder / SWEEP).exists() else RunFolder(folder).settle()
        if record is None:
            return None
        runs = conclude(record) if isinstance(record, Sweep) else []
        is_own = store is None
        store = store or (Store.from_record(record.tracking, folder) if record.tracking else None)
        if not (store and uploader):
            return False if store else None
        if isinstance(record, Sweep):
            if not uploader.log_sweep(record, store, runs, changed=False):
                return False
            logged = [uploader.log_run(run, nested(store, record, run if is_own else None), folder) for run in runs]
            return all(logged)
        return uploader.log_run(record, store)


def conclude(sweep: Sweep, complete: bool = False) -> list[Run]:
    """Close a sweep that is no longer running, and write its table. `complete` says that a search ran every trial."""
    runs = []
    for job in sweep.jobs:
        folder = RunFolder(sweep.folder_of(job))
        if folder.is_open:
            with suppress(Busy), locked(folder.path):  # a cluster's job may outlive the command that launched it
                folder.settle()
        runs += [run] if (run := folder.result()) else []
    whole = len(runs) == len(sweep.jobs) and all(run.status != "interrupted" for run in runs)
    status = "finished" if whole and (complete or sweep.status == "finished" or not sweep.search) else "interrupted"
    if status != sweep.status:
        if sweep.tracking:
            (sweep.folder / ATTEMPTED).touch()  # MLflow has yet to hear of it
        sweep.status, sweep.ended = status, now()
        sweep.save()
    write_csv(sweep.folder / TABLE, map(_row, runs))
    return runs


def nested(store: Store, sweep: Sweep, run: Run | None) -> Store:
    """Where a job goes: under the sweep's parent run, and in the experiment that its `run` names."""
    experiment = run.tracking["experiment"] if run and run.tracking else store.experiment
    return replace(store, experiment=experiment, parent=sweep.mlflow_run_id)


def records_under(root: Path) -> Iterator[Path]:
    """The folders of runs and sweeps, at any depth. A job is left to its sweep."""
    for folder, below, files in os.walk(sweep_above(root) or root):
        skipped = (ARTIFACTS, "mlruns", *(job_folders(Path(folder)) if SWEEP in files else ()))
        below[:] = sorted(name for name in below if not name.startswith(".") and name not in skipped)
        if {RESULT, SWEEP, JOURNAL} & set(files):
            yield Path(folder)


def job_folders(sweep: Path) -> set[str]:
    """The names in a sweep's folder that hold its jobs."""
    names = {path.name for path in sweep.iterdir() if path.name.isdigit() and path.is_dir()}
    with suppress(InputError):
        names |= {Path(job.subdir).parts[0] for job in read_sweep(sweep).jobs if job.subdir}
    return names


def _forget(entry: Path) -> None:
    with suppress(OSError):
        entry.unlink()


def _row(run: Run) -> dict[str, object]:
    assert run.job
    varied = {key: value if type(value) in (int, float) else spell(value) for key, value in run.varied.items()}
    figures = {key: getattr(run, key) for key in FIGURES} | run.quality
    place = {"job": run.job["number"], "repeat": run.job["repeat"]}
    return {**place, **varied, "status": run.status, **figures, "message": run.message}
