"""An open sweep: it queues jobs, collects their results, and is alone in talking to MLflow."""

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from uuid import uuid4

from pipeline.config.compose import literal, value_at
from pipeline.config.lifecycle import Lifecycle, write_yaml
from pipeline.contracts import InputError
from pipeline.processes import on_interrupt
from pipeline.records import Run, Sweep, read_run, read_sweep
from pipeline.records.run import RESULT
from pipeline.runs.folder import Busy, RunFolder, locked
from pipeline.runs.recovery import conclude, recover, registered
from pipeline.solver.threads import available_cores
from pipeline.sweeps import resume
from pipeline.sweeps.cluster import LocalLauncher, SlurmLauncher
from pipeline.sweeps.launchers import JoblibLauncher, Serial, Ticket
from pipeline.sweeps.planner import PlannedJob
from pipeline.sweeps.spec import Spec
from pipeline.tracking.store import Store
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
    def __init__(self, spec: Spec, sweep: Sweep, uploader: Uploader, watcher: SweepWatcher, names_jobs: bool) -> None:
        """`sweep` is the record to start, unless `resume=true` finds one with the same key to continue."""
        self.spec, self.sweep, self.uploader, self.watcher = spec, sweep, uploader, watcher
        self.environment = sweep.environment
        self.continued = resume.folder_to_continue(spec, sweep.key)
        self.folder = self.continued or spec.folder
        self.queue = self.folder / f".queue-{uuid4().hex[:8]}"
        spec.config.hydra.sweep.dir = literal(self.folder)
        sweep.tracking = spec.store.to_record(self.folder) if spec.store else None
        self.launcher, self.lifecycle = launcher_for(spec), Lifecycle(spec.config, spec.catalogue)
        self.names_jobs = names_jobs
        self._stores: dict[int, Store | None] = {}
        self._logged: set[tuple[str, str | None]] = set()
        self.stopped = self.in_mlflow = False

    @contextmanager
    def opened(self, total: int) -> Iterator[None]:
        if (self.folder / RESULT).exists():
            raise InputError(f"{self.folder} holds a single run: give the sweep another hydra.sweep.dir")
        recover(self.uploader if self.spec.store else None)
        with (
            locked(self.folder),
            registered(self.folder, self.spec.store),
            on_interrupt(self.stop),
            self.lifecycle.launch("multirun"),
        ):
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

    def run(self, batch: Sequence[PlannedJob]) -> list[Run]:
        """The results of these jobs, or of some of them if the sweep is stopped."""
        for planned in batch if self.names_jobs else ():
            planned.job.name = planned.tracking.run_name or planned.job.name
        self._stores |= {planned.job.number: planned.store for planned in batch}
        self.sweep.jobs[batch[0].job.number : batch[-1].job.number + 1] = [planned.job for planned in batch]
        self.sweep.save()
        runs = {planned.job.number: self._reuse(planned) for planned in batch}
        todo = [planned for planned in batch if not runs[planned.job.number]]
        threads = self.launcher.threads(available_cores(), max(len(todo), 1))
        tickets = {}
        for planned in todo:
            if planned.refusal:
                runs[planned.job.number] = self._close(planned, planned.refusal)
            else:
                tickets[self._ticket(planned, threads)] = planned
        for ticket in self.launcher.launch(list(tickets)) if tickets and not self.stopped else ():
            runs[tickets.pop(ticket).job.number] = self._receive(ticket.folder)
        for ticket, planned in tickets.items() if not self.stopped else ():
            runs[planned.job.number] = self._close(
                planned, self.launcher.causes.get(ticket, ("error", "its process ended without a result"))
            )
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
        write_yaml(self.folder / resume.MULTIRUN, self.lifecycle.plain())
        self.queue.mkdir()

    def _end(self, complete: bool) -> None:
        runs = conclude(self.sweep, complete)
        self.watcher.recorded(self.sweep, runs)
        if self.spec.store:
            self.uploader.try_again()
            self.in_mlflow = self.uploader.log_sweep(self.sweep, self.spec.store, runs)
            logged = [self._log(run) for run in runs]
            self.in_mlflow = self.in_mlflow and all(logged)

    def stop(self, *signal: Any) -> None:
        """The first Ctrl-C ends the jobs in hand and closes the sweep; the second leaves that to the next launch."""
        if self.stopped:
            raise KeyboardInterrupt
        self.stopped = True
        shutil.rmtree(self.queue, ignore_errors=True)

    def _reuse(self, planned: PlannedJob) -> Run | None:
        """The job's finished result, here or in an earlier sweep. Any other attempt is moved out of the way."""
        folder = RunFolder(self.sweep.folder_of(planned.job))
        if self.stopped or not (self.spec.resume or folder.path.exists()):
            return None
        with suppress(Busy), locked(folder.path):
            if not (self.continued and resume.answers(folder.settle(), planned.job.key)):
                folder.clear()
                if not self.donors.give(self._record(planned), folder.path):
                    return None
            return self._collect(read_run(folder.path), reused=True)
        return None

    def _ticket(self, planned: PlannedJob, threads: int | None) -> Ticket:
        ticket = Ticket(self.queue / f"{planned.job.number}.json", self.sweep.folder_of(planned.job))
        content = {
            "folder": str(ticket.folder),
            "record": self._record(planned).to_record(),
            "settings": planned.settings | {"threads": planned.settings["threads"] or threads},
            "config": planned.config,
            "timeout": planned.options.timeout,
            "memory": planned.options.memory,
        }
        with suppress(FileNotFoundError):  # the sweep has been stopped
            ticket.path.write_text(json.dumps(content), "ascii")
        return ticket

    def _close(self, planned: PlannedJob, cause: InputError | tuple[str, str]) -> Run | None:
        """Give a result to a job that will not write its own."""
        folder = RunFolder(self.sweep.folder_of(planned.job))
        if self.stopped:
            return None
        with locked(folder.path, PATIENCE):
            if not folder.is_open:
                folder.open(self._record(planned))
            folder.note(pictures=self.spec.config.pictures)
            return self._collect(
                folder.refuse(cause) if isinstance(cause, InputError) else folder.close(*cause, killed=True)
            )

    def _collect(self, run: Run, reused: bool = False) -> Run:
        self.watcher.collected(run, reused)
        self._log(run)
        return run

    def _receive(self, folder: Path) -> Run:
        """Collect a result. A quick job is logged after the next one's solve, as logging takes longer than the job."""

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

    def _log(self, run: Run) -> bool:
        """Once for each parent run."""
        entry = run.id, self.sweep.mlflow_run_id
        if self.spec.store and self.in_mlflow and entry not in self._logged:
            assert run.job
            store = self._stores.get(run.job["number"]) or self.spec.store
            if self.uploader.log_run(run, replace(store, parent=self.sweep.mlflow_run_id), self.folder):
                self._logged.add(entry)
        return entry in self._logged

    def _record(self, planned: PlannedJob) -> Run:
        return Run(
            name=planned.job.name,
            overrides=planned.overrides,
            settings=planned.settings,
            environment=self.environment,
            tracking=replace(planned.store, parent=None).to_record() if planned.store else None,
            tags=planned.tracking.flat_tags(),
            job={"sweep": self.sweep.id, **vars(planned.job)},
        )


def launcher_for(spec: Spec) -> Serial:
    """By the last word of `_target_`, which is the same in Hydra's own plugins."""
    options = value_at(spec.config, "hydra.launcher")
    kinds: dict[str, Callable[[Any], Serial]] = {
        kind.__name__: kind for kind in (JoblibLauncher, LocalLauncher, SlurmLauncher)
    }
    name = options["_target_"].rpartition(".")[2]
    if name not in (*kinds, "BasicLauncher"):
        raise InputError(
            f"{name} is not supported: hydra/launcher must be basic, joblib, submitit_local or submitit_slurm"
        )
    return kinds[name](options) if name in kinds else Serial()


_KEPT = ("id", "started", "overrides", "mlflow_run_id", "jobs")
"""What a continued sweep keeps of its first launch."""
