"""A run folder as it is written.

While a run is open, all that is known of it is appended to a journal, a line at a time. `result.json` is made from
the journal alone, so whoever finds a run dead can close it just as the run itself would have.
"""

import itertools
import json
import shutil
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pipeline.config.lifecycle import write_yaml
from pipeline.contracts import InputError, PairingError, Result, Status
from pipeline.processes import on_interrupt
from pipeline.records import Run, read_run, write_csv
from pipeline.records.files import plain, write_json
from pipeline.records.run import RESULT
from pipeline.runs.artifacts import SOLUTION, save_solution
from pipeline.tracking.uploader import ATTEMPTED

JOURNAL, LOCK, EARLIER, HYDRA = ".journal", ".lock", "earlier", ".hydra"
CONFIG, HISTORY, CONVERGENCE = "config.yaml", "history.csv", "convergence.png"
TRACEBACK, OUTPUT = "traceback.txt", "output.log"
USUAL_FILES = (SOLUTION, CONFIG, HISTORY, CONVERGENCE, TRACEBACK, OUTPUT)
KILLED = "the process was killed before it could close the run"


class Busy(InputError):
    """A live process is writing to the folder."""


@contextmanager
def locked(folder: Path, wait: float = 0) -> Iterator[None]:
    """Own a run folder or a sweep folder. The system frees the lock of a dead process, however it died."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        held = FileLock(folder / LOCK).acquire(timeout=wait)
    except Timeout:
        raise Busy(f"{folder} is in use by a run that is still going") from None
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    with held:
        yield


def set_aside(folder: Path, names: Iterable[str]) -> Path:
    """Move these files and folders, in this order, to the next free `earlier/N`."""
    home = next(path for n in itertools.count(1) if not (path := folder / EARLIER / str(n)).exists())
    for name in names:
        if ".." not in Path(name).parts and not Path(name).is_absolute() and (folder / name).exists():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(home / name)
    return home


class RunFolder:
    """Whoever writes holds the lock, or works for the process that does."""

    def __init__(self, path: Path) -> None:
        self.path, self.journal = path, path / JOURNAL

    @property
    def is_open(self) -> bool:
        return self.journal.exists()

    def result(self) -> Run | None:
        return read_run(self.path) if (self.path / RESULT).exists() else None

    def settle(self) -> Run | None:
        """The result here, if any, after closing a run whose process has died."""
        if self.is_open:
            return self.close(Status.INTERRUPTED, KILLED, killed=True)
        return self.result()

    def clear(self) -> Path:
        """Make room for a new run. Returns where the earlier one is now."""
        names = [RESULT, ATTEMPTED, *USUAL_FILES]
        with suppress(InputError):  # a result.json that is not ours
            names += [*earlier.files, HYDRA] if (earlier := self.settle()) else []
        return set_aside(self.path, names)

    def withdraw(self, earlier: Path, remove: bool) -> None:
        """Undo `clear` and `open`, for a run that was refused."""
        self.journal.unlink()
        for file in [path for path in earlier.rglob("*") if path.is_file()]:
            (place := self.path / file.relative_to(earlier)).parent.mkdir(parents=True, exist_ok=True)
            file.replace(place)
        shutil.rmtree(earlier, ignore_errors=True)
        with suppress(OSError):
            earlier.parent.rmdir()
        if remove:
            with suppress(OSError):
                (self.path / LOCK).unlink()
                self.path.rmdir()

    def open(self, run: Run) -> None:
        self._append(run.to_record())

    def note(self, **changes: Any) -> None:
        self._append({key: plain(value, spell=key == "settings") for key, value in changes.items()})

    def add(self, key: str, item: Any) -> None:
        """Extend one of the record's lists."""
        self._append({"add": [key, plain(item)]})

    def close(self, status: str = Status.ERROR, message: str = "", *, killed: bool = False) -> Run:
        """Write the result. `status` and `message` stand if the solve gave none."""
        with on_interrupt(signal.SIG_IGN):
            if not (self.path / RESULT).exists():
                run, pictures = self._replay()
                if not run.status:
                    vars(run).update(_counts(run.history), status=str(status), message=message, killed=killed)
                elif message:
                    run.warnings.append(f"after the solve: {message}")
                run.files = sorted({*run.files, *self._write_files(run, pictures)})
                write_json(self.path / RESULT, run.to_record())
            self.journal.unlink(missing_ok=True)
        return read_run(self.path)

    def refuse(self, error: InputError) -> Run:
        """Close a sweep's job that would be bad input on its own."""
        return self.close(Status.SKIPPED if isinstance(error, PairingError) else Status.ERROR, str(error))

    def _append(self, entry: dict[str, Any]) -> None:
        with self.journal.open("a", encoding="ascii") as file:
            file.write(json.dumps(entry) + "\n")

    def _replay(self) -> tuple[Run, bool]:
        """The record so far, and whether pictures are wanted."""
        record = Run().to_record()
        for line in self.journal.read_bytes().splitlines():
            with suppress(ValueError):  # the last line may be cut short
                entry = json.loads(line)
                if "add" in entry:
                    record[entry["add"][0]].append(entry["add"][1])
                else:
                    record |= entry
        ended = datetime.fromtimestamp(self.journal.stat().st_mtime, UTC).isoformat(timespec="milliseconds")
        return Run.from_record(record | {"ended": max(ended, record["started"])}), record.get("pictures", True)

    def _write_files(self, run: Run, pictures: bool) -> list[str]:
        write_yaml(self.path / CONFIG, run.settings)
        if SOLUTION not in run.files:
            save_solution(self.path, Result(Status(run.status), run.message))
        if run.history:
            write_csv(self.path / HISTORY, run.history)
        if run.history and pictures:
            from pipeline.runs.plots import draw_convergence  # Matplotlib takes half a second to load

            draw_convergence(self.path / CONVERGENCE, run.history)
        if (self.path / OUTPUT).exists() and not (self.path / OUTPUT).stat().st_size:
            with suppress(PermissionError):  # on Windows, while the worker still has it open
                (self.path / OUTPUT).unlink()
        return [name for name in USUAL_FILES if (self.path / name).exists()]


def _counts(history: list[dict[str, float]]) -> dict[str, Any]:
    """The work that a run is known to have done before it died."""
    if not history:
        return {}
    return {
        "outer_iterations": len(history) - 1,
        "inner_iterations": sum(row["inner_iterations"] for row in history),
        "operator_products": history[-1]["operator_products"],
        "solve_seconds": history[-1]["seconds"],
    }
