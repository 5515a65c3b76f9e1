"""What the frame costs, and that it loses nothing. Each part runs the real command line in an empty folder."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pipeline
from benchmarks.common import arguments, table, target
from pipeline.records import Sweep, find_sweeps, read_run, read_sweep
from pipeline.testing import samples
from pipeline.tracking.client import connect

HEADLINE = ["problem=pde", "precond=schur", "stop=ipminres"]
TINY = ["problem=pde", "problem.nc=2", "krylov=direct", "threads=1"]
UNSET = ("MLFLOW_TRACKING_URI", "PYTHONDONTWRITEBYTECODE")
"""The store is the folder's own, and a warm run has its bytecode."""
TWO_WORKERS = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
LOADS = {
    "long": (32, ["problem=pde", "problem.nc=7", "problem.beta=1e-6", "precond=schur", "stop=residual", "threads=1"]),
    "large": (16, [*HEADLINE, "problem.nc=8", "threads=1"]),
    "short": (64, [*HEADLINE, "problem.nc=7", "threads=1"]),
}
"""The processor bounds the long jobs. The large ones also vie for memory, and the frame weighs on the short ones."""


def start(folder: Path, *words: str) -> subprocess.Popen[bytes]:
    environment = {name: value for name, value in os.environ.items() if name not in UNSET}
    environment["PYTHONPATH"] = str(Path(__file__).parents[1])
    command = [sys.executable, "-m", "pipeline", *words]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)


def seconds(folder: Path, *words: str) -> float:
    began = time.perf_counter()
    if status := start(folder, *words).wait():
        raise SystemExit(f"{' '.join(words)} exited with status {status}")
    return time.perf_counter() - began


def latest(folder: Path) -> Sweep:
    return read_sweep(find_sweeps(folder / "outputs" / "sweeps")[0])


def logged(folder: Path) -> Counter[tuple[str, str]]:
    """The store's runs, counted by kind and status."""
    client = connect(f"sqlite:///{folder}/outputs/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("pipeline").experiment_id], max_results=50_000)
    return Counter((run.data.tags["pipeline.kind"], run.info.status) for run in runs)


def crowd(folder: Path, quick: bool) -> None:
    count = 3 if quick else 16
    statuses = [process.wait() for process in [start(folder, *TINY, f"seed={seed}") for seed in range(count)]]
    found = logged(folder)
    measured = f"{statuses.count(0)} finished, {found['run', 'FINISHED']} logged"
    met = not any(statuses) and found == {("run", "FINISHED"): count}
    target(f"{count} processes started at once on a new store all finish and are logged", measured, met)


def kill(folder: Path, quick: bool) -> None:
    count = 10 if quick else 200
    words = ["-m", *TINY, f"seed=range({count})"]

    def results() -> list[Path]:
        return list(folder.glob("outputs/sweeps/*/*/result.json"))

    process = start(folder, *words)
    while len(results()) < count // 2 and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGKILL)
    process.wait()
    before = {read_run(file).id for file in results()}
    seconds(folder, *words, "resume=true")
    everywhere = [run for run in map(read_run, folder.glob("outputs/sweeps/**/result.json")) if run.finished]
    kept, found = len(before & {run.id for run in latest(folder).runs()}), logged(folder)
    measured = f"{len(everywhere)} results, {kept} of them from before the kill, {found['run', 'FINISHED']} in MLflow"
    once = len(everywhere) == len({run.settings["seed"] for run in everywhere}) == count and kept == len(before) < count
    met = once and found == {("run", "FINISHED"): count, ("sweep", "FINISHED"): 1}
    target(f"a sweep of {count} killed halfway and resumed has {count} results, none computed twice", measured, met)


def frame(folder: Path, quick: bool) -> None:
    """The whole process of a tracked sweep, start-up and solves included, over its number of jobs."""
    count = 5 if quick else 60
    seconds(folder, *TINY)
    for pictures, limit in (("true", 0.8), ("false", 0.4)):
        whole = seconds(folder, "-m", *TINY, f"seed=range({count})", f"pictures={pictures}")
        target(f"a tiny job with pictures={pictures} takes under {limit} s", whole / count, whole / count < limit)


def call(folder: Path, quick: bool) -> None:
    """What `pipeline.solve` spends outside `solve_seconds`, once it has seen the same options."""
    qp = samples()[1]
    for words in ([], ["precond=constraint", "stop=residual", "stop.tol=1e-9"]):
        outside = []
        for _ in range(10 if quick else 101):
            began = time.perf_counter()
            result = pipeline.solve(qp, *words)
            outside.append(1000 * (time.perf_counter() - began - result.solve_seconds))
        median = float(np.median(outside[1:]))
        target(f"a repeated solve with {' '.join(words) or 'the defaults'} adds under 2 ms", median, median < 2)


def parallel(folder: Path, quick: bool) -> None:
    """Each sweep runs with one, two, two and one worker, which cancels a steady drift in the machine's speed."""
    seconds(folder, *HEADLINE)
    for name, (count, job) in ({"tiny": (4, TINY)} if quick else LOADS).items():
        words = ["-m", *job, f"seed=range({count})"]
        rows, total = [], {1: 0.0, 2: 0.0}
        for workers in (1, 2, 2, 1):
            whole = seconds(folder, *words, *(TWO_WORKERS if workers == 2 else []))
            total[workers] += whole
            rows.append((workers, whole, sum(run.solve_seconds for run in latest(folder).runs())))
        table(["workers", "whole sweep, s", "sum of the solves, s"], rows)
        speedup = total[1] / total[2]
        target(f"on {count} {name} jobs two workers are at least 1.6 times faster", speedup, speedup >= 1.6)


def startup(folder: Path, quick: bool) -> None:
    seconds(folder, *HEADLINE)
    for claim, words, limit in (("--help", ["--help"], 1), ("the headline command, warm, with tracking,", HEADLINE, 5)):
        median = float(np.median([seconds(folder, *words) for _ in range(1 if quick else 3)]))
        target(f"{claim} takes under {limit} s", median, median < limit)


PARTS: dict[str, Callable[[Path, bool], None]] = {
    part.__name__: part for part in (startup, frame, call, crowd, kill, parallel)
}

if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    given = parser.parse_args()
    if given.threads != 1:
        parser.error("the sweeps run one thread a job")
    for name in given.only:
        with TemporaryDirectory() as empty:
            PARTS[name](Path(empty), given.quick)
