"""Where the lanes run: in this process, or in those of Hydra's joblib or submitit launcher."""

import copy
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from pipeline.contracts import InputError, Status
from pipeline.records.run import RESULT
from pipeline.runs.folder import RunFolder
from pipeline.sweeps.lane import GRACE, TICK, Lane


@dataclass(frozen=True)
class Ticket:
    path: Path
    folder: Path


class Serial:
    """One job at a time, and no solve while another is being logged, so that nothing else is on its clock."""

    def __init__(self) -> None:
        self.lane = Lane()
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
            if (ticket.folder / RESULT).exists():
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


class Remote(Serial):
    """Hydra's launcher runs the lanes and blocks a thread, while we watch the run folders for results."""

    driver: int | None = None
    """This process, if the lanes are its children and must not outlive it."""

    def __init__(self, config: DictConfig) -> None:
        super().__init__()
        self.config, self.options = config, config.hydra.launcher

    def share(self, tickets: Sequence[Ticket]) -> list[Sequence[Ticket]]:
        """The tickets of each lane."""
        return [[ticket] for ticket in tickets]

    def run(self, tickets: Sequence[Ticket]) -> None:
        lanes = [[ticket.path for ticket in lane] for lane in self.share(tickets)]
        task = _Task(
            lanes, self.driver, {"NUMBA_NUM_THREADS": os.environ.get("NUMBA_NUM_THREADS", str(os.cpu_count()))}
        )
        launcher = Plugins.instance().instantiate_launcher(context(), task, copy.deepcopy(self.config))
        launcher.launch([[str(number)] for number in range(len(lanes))], initial_job_idx=0)

    def launch(self, tickets: Sequence[Ticket]) -> Iterator[Ticket]:
        outcome: Future[None] = Future()
        thread = threading.Thread(target=self._run_into, args=(tickets, outcome), daemon=True)
        thread.start()
        waiting, stopped = list(tickets), False
        while waiting:
            last, began = stopped or outcome.done(), time.monotonic()
            ready = dict.fromkeys(ticket for ticket in waiting if (ticket.folder / RESULT).exists())
            waiting = [ticket for ticket in waiting if ticket not in ready]
            pause = max(TICK, 50 * (time.monotonic() - began))  # looking takes 2 % of a core, however many jobs wait
            yield from ready
            if last:
                break
            thread.join(pause if waiting else 0)
            stopped = not tickets[0].path.exists() and not any(RunFolder(one.folder).is_open for one in waiting)
        self.close()
        thread.join(GRACE)
        if outcome.done() and (error := outcome.exception()) and tickets[0].path.exists():
            raise InputError(f"the launcher failed: {' '.join(str(error).split())}")

    def off_the_clock(self, work: Callable[[], None]) -> None:
        """These lanes never wait for us, so no later moment is better."""
        work()

    def _run_into(self, tickets: Sequence[Ticket], outcome: Future[None]) -> None:
        try:
            self.run(tickets)
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)


class Joblib(Remote):
    """A few long lanes that share all the jobs: Hydra's cost of starting a job is then paid once for each lane."""

    def __init__(self, config: DictConfig) -> None:
        from joblib import effective_n_jobs

        super().__init__(config)
        if self.options.timeout is not None or self.options.batch_size != "auto":
            raise InputError("the joblib launcher's timeout and batch_size do not apply here; see sweep.timeout")
        if self.options.backend not in (None, "loky") or self.options.prefer == "threads" or self.options.require:
            raise InputError("Hydra's joblib launcher always uses processes: leave its backend, prefer and require")
        if self.options.n_jobs == 0:
            raise InputError("hydra.launcher.n_jobs=0 is not valid: give a number of workers, or -1 for all cores")
        self.workers, self.driver = effective_n_jobs(self.options.n_jobs), os.getpid()

    def threads(self, cores: int, jobs: int) -> int:
        return max(cores // self.workers, 1)

    def share(self, tickets: Sequence[Ticket]) -> list[Sequence[Ticket]]:
        return [tickets] * min(self.workers, len(tickets))


class Submitit(Remote):
    """A job of the cluster for each of ours."""

    def __init__(self, config: DictConfig) -> None:
        super().__init__(config)
        if self.options.tasks_per_node != 1 or self.options.nodes != 1:
            raise InputError("a solve is one process: leave the launcher's nodes and tasks_per_node at 1")
        self.submitted: dict[Ticket, Any] = {}

    def threads(self, cores: int, jobs: int) -> int | None:
        local = self.options._target_.endswith("LocalLauncher")  # it starts every job at once
        return self.options.cpus_per_task or (max(cores // jobs, 1) if local else None)

    def run(self, tickets: Sequence[Ticket]) -> None:
        """Hydra's launcher gives up at the first job that fails and keeps the others to itself, so we note them."""
        from submitit import AutoExecutor

        def submit(*arguments: Any) -> list[Any]:
            self.submitted = dict(zip(tickets, map_array(*arguments), strict=True))
            return []

        map_array = AutoExecutor.map_array
        with mock.patch.object(AutoExecutor, "map_array", submit):
            super().run(tickets)
        for ticket, job in self.submitted.items():
            if (error := job.exception()) and not (ticket.folder / RESULT).exists():
                status = Status.TIME_LIMIT if "timed-out" in str(error) or job.state == "TIMEOUT" else Status.ERROR
                self.causes[ticket] = status, f"the cluster's job {job.job_id} failed: see {job.paths.stderr}"

    def close(self) -> None:
        for ticket, job in self.submitted.items():
            if not ticket.path.exists() and not (ticket.folder / RESULT).exists():
                job.cancel(check=False)
        self.submitted = {}


def launcher_for(config: DictConfig) -> Serial:
    kinds: Mapping[str, type[Remote]] = {"JoblibLauncher": Joblib, "LocalLauncher": Submitit, "SlurmLauncher": Submitit}
    name = config.hydra.launcher._target_.rpartition(".")[2]
    if name == "BasicLauncher":
        return Serial()
    if name not in kinds:
        raise InputError(
            f"{name} is not supported: hydra/launcher must be basic, joblib, submitit_local or submitit_slurm"
        )
    return kinds[name](config)


def bare(config: DictConfig, folder: Path) -> DictConfig:
    """Hydra's own settings alone, for its plugins. They save what they get, so the overrides are left out."""
    result = copy.deepcopy(config)
    with open_dict(result):
        for key in [key for key in result if key != "hydra"]:
            del result[key]
    hydra = result.hydra
    hydra.overrides.task, hydra.overrides.hydra, hydra.job.override_dirname = [], [], ""
    hydra.sweep.dir, hydra.sweep.subdir, hydra.output_subdir = str(folder).replace("${", "\\${"), "", None
    with open_dict(hydra):
        hydra.hydra_logging.root = hydra.job_logging.root = None
    return result


def context() -> HydraContext:
    return HydraContext(config_loader=_LaneLoader(), callbacks=Callbacks())  # type: ignore[arg-type]


class _LaneLoader:
    """All that a launcher asks of Hydra's loader. The jobs are composed already, so a lane needs only its number."""

    def load_sweep_config(self, master: DictConfig, overrides: list[str]) -> DictConfig:
        config = copy.deepcopy(master)
        with open_dict(config):
            config.lane = int(overrides[0])
        return config


@dataclass
class _Task:
    lanes: list[list[Path]]
    driver: int | None
    environment: dict[str, str]
    """Undoes joblib's cap on threads, so that an explicit `threads` takes effect."""

    def __call__(self, config: DictConfig) -> None:
        lane = _lane(self.driver)
        lane.environment = self.environment
        lane.drain(self.lanes[config.lane])


@cache
def _lane(driver: int | None) -> Lane:
    """One for each process, so that its worker stays warm from one batch of a search to the next."""

    def follow() -> None:
        while os.getppid() == driver:
            time.sleep(TICK)
        os._exit(1)

    with suppress(ValueError):  # Ctrl-C is the driver's to handle; with one worker this is a thread of the driver
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    if driver and driver != os.getpid():
        threading.Thread(target=follow, daemon=True).start()
    return Lane()
