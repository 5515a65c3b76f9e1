"""The record of a sweep: `sweep.json`, beside one run folder for each job. docs/runs.md describes each key."""

import shlex
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from uuid import uuid4

from pipeline.contracts import InputError
from pipeline.records.files import FORMAT_VERSION, known, now, plain, read_record, write_json
from pipeline.records.run import RESULT, Run, read_run

SWEEP = "sweep.json"
TABLE = "results.csv"
SWEEPS = Path("outputs", "sweeps")
REPORTS = Path("outputs", "reports")
LABELS = ("problem", "solver")
"""What the jobs of `pipeline.compare` vary. Their values are the user's names."""
REFERENCE = "(reference)"
"""The name of the solver whose job makes a replay's Newton systems."""


@dataclass
class Job:
    number: int
    name: str
    key: str
    """A digest of its settings, its input files and the code. Jobs with equal keys are the same computation."""
    varied: dict[str, Any]
    repeat: int = 0
    trial: int | None = None
    subdir: str | None = None
    """Its run folder within the sweep's, if that is not its number."""


@dataclass
class Sweep:
    folder: Path
    id: str = field(default_factory=lambda: uuid4().hex)
    name: str = ""
    status: str = "running"
    mlflow_run_id: str | None = None
    started: str = field(default_factory=now)
    ended: str = ""
    study: str | None = None
    overrides: list[str] = field(default_factory=list)
    key: str = ""
    varies: list[str] = field(default_factory=list)
    search: dict[str, Any] | None = None
    environment: dict[str, Any] = field(default_factory=dict)
    tracking: dict[str, str] | None = None
    tags: dict[str, str] = field(default_factory=dict)
    jobs: list[Job] = field(default_factory=list, repr=False)

    def folder_of(self, job: Job) -> Path:
        return self.folder / (job.subdir or str(job.number))

    def runs(self) -> list[Run]:
        """The latest attempt at each job that has one, in the jobs' order. A sweep that was cut short has fewer."""
        return [read_run(folder) for folder in map(self.folder_of, self.jobs) if (folder / RESULT).is_file()]

    def to_record(self) -> dict[str, Any]:
        content = {key: value for key, value in vars(self).items() if key != "folder"}
        return plain({"format_version": FORMAT_VERSION, **content, "jobs": list(map(vars, self.jobs))}, spell=True)

    def save(self) -> None:
        write_json(self.folder / SWEEP, self.to_record())


def is_replay(run: Run) -> bool:
    """Whether it met the Newton systems of another run. That reference is an ordinary solve."""
    return "replay" in run.environment and run.varied.get("solver") != REFERENCE


def command(record: Run | Sweep) -> str:
    """The command line that made it, or the call from Python."""
    environment, words = record.environment, ["-m"] * isinstance(record, Sweep)
    if call := environment.get("call"):
        return f"{call}({', '.join(['...', *map(repr, record.overrides)])})"
    if replay := environment.get("replay") if words else None:
        words = ["replay", *(["--reference", replay["reference"]] if replay["reference"] is not None else [])]
    flags = [("--config-dir", folder) for folder in environment.get("config_dirs", ())]
    flags += [("--config-path", path)] if (path := environment.get("config_path")) else []
    for flag, folder in flags:
        inside = Path(folder).is_relative_to(environment["cwd"])
        words += [flag, str(Path(folder).relative_to(environment["cwd"])) if inside else folder]
    words += ["--config-name", name] if (name := environment.get("config_name", "config")) != "config" else []
    return shlex.join(["python", "-m", "pipeline", *words, *record.overrides])


def sweep_above(folder: Path) -> Path | None:
    """The folder of the sweep of which this is a job's."""
    for above in folder.parents:
        with suppress(InputError):
            if (above / SWEEP).is_file() and folder in map((sweep := read_sweep(above)).folder_of, sweep.jobs):
                return above
    return None


def read_sweep(path: str | Path) -> Sweep:
    """The sweep in this folder, or in this `sweep.json`."""
    file = Path(path) if Path(path).is_file() else Path(path) / SWEEP
    content = read_record(file)
    jobs = [Job(**known(Job, job)) for job in content.get("jobs", [])]
    return Sweep(**known(Sweep, content | {"folder": file.parent, "jobs": jobs}))


def find_sweeps(root: str | Path = SWEEPS) -> list[Path]:
    """The sweep folders directly under `root`, the one that was last active first."""
    times = {}
    for file in Path(root).glob(f"*/{SWEEP}"):
        with suppress(ValueError):  # not a record that we can read
            record = read_record(file)
            times[file.parent] = max(record.get("started", ""), record.get("ended", ""))
    return sorted(times, key=times.__getitem__, reverse=True)
