"""Which folder a sweep goes to, and which earlier results it can take over."""

import shutil
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

from pipeline.contracts import InputError
from pipeline.records import Run, Sweep, find_sweeps, read_run, read_sweep
from pipeline.records.files import write_json
from pipeline.records.run import RESULT
from pipeline.records.sweep import SWEEP, TABLE
from pipeline.runs.folder import EARLIER, set_aside
from pipeline.runs.recovery import conclude, job_folders
from pipeline.sweeps.spec import Spec

BEST, MULTIRUN = "optimization_results.yaml", "multirun.yaml"


def earlier_sweeps(spec: Spec) -> list[Sweep]:
    """What `resume=true` may draw on, the latest first: the sweeps in a fixed folder, or else beside a dated one."""
    fixed = [spec.folder, *find_sweeps(spec.folder / EARLIER)]
    sweeps = []
    for folder in (fixed if spec.fixed_folder else find_sweeps(spec.folder.parent)) if spec.resume else ():
        with suppress(InputError):
            sweeps.append(read_sweep(folder))
    return sweeps


def folder_to_continue(spec: Spec, key: str) -> Path | None:
    same = (sweep.folder for sweep in earlier_sweeps(spec) if sweep.key == key)
    return next((folder for folder in same if folder == spec.folder or not spec.fixed_folder), None)


def make_room(folder: Path) -> None:
    """Move an earlier sweep out of a folder that a new one is to have."""
    if (folder / SWEEP).exists():
        earlier = read_sweep(folder)
        conclude(earlier)
        set_aside(
            folder,
            [*job_folders(folder), *(path.name for path in folder.glob("report*")), TABLE, BEST, MULTIRUN, SWEEP],
        )


class Donors:
    """Earlier sweeps' jobs, by key."""

    def __init__(self, sweeps: list[Sweep]) -> None:
        self._folders: dict[str, list[Path]] = {}
        for sweep in sweeps:
            for job in sweep.jobs:
                self._folders.setdefault(job.key, []).append(sweep.folder_of(job))

    def give(self, wanted: Run, folder: Path) -> bool:
        """Copy a finished result of the same computation into `folder`, as the job that `wanted` describes."""
        assert wanted.job
        for source in self._folders.get(wanted.job["key"], ()):
            with suppress(InputError, FileNotFoundError):
                if answers(run := read_run(source), wanted.job["key"]):
                    for name in run.files:
                        (folder / name).parent.mkdir(exist_ok=True)
                        shutil.copyfile(source / name, folder / name)
                    own = {key: getattr(wanted, key) for key in ("name", "overrides", "job", "tracking", "tags")}
                    copy = replace(run, id=uuid4().hex, copy_of=run.copy_of or run.id, mlflow_run_id=None, **own)
                    write_json(folder / RESULT, copy.to_record())
                    return True
        return False


def answers(run: Run | None, key: str) -> bool:
    return bool(run and run.finished and run.job and run.job["key"] == key)
