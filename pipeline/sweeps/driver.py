"""An open sweep: it queues jobs, collects their results, and is alone in talking to MLflow."""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from pipeline.contracts import InputError
from pipeline.processes import on_interrupt
from pipeline.records import Run, Sweep, read_run, read_sweep
from pipeline.records.run import RESULT
from pipeline.runs.folder import Busy, RunFolder, locked
from pipeline.runs.recovery import conclude, log_whole, recover, registered
from pipeline.solver.threads import available_cores
from pipeline.sweeps import resume
from pipeline.sweeps.launchers import Ticket, bare, launcher_for
from pipeline.sweeps.spec import Spec
from pipeline.sweeps.tasks import Task
from pipeline.tracking.uploader import Uploader

PATIENCE = 60
"""Seconds to wait for a lane to let go of a job that has its result."""
QUICK = 1.0
"""Seconds of solving under which a job may wait for the next one before it is logged."""


class SweepWatcher:
    """Whoever wants to follow a sweep."""

    def opened(self, sweep: Sweep, total: int) -> None:
        pass

    def collected(self, run: Run, reused: bool) -> None:
        pass

    def recorded(self, sweep: Sweep, runs: list[Run]) -> None:
        """The folder is complete. MLflow may still lack a part."""


class Driver:
    def __init__(self, spec: Spec, sweep: Sweep, uploader: Uploader, watcher: SweepWatcher) -> None:
        """`sweep` is the record to start, unless `resume=true` finds one with the same key to continue."""
        self.spec, self.sweep, self.uploader, self.watcher = spec, sweep, uploader, watcher
        self.environment = sweep.environment
        self.continued = resume.folder_to_continue(spec, sweep.key)
        self.folder = self.continued or spec.folder
        self.queue = self.folder / f".queue-{uuid4().hex[:8]}"
        self.config = bare(spec.config, self.folder)
        self.launcher = launcher_for(self.config)
        self.stopped = self.in_mlflow = False

    @contextmanager
    def opened(self, total: int) -> Iterator[None]:
        if (self.folder / RESULT).exists():
            raise InputError(f"{self.folder} holds a single run: give the sweep another hydra.sweep.dir")
        recover(self.uploader if self.spec.store else None)
        with locked(self.folder), registered(self.folder, self.spec.store), on_interrupt(self._stop):
            self._begin()
            self.watcher.opened(self.sweep, total)
            complete = False
            try:
                self.in_mlflow = bool(self.spec.store and self.uploader.log_sweep(self.sweep, self.spec.store))
                yield
                complete = not self.stopped
            finally:
                shutil.rmtree(self.queue, ignore_errors=True)
                self.launcher.close()
                self._end(complete)

    def run(self, tasks: Sequence[Task]) -> list[Run]:
        """The results of these jobs, or of some of them if the sweep is stopped."""
        self.sweep.jobs[tasks[0].job.number : tasks[-1].job.number + 1] = [task.job for task in tasks]
        self.sweep.save()
        runs = {task.job.number: self._reuse(task) for task in tasks}
        todo = [task for task in tasks if not runs[task.job.number]]
        threads = self.launcher.threads(available_cores(), max(len(todo), 1))
        tickets = {}
        for task in todo:
            if task.refusal:
                runs[task.job.number] = self._close(task, task.refusal)
            else:
                tickets[self._ticket(task, threads)] = task
        for ticket in self.launcher.launch(list(tickets)) if tickets and not self.stopped else ():
            runs[tickets.pop(ticket).job.number] = self._receive(ticket.folder)
        for ticket, task in tickets.items() if not self.stopped else ():
            runs[task.job.number] = self._close(task, self.launcher.causes.get(ticket, ("error", "its lane was lost")))
        return [run for run in runs.values() if run]

    def _begin(self) -> None:
        if self.continued:
            earlier = read_sweep(self.folder)
            conclude(earlier)
            vars(self.sweep).update({key: getattr(earlier, key) for key in _KEPT})
        else:
            resume.make_room(self.folder)
        self.donors = resume.Donors(
            [sweep for sweep in resume.earlier_sweeps(self.spec) if sweep.folder != self.folder]
        )
        self.sweep.folder = self.folder
        self.sweep.save()
        self.queue.mkdir()

    def _end(self, complete: bool) -> None:
        runs = conclude(self.sweep, complete)
        self.watcher.recorded(self.sweep, runs)
        if self.spec.store:
            self.uploader.try_again()
            self.in_mlflow = log_whole(self.sweep, runs, self.spec.store, self.uploader)

    def _stop(self, *signal: Any) -> None:
        """The first Ctrl-C ends the jobs in hand and closes the sweep; the second leaves that to the next launch."""
        if self.stopped:
            raise KeyboardInterrupt
        self.stopped = True
        shutil.rmtree(self.queue, ignore_errors=True)

    def _reuse(self, task: Task) -> Run | None:
        """The job's finished result, here or in an earlier sweep. Any other attempt is moved out of the way."""
        folder = RunFolder(self.sweep.folder_of(task.job))
        if self.stopped or not (self.spec.resume or folder.path.exists()):
            return None
        with suppress(Busy), locked(folder.path):
            if not (self.continued and resume.answers(folder.settle(), task.job.key)):
                folder.clear()
                if not self.donors.give(self._record(task), folder.path):
                    return None
            return self._collect(read_run(folder.path), reused=True)
        return None

    def _ticket(self, task: Task, threads: int | None) -> Ticket:
        ticket = Ticket(self.queue / f"{task.job.number}.json", self.sweep.folder_of(task.job))
        content = {
            "folder": str(ticket.folder),
            "record": self._record(task).to_record(),
            "settings": task.settings | {"threads": task.settings["threads"] or threads},
            "timeout": self.spec.options.timeout,
            "memory": self.spec.options.memory,
        }
        with suppress(FileNotFoundError):  # the sweep has been stopped
            ticket.path.write_text(json.dumps(content))
        return ticket

    def _close(self, task: Task, cause: InputError | tuple[str, str]) -> Run | None:
        """Give a result to a job that will not write its own."""
        folder = RunFolder(self.sweep.folder_of(task.job))
        if self.stopped:
            return None
        with locked(folder.path, PATIENCE):
            if not folder.is_open:
                folder.open(self._record(task))
            return self._collect(
                folder.refuse(cause) if isinstance(cause, InputError) else folder.close(*cause, killed=True)
            )

    def _collect(self, run: Run, reused: bool = False) -> Run:
        self.watcher.collected(run, reused)
        self._log(run)
        return run

    def _receive(self, folder: Path) -> Run:
        """Collect a lane's result. To log a quick job takes longer than to run it, so the next one need not wait."""

        def log() -> None:
            with locked(folder, PATIENCE):
                self._log(run)

        with locked(folder, PATIENCE):
            run = read_run(folder)
        self.watcher.collected(run, reused=False)
        if (run.solve_seconds or 0) < QUICK:
            self.launcher.off_the_clock(log)
        else:
            log()
        return run

    def _log(self, run: Run) -> None:
        if self.spec.store and self.in_mlflow:
            self.uploader.log_run(run, self.spec.store, self.sweep)

    def _record(self, task: Task) -> Run:
        return Run(
            name=task.job.name,
            overrides=task.overrides,
            settings=task.settings,
            environment=self.environment,
            tracking=self.spec.store.to_record() if self.spec.store else None,
            job={"sweep": self.sweep.id, **vars(task.job)},
        )


_KEPT = ("id", "started", "overrides", "mlflow_run_id", "jobs")
"""What a continued sweep keeps of its first launch."""
