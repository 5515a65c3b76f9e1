"""A lane takes jobs from a queue and sees each to a result, whatever becomes of the worker that solves it.

The queue is a folder with a ticket for each job, so it reaches across processes and machines. A job belongs to whoever
holds the lock of its run folder. The driver stops every lane by removing the queue.
"""

import json
import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path

from pipeline.contracts import Status
from pipeline.processes import Child, Died, Message
from pipeline.records import Run
from pipeline.records.run import RESULT
from pipeline.runs.folder import Busy, RunFolder, locked

TICK = 0.1
GRACE = 10
"""Seconds for an interrupted job to save its best point."""


@dataclass
class Lane:
    while_saving: Callable[[], None] = lambda: None
    """Called once a job's solve is over, for work that must stay off its clock."""
    _worker: Child | None = None

    def drain(self, tickets: Iterable[Path]) -> None:
        """Run each job that has no result. One that another process holds is waited for last, in case that dies."""
        waiting = list(tickets)
        while waiting := [ticket for ticket in waiting if not self._take(ticket)]:
            time.sleep(TICK)

    def close(self) -> None:
        if self._worker:
            self._worker.kill()

    def _take(self, path: Path) -> bool:
        try:
            ticket = json.loads(path.read_bytes())
        except FileNotFoundError:
            return True
        folder = RunFolder(Path(ticket["folder"]))
        with suppress(Busy), locked(folder.path):
            if not (folder.path / RESULT).exists():
                if folder.is_open:
                    folder.clear()
                folder.open(
                    Run.from_record({key: value for key, value in ticket["record"].items() if key != "started"})
                )
                self._solve(ticket, path, folder)
            return True
        return False

    def _solve(self, ticket: Message, path: Path, folder: RunFolder) -> None:
        if not (self._worker and self._worker.alive):
            self._worker = Child("pipeline.sweeps.worker", os.environ | {"PYTHONUNBUFFERED": "1"})
        self._worker.send(ticket)
        try:
            ending = _watch(self._worker, ticket, path, self.while_saving)
        except Died as death:
            hint = ", most likely for lack of memory" if "SIGKILL" in str(death) else ""
            ending = (Status.ERROR, f"its process {death}{hint}") if path.exists() else _INTERRUPTED
        except BaseException:
            self.close()
            raise
        if ending:
            self.close()
            if folder.is_open:
                folder.close(*ending, killed=True)


_INTERRUPTED = (Status.INTERRUPTED, "interrupted by the user")


def _watch(worker: Child, ticket: Message, path: Path, while_saving: Callable[[], None]) -> tuple[Status, str] | None:
    """Wait for the job to end by itself, or return why it must be killed."""
    timeout, memory, limit = ticket["timeout"] or inf, ticket["memory"] or inf, ticket["settings"].get("time_limit")
    began = overdue = stopped = inf
    while True:
        stage = (worker.receive(TICK) or {}).get("stage")
        now = time.monotonic()
        if stage == "done":
            return None
        if stage == "saving":
            while_saving()
        if stage == "building":
            began = now
        if stage:  # the solver checks `time_limit` between steps; the minute is for compiling
            overdue = now + 2 * float(limit) + 60 if stage == "solving" and limit and timeout == inf else inf
        if stopped == inf and not path.exists():
            stopped = now
            worker.interrupt()
        if now > stopped + GRACE or (stopped < inf and began > stopped):
            return _INTERRUPTED
        if now > began + timeout:
            return Status.TIME_LIMIT, f"killed after sweep.timeout={timeout:g} s"
        if now > overdue:
            return Status.TIME_LIMIT, f"killed, as one step ran far beyond time_limit={limit} s"
        if memory < inf and worker.resident_bytes() > 1e9 * memory:
            return Status.ERROR, f"out of memory: killed beyond sweep.memory={memory:g} GB"
