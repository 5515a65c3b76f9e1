"""Netlib's LPs and Maros and Mészáros's QPs with the default settings, beside PIQP, Clarabel and HiGHS.

A problem is solved if its status is optimal and its objective within 1e-6 (1 + |reference|). Times are as measured,
whether or not it was solved, so that a peer's failures do not flatter us.
"""

import sys
from pathlib import Path

import numpy as np

import pipeline
import problems
from benchmarks import peers
from benchmarks.common import arguments, model_file, references, table, target
from pipeline.reports.measures import shifted_geometric_mean

SOLVERS = {"ours": peers.ours, "PIQP": peers.piqp, "Clarabel": peers.clarabel, "HiGHS": peers.highs}
SETS = {"netlib": ("HiGHS", 65), "maros_meszaros": ("PIQP", 88)}
"""The peer whose time is the yardstick, and how many must be solved."""


def compare(folder: Path, solvers: list[str], quick: bool, threads: int, time_limit: float) -> None:
    rows = {name: row for name, row in references(folder).items() if not quick or int(row["columns"]) < 100}
    outcomes: dict[str, dict[str, peers.Outcome]] = {solver: {} for solver in solvers}
    for name in rows:
        qp = problems.read(model_file(folder, name))
        for solver in solvers:
            outcomes[solver][name] = SOLVERS[solver](qp, threads=threads, time_limit=time_limit)
        print(name, *(f"{solver} {outcomes[solver][name].seconds:.3f}" for solver in solvers), file=sys.stderr)

    missed = {
        solver: [name for name, run in runs.items() if not run.matches(float(rows[name]["objective"]))]
        for solver, runs in outcomes.items()
    }
    times = {solver: [run.seconds for run in runs.values()] for solver, runs in outcomes.items()}
    means = {solver: shifted_geometric_mean(np.array(times[solver]), 0.1) for solver in solvers}
    table(
        [folder.name, "solved", "mean seconds", "total seconds", "not solved"],
        ([s, len(rows) - len(missed[s]), means[s], sum(times[s]), " ".join(missed[s])] for s in solvers),
    )
    yardstick, least = SETS[folder.name]
    if "ours" in solvers:
        solved = len(rows) - len(missed["ours"])
        wrong = [
            name for name in missed["ours"] if outcomes["ours"][name].status in ("optimal", "infeasible", "unbounded")
        ]
        target(f"at least {least} are solved", solved, solved >= least)
        target("none has a wrong status", wrong, not wrong)
    if {"ours", yardstick} <= set(solvers):
        ratio = means["ours"] / means[yardstick]
        target(f"the shifted geometric mean time is within 3 times {yardstick}'s", ratio, ratio <= 3)


def statuses(folder: Path) -> None:
    rows = references(folder)
    right = sum(pipeline.solve(problems.read(model_file(folder, name))).status == rows[name]["status"] for name in rows)
    target(f"all {len(rows)} infeasible or unbounded LPs get their status", right, right == len(rows))


if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for one solve (default: 30)")
    args = parser.parse_args()
    statuses(args.data / "infeasible")
    for name in args.sets:
        compare(args.data / name, args.solvers, args.quick, args.threads, args.time_limit)
