"""A job of submitit's for each of ours: on this machine, or on a Slurm cluster."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.contracts import InputError, Status
from pipeline.sweeps.lane import TICK, Lane
from pipeline.sweeps.launchers import Concurrent, Ticket, extra

COMMON = (
    "name",
    "timeout_min",
    "cpus_per_task",
    "gpus_per_node",
    "mem_gb",
    "nodes",
    "tasks_per_node",
    "stderr_to_stdout",
)
"""The options that submitit takes without the cluster's name before them."""
POLL = 10
"""Seconds between two questions to Slurm."""
USUAL_ARRAY_SIZE = 1001


@dataclass
class ClusterJob:
    ticket: Path

    def __call__(self) -> None:
        lane = Lane()
        try:
            lane.drain([self.ticket])
        finally:
            lane.close()

    def checkpoint(self) -> Any:
        """A job that was preempted starts again, and so does one that timed out if `max_num_timeout` allows."""
        return extra("submitit").helpers.DelayedSubmission(self)


class LocalLauncher(Concurrent):
    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__()
        if sys.platform == "win32":
            raise InputError("submitit relies on signals that Windows lacks: use hydra/launcher=joblib")
        self.submitit, self.options = extra("submitit"), options
        if options["tasks_per_node"] != 1 or options["nodes"] != 1:
            raise InputError("a solve is one process: leave the launcher's nodes and tasks_per_node at 1")
        self.submitted: dict[Ticket, Any] = {}

    def threads(self, cores: int, jobs: int) -> int | None:
        return self.options["cpus_per_task"] or max(cores // jobs, 1)  # all the jobs start at once

    def run(self, tickets: Sequence[Ticket]) -> None:
        self.submitted = {}
        self._submit(tickets)
        waiting = dict(self.submitted)
        while waiting and tickets[0].path.exists():
            over = self._over(waiting)
            for ticket in over:
                if not ticket.is_answered:
                    self.causes[ticket] = self._cause(waiting[ticket])
            waiting = {ticket: job for ticket, job in waiting.items() if ticket not in over and not ticket.is_answered}
            time.sleep(max(TICK, len(waiting) / 100))

    def close(self) -> None:
        for ticket, job in self.submitted.items():
            if not ticket.is_answered:
                job.cancel(check=False)

    def _submit(self, tickets: Sequence[Ticket]) -> None:
        self._submit_array(self.submitit.AutoExecutor(self.options["submitit_folder"], "local"), tickets, {})

    def _submit_array(self, executor: Any, tickets: Sequence[Ticket], own: Mapping[str, Any]) -> Any:
        options = {key: self.options[key] for key in COMMON} | dict(own)
        executor.update_parameters(**{key: value for key, value in options.items() if value is not None})
        jobs = executor.submit_array([ClusterJob(ticket.path) for ticket in tickets])
        self.submitted = self.submitted | dict(zip(tickets, jobs, strict=True))
        return jobs[0]

    def _over(self, jobs: Mapping[Ticket, Any]) -> set[Ticket]:
        return {ticket for ticket, job in jobs.items() if job.done()}

    def _cause(self, job: Any) -> tuple[Status, str]:
        """Why it failed, read from its logs: without accounting, Slurm forgets a finished job's state."""
        if re.search("this job is timed-out|DUE TO TIME LIMIT", f"{job.stdout()}{job.stderr()}"):
            limit = f"hydra.launcher.timeout_min={self.options['timeout_min']}"
            return Status.TIME_LIMIT, f"the cluster's job {job.job_id} was ended by {limit}"
        return Status.ERROR, f"the cluster's job {job.job_id} failed: see {job.paths.stderr}"


class SlurmLauncher(LocalLauncher):
    _asked = 0.0

    def threads(self, cores: int, jobs: int) -> int | None:
        return self.options["cpus_per_task"]

    def _submit(self, tickets: Sequence[Ticket]) -> None:
        """Each array waits for the one before, so that `array_parallelism` holds for them all."""
        folder, retries = self.options["submitit_folder"], self.options["max_num_timeout"]
        others = self.options.keys() - {*COMMON, "_target_", "submitit_folder", "max_num_timeout"}
        own, size = {f"slurm_{key}": self.options[key] for key in others}, longest_array()
        for start in range(0, len(tickets), size):
            executor = self.submitit.AutoExecutor(folder, "slurm", slurm_max_num_timeout=retries)
            array = self._submit_array(executor, tickets[start : start + size], own).job_id.partition("_")[0]
            own["slurm_additional_parameters"] = self.options["additional_parameters"] | {
                "dependency": f"afterany:{array}"
            }

    def _over(self, jobs: Mapping[Ticket, Any]) -> set[Ticket]:
        """The jobs that have left the queue. submitit does not notice when Slurm kills one."""
        if time.monotonic() < self._asked + POLL:
            return set()
        self._asked = time.monotonic()
        queued = _ask("squeue", "--noheader", "--array", "--all", "--format=%i", f"--user={os.getuid()}")
        waiting = set((queued or "").split())
        return set() if queued is None else {ticket for ticket, job in jobs.items() if job.job_id not in waiting}


def longest_array() -> int:
    limits = re.findall(r"(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)", _ask("scontrol", "show", "config") or "")
    return max(min(map(int, limits), default=USUAL_ARRAY_SIZE), 1)


def _ask(*command: str) -> str | None:
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    return None
