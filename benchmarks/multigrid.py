"""Control in three dimensions with a contrast of 100: multigrid against a factor of K, and its growth with the mesh."""

import json
import subprocess
import sys
from typing import NamedTuple

import pipeline
from benchmarks.common import arguments, counts, middle, table, target

PROBLEM = ("problem=pde", "problem.dim=3", "problem.contrast=100")
FACTOR = "precond=nullspace precond.solver=cholesky"
"""What the defaults did before they could choose multigrid."""
MULTIGRID = ("", "precond=nullspace precond.solver=amg", "precond.solver=amg", "precond=amg")
CHILD = """
import json, sys, time, pipeline
start = time.perf_counter()
qp = pipeline.generate(*sys.argv[2:])
built = time.perf_counter() - start
r = pipeline.solve(qp, sys.argv[1])
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
print(json.dumps([qp.n, r.status, r.objective, r.outer_iterations, r.inner_iterations, built, r.solve_seconds, peak]))
"""


class Run(NamedTuple):
    unknowns: int
    status: str
    objective: float
    outer: int
    inner: int
    building: float
    seconds: float
    gigabytes: float


def speed(quick: bool, threads: int) -> None:
    """The median of three runs, which take turns so that all meet the same noise."""
    qp = pipeline.generate(*PROBLEM, f"problem.nc={3 if quick else 5}")
    repeats: dict[str, list[pipeline.Result]] = {choices: [] for choices in (FACTOR, *MULTIGRID)}
    for choices in [*repeats] * (1 if quick else 3):
        repeats[choices].append(pipeline.solve(qp, *choices.split(), threads=threads))
    runs = {name or "the defaults": middle(three, lambda run: run.solve_seconds) for name, three in repeats.items()}
    rows = ([name, counts(run, "inner_iterations"), run.solve_seconds] for name, run in runs.items())
    table([f"{qp.n:,} unknowns, threads={threads}", "outer / inner", "seconds"], rows)
    baseline = runs.pop(FACTOR)
    agree = all(run.status == "optimal" and abs(run.objective / baseline.objective - 1) < 1e-7 for run in runs.values())
    target("all objectives agree to 1e-7", agree, agree)
    for name, run in runs.items():
        ratio = run.solve_seconds / baseline.solve_seconds
        target(f"{name}: no slower than a factor of K; the ratio of the times", ratio, ratio <= 1)


def growth(quick: bool, threads: int) -> None:
    """The defaults, once at each size, in a process of its own for its peak memory. Linux only."""
    runs = []
    for nc in (2, 3) if quick else (6, 7):
        command = [sys.executable, "-c", CHILD, f"threads={threads}", *PROBLEM, f"problem.nc={nc}"]
        runs.append(Run(*json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)))
    table(Run._fields, (run._replace(objective=f"{run.objective:.8e}") for run in runs))  # type: ignore[arg-type]
    small, large = runs
    target("the larger is solved in under 16 GB", large.gigabytes, large.status == "optimal" and large.gigabytes < 16)
    ratio = large.seconds / small.seconds
    target("it takes at most 12 times as long as the smaller", ratio, small.status == "optimal" and ratio <= 12)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, growth)}
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    for part in args.parts:
        parts[part](args.quick, args.threads)
