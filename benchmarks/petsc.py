"""`krylov=petsc` on one and two ranks: its objective, its iterations on a finer mesh, and what each rank holds.

Run it with the Python that `make petsc` installs. Each solve is an MPI job of its own, on this machine.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pipeline
from benchmarks.common import arguments, table, target

MPIEXEC = [str(Path(sys.executable).with_name("mpiexec")), "-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo"]
ENVIRONMENT = {"UCX_TLS": "self,sm", "FI_PROVIDER": "shm", "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "OMP_NUM_THREADS": "1"}
"""MPICH's ranks talk through shared memory, and give way to other processes while they wait."""
JOB = """
import json, pathlib, sys
import pipeline
from benchmarks.common import peak_gigabytes
from mpi4py import MPI

folder, threads, *problem = sys.argv[1:]
found = {}
try:
    r = pipeline.run(*problem, "krylov=petsc", f"threads={threads}", "tracking.enabled=false", "pictures=false",
                     f"hydra.run.dir={folder}/run")
    found = r.details | dict(status=r.status, objective=r.objective, outer=r.outer_iterations, inner=r.inner_iterations)
    assert r.status != "error", r.message
finally:
    pathlib.Path(folder, f"{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(found | {"peak": peak_gigabytes()}))
"""
LP = ("problem=qap", "problem.n=6")


def control(nc: int) -> tuple[str, ...]:
    return "problem=pde", "problem.dim=3", f"problem.nc={nc}"


def solved(problem: Sequence[str], ranks: int, threads: int) -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        command = [*MPIEXEC, "-n", str(ranks), sys.executable, "-c", JOB, folder, str(threads), *problem]
        subprocess.run(command, env=os.environ | ENVIRONMENT, check=True)
        each = [json.loads(Path(folder, f"{rank}.json").read_text()) for rank in range(ranks)]
    return each[0] | {"peak": [own["peak"] for own in each]}


def measure(coarse: int, fine: int, counts: Sequence[int], threads: int) -> None:
    runs: dict[tuple[Sequence[str], int], dict[str, Any]] = {}

    def rows() -> Iterator[list[object]]:
        for problem in (LP, control(coarse), control(fine)):
            ours = pipeline.solve(
                pipeline.generate(*problem), threads=threads, precond=None if problem is LP else "schur"
            )
            assert ours.status == "optimal"
            for ranks in counts:
                run = runs[problem, ranks] = solved(problem, ranks, threads)
                run["error"] = abs(run["objective"] / ours.objective - 1)
                megabytes = " + ".join(f"{size / 1e6:.1f}" for size in run["krylov.preconditioner_bytes"])
                figures = [run[key] for key in ("status", "error", "outer", "inner")]
                yield [" ".join(problem), ranks, *figures, megabytes, " + ".join(f"{gb:.2f}" for gb in run["peak"])]

    table(["", "ranks", "status", "objective off by", "outer", "inner", "preconditioner MB", "peak GB"], rows())
    error, all_solved = max(run["error"] for run in runs.values()), all(r["status"] == "optimal" for r in runs.values())
    target("the objective is ours to 1e-7, relatively", error, all_solved and error <= 1e-7)
    for ranks in counts:
        small, large = runs[control(coarse), ranks], runs[control(fine), ranks]
        total = large["inner"] / small["inner"]
        for kind, growth in (("in all", total), ("a solve", total * small["inner_solves"] / large["inner_solves"])):
            claim = f"-n {ranks}: the inner iterations {kind} grow by under 1.5 times from nc={coarse} to {fine}"
            target(claim, growth, all_solved and growth < 1.5)
    if 2 in counts:
        sizes = runs[control(fine), 2]["krylov.preconditioner_bytes"]
        share = sizes[1] / sum(sizes)
        target("the second of two ranks holds at most 60 % of the preconditioner", share, 0 < share <= 0.6)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2], help="the sizes of the jobs (default: 1 2)")
    args = parser.parse_args()
    measure(*((3, 4) if args.quick else (4, 6)), args.ranks, args.threads)
