"""Close what a killed process left open, and log what MLflow has missed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from pipeline.contracts import InputError
from pipeline.records import FIGURES, Run, Sweep, read_sweep, write_csv
from pipeline.records.files import atomic, now
from pipeline.records.run import RESULT, spell
from pipeline.records.sweep import SWEEP, TABLE
from pipeline.runs.folder import JOURNAL, Busy, RunFolder, locked
from pipeline.tracking.store import ARTIFACTS, Store
from pipeline.tracking.uploader import ATTEMPTED, Uploader, is_logged

OUTPUTS = Path("outputs")
REGISTER = OUTPUTS / ".open"
"""A file for each run or sweep in progress, holding its path. The next launch looks here, not through every folder."""


@contextmanager
def registered(folder: Path, store: Store | None) -> Iterator[None]:
    """An untracked run in a folder of the user's choosing leaves nothing in `outputs`."""
    entry = (REGISTER / uuid4().hex).absolute()
    if store or OUTPUTS.absolute() in folder.parents:
        with suppress(OSError):  # the current folder may be read-only
            REGISTER.mkdir(parents=True, exist_ok=True)
            with atomic(entry, "wb") as file:
                file.write(os.fsencode(folder))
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
            folder = Path(os.fsdecode(entry.read_bytes()))
            owed = folder.is_dir() and catch_up(folder, uploader) is False
        except Busy:
            continue
        except (InputError, OSError):  # a damaged folder must not stop every later launch
            owed = False
        if uploader or not owed:
            _forget(entry)


def catch_up(folder: Path, uploader: Uploader | None, store: Store | None = None) -> bool | None:
    """Close a run or a sweep and log it to `store`, by default its own. Whether it is there; None if it has none."""
    with locked(folder):
        record = read_sweep(folder) if (folder / SWEEP).exists() else RunFolder(folder).settle()
        if record is None:
            return None
        runs = conclude(record) if isinstance(record, Sweep) else []
        store = store or (Store.from_record(record.tracking) if record.tracking else None)
        if not (store and uploader):
            return False if store else None
        if isinstance(record, Sweep):
            return is_logged(record, runs, store) or log_whole(record, runs, store, uploader)
        return uploader.log_run(record, store)


def conclude(sweep: Sweep, complete: bool = False) -> list[Run]:
    """Close a sweep that nobody is running any more, and write its table. Only its driver knows a search `complete`."""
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


def log_whole(sweep: Sweep, runs: list[Run], store: Store, uploader: Uploader) -> bool:
    if not uploader.log_sweep(sweep, store, runs):
        return False
    return all([uploader.log_run(run, store, sweep) for run in runs])  # noqa: C419 (one failure must not end the rest)


def records_under(root: Path) -> Iterator[Path]:
    """The folders of runs and sweeps, at any depth. A job is left to its sweep."""
    if root.name.isdigit() and (root.parent / SWEEP).exists():
        root = root.parent
    for folder, below, files in os.walk(root):
        skipped = (ARTIFACTS, "mlruns", *(filter(str.isdigit, below) if SWEEP in files else ()))
        below[:] = sorted(name for name in below if not name.startswith(".") and name not in skipped)
        if {RESULT, SWEEP, JOURNAL} & set(files):
            yield Path(folder)


def _forget(entry: Path) -> None:
    with suppress(OSError):
        entry.unlink()


def _row(run: Run) -> dict[str, object]:
    assert run.job
    varied = {key: value if type(value) in (int, float) else spell(value) for key, value in run.varied.items()}
    figures = {key: getattr(run, key) for key in FIGURES} | run.quality
    place = {"job": run.job["number"], "repeat": run.job["repeat"]}
    return {**place, **varied, "status": run.status, **figures, "message": run.message}
