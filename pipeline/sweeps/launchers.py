"""Where the lanes run: one in this thread, or several under joblib. `cluster` has those of submitit."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from pipeline.contracts import InputError, Status
from pipeline.records.run import RESULT
from pipeline.runs.folder import RunFolder
from pipeline.sweeps.lane import GRACE, TICK, Lane


@dataclass(frozen=True)
class Ticket:
    path: Path
    folder: Path

    @property
    def is_answered(self) -> bool:
        return (self.folder / RESULT).exists()


class Serial:
    """One job at a time, and no solve while another is being logged, so that nothing else is on its clock."""

    def __init__(self, lane: Lane | None = None) -> None:
        self.lane = lane or Lane()
        self.lane.while_saving = self._catch_up
        self._postponed: list[Callable[[], None]] = []
        self.causes: dict[Ticket, tuple[Status, str]] = {}
        """Why a job has no result, where the launcher knows."""

    def threads(self, cores: int, jobs: int) -> int | None:
        """For a job that sets none. None is all that it may use."""
        return None

    def launch(self, tickets: Sequence[Ticket]) -> Iterator[Ticket]:
        """Yield each ticket once its job has a result."""
        for ticket in tickets:
            self.lane.drain([ticket.path])
            self._catch_up()  # the job may have failed before it had anything to save
            if ticket.is_answered:
                yield ticket
        self._catch_up()

    def off_the_clock(self, work: Callable[[], None]) -> None:
        """Have `work` done while the next job saves its files, or else before `launch` ends."""
        self._postponed.append(work)

    def close(self) -> None:
        self.lane.close()

    def _catch_up(self) -> None:
        while self._postponed:
            self._postponed.pop(0)()


class Concurrent(Serial):
    """`run` blocks a thread until the jobs are over, while we watch the run folders for results."""

    def run(self, tickets: Sequence[Ticket]) -> None:
        raise NotImplementedError

    def launch(self, tickets: Sequence[Ticket]) -> Iterator[Ticket]:
        outcome: Future[None] = Future()
        thread = threading.Thread(target=self._run_into, args=(tickets, outcome), daemon=True)
        thread.start()
        waiting, stopped = list(tickets), False
        while waiting:
            last, began = stopped or outcome.done(), time.monotonic()
            ready = dict.fromkeys(ticket for ticket in waiting if ticket.is_answered)
            waiting = [ticket for ticket in waiting if ticket not in ready]
            pause = max(TICK, 50 * (time.monotonic() - began))  # looking takes 2 % of a core, however many jobs wait
            yield from ready
            if last:
                break
            thread.join(pause if waiting else 0)
            stopped = not tickets[0].path.exists() and not any(RunFolder(one.folder).is_open for one in waiting)
        thread.join(GRACE)
        if outcome.done() and (error := outcome.exception()) and tickets[0].path.exists():
            raise InputError(f"the launcher failed: {' '.join(str(error).split())}")

    def off_the_clock(self, work: Callable[[], None]) -> None:
        """Do it at once: parallel jobs keep running meanwhile, so there is no idle moment to wait for."""
        work()

    def _run_into(self, tickets: Sequence[Ticket], outcome: Future[None]) -> None:
        try:
            self.run(tickets)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)


class JoblibLauncher(Concurrent):
    """A few worker processes share the jobs. Each has a thread that only watches it."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__()
        self.joblib, self.verbose = extra("joblib"), options["verbose"]
        if options["timeout"] is not None or options["batch_size"] != "auto":
            raise InputError("the joblib launcher's timeout and batch_size do not apply here; see sweep.timeout")
        if options["backend"] not in (None, "loky") or options["prefer"] == "threads" or options["require"]:
            raise InputError("the joblib launcher always uses processes: leave its backend, prefer and require")
        if type(count := options["n_jobs"]) is not int or not count:
            raise InputError(
                f"hydra.launcher.n_jobs={count} is not valid: give a number of workers, or -1 for all cores"
            )
        self.lanes = [Lane() for _ in range(self.joblib.effective_n_jobs(count))]

    def threads(self, cores: int, jobs: int) -> int:
        return max(cores // len(self.lanes), 1)

    def run(self, tickets: Sequence[Ticket]) -> None:
        lanes, paths = self.lanes[: len(tickets)], [ticket.path for ticket in tickets]
        parallel = self.joblib.Parallel(len(lanes), backend="threading", verbose=self.verbose)
        parallel(self.joblib.delayed(lane.drain)(paths) for lane in lanes)

    def close(self) -> None:
        for lane in self.lanes:
            lane.close()


def extra(name: str) -> ModuleType:
    """A library that comes with the extra of the same name."""
    try:
        return import_module(name)
    except ModuleNotFoundError:
        raise InputError(f'this needs the extra {name}: in a clone, pip install ".[{name}]"') from None
