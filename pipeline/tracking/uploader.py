"""Log finished folders to MLflow. A failure is told to the user and costs nothing: the folder can be logged later."""

import os
import shlex
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pipeline.processes import Child, Died, Message
from pipeline.records import Run, Sweep
from pipeline.records.files import read_record, write_json
from pipeline.records.run import RESULT
from pipeline.tracking import ENVIRONMENT
from pipeline.tracking.layout import summary, totals
from pipeline.tracking.store import Store

ATTEMPTED = ".uploading"
"""Marks a folder of which MLflow may hold a part, so that the next attempt completes that run and makes no second."""
SLOW, HOPELESS = 20, 900
"""Seconds of waiting for one upload before the user is told, and before it is given up."""
RESPITE = 60
"""Seconds for which a store that was unreachable is left alone."""


class Uploader:
    """The caller holds the lock of each folder that it passes."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.warn = warn
        self.logged = 0
        self._child: Child | None = None
        self._unreachable: dict[str, float] = {}
        self._files: dict[str, int | None] = {}
        self._told: set[str] = set()

    def start(self) -> Child:
        """Begin to import MLflow, in the background. No store is touched yet."""
        if not (self._child and self._child.alive):
            self._child = Child("pipeline.tracking.writer", ENVIRONMENT | dict(os.environ) | {"OMP_NUM_THREADS": "1"})
        return self._child

    def paused(self) -> AbstractContextManager[None]:
        """Leave the cores to a solve that is being timed."""
        return self._child.suspended() if self._child else nullcontext()

    def close(self) -> None:
        if self._child:
            self._child.kill()
            self._child = None
        self._told.clear()
        self.try_again()

    def try_again(self) -> None:
        self._unreachable.clear()

    def log_run(self, run: Run, store: Store, whole: Path | None = None) -> bool:
        """Whether the run is in the store now. If so, its record says so. `whole` is the folder of its sweep."""
        assert run.folder
        if answer := self._log("run", run.folder, store, whole or run.folder):
            where = {"mlflow_run_id": answer["id"], "tracking": store.to_record(run.folder)}
            if answer["new"] or (run.tracking or {}).get("uri") != store.public:
                vars(run).update(where)
                write_json(run.folder / RESULT, read_record(run.folder / RESULT) | where)
            (run.folder / ATTEMPTED).unlink(missing_ok=True)
            self.logged += answer["new"]
        return bool(answer)

    def log_sweep(self, sweep: Sweep, store: Store, runs: Sequence[Run] = (), changed: bool = True) -> bool:
        """Create or update the parent run, from the saved `sweep.json`."""
        outcome = {"totals": totals(runs), "description": summary(runs), "changed": changed}
        if answer := self._log("sweep", sweep.folder, store, sweep.folder, **outcome):
            if answer["new"] or (sweep.tracking or {}).get("uri") != store.public:
                sweep.mlflow_run_id, sweep.tracking = answer["id"], store.to_record(sweep.folder)
                sweep.save()
            (sweep.folder / ATTEMPTED).unlink(missing_ok=True)
        return bool(answer)

    def _log(self, kind: str, folder: Path, store: Store, whole: Path, **more: Any) -> Message | None:
        again = (folder / ATTEMPTED).exists()
        (folder / ATTEMPTED).touch()
        if time.monotonic() < self._unreachable.get(store.uri, 0):
            return None
        request = {"kind": kind, "folder": str(folder.absolute()), "store": asdict(store), "again": again, **more}
        answer = self._ask(request, store)
        if "id" in answer:
            return answer
        if answer["unreachable"]:
            self._unreachable[store.uri] = time.monotonic() + RESPITE
        reason = " ".join(store.scrub(answer["error"]).split())[:300].rstrip(".")
        if reason not in self._told:
            self._told.add(reason)
            self.warn(
                f"cannot log to MLflow at {store.public}: {reason}. "
                f"Nothing is lost; to log it later: python -m pipeline upload {shlex.quote(shown(whole))}"
            )
        return None

    def _ask(self, request: Message, store: Store) -> Message:
        if self._child and self._files.get(store.uri, _identity(store)) != _identity(store):
            self._child.kill()  # the user has deleted the store, and MLflow would go on writing to the deleted file
        child, answer = self.start(), None
        try:
            child.send(request)
            if not (answer := child.receive(SLOW)):
                if not store.file:  # a file that is slow is being written to by other runs
                    self.warn(f"still waiting for MLflow at {store.public}. Ctrl-C loses no result")
                answer = child.receive(HOPELESS)
            return answer or {"error": "it stopped answering", "unreachable": True}
        except Died as death:
            return {"error": f"the process that logs {death}", "unreachable": True}
        finally:
            self._files[store.uri] = _identity(store)
            if not answer:  # a late answer must not be taken for that of the next request
                child.kill()


def _identity(store: Store) -> int | None:
    try:
        return store.file.stat().st_ino if store.file else None
    except OSError:
        return None


def shown(path: Path) -> str:
    """A path as the user would type it from here."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
