"""Large LPs and QPs with no options named, against the best of HiGHS, PDLP, PIQP, Clarabel and SCS on each.

Each solve has a process of its own, and is timed as a whole, from data in memory in the solver's own format. It counts
if it says optimal within the limit, with an objective within 1e-5 (1 + |reference|). Any other counts as the limit.
A peer is killed once it is behind the best one so far, which the tables show as "> seconds".
"""

import math
import multiprocessing
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from statistics import geometric_mean

import pipeline
import problems
from benchmarks import peers, race
from benchmarks.common import arguments, references, table, target
from benchmarks.race import OURS, OURS_DEFAULT, PEERS, RIVALS, Entry, Race, Results, Row, kind_of
from pipeline.prepare.chain import minimization

SOLVERS = [OURS, OURS_DEFAULT, *PEERS]
PLAIN = "ours-plain"
"""Accepted, and ignored: it would run the same code as `OURS`."""
LEFT_OUT = {"large": [OURS_DEFAULT, "PDLP-presolve"], "modern": ["hipdlp", "PDLP-presolve"]}
"""By test set, the solvers that run only if they are named. Where PDLP wins, its presolve has only slowed it."""
QUICK = {"large": ["seymour"], "modern": ["ots_case2868_rte"]}
SHARES = {"LP": 0.6, "QP": 0.5}
"""The target for our time over the best peer's."""
MAX_GIGABYTES = {"stormG2_1000": 4}


def require_working(solvers: list[str]) -> None:
    """A peer that is badly installed would lose every problem, and flatter us."""
    qp = pipeline.generate("problem=flow", "problem.nodes=20")
    named = [solver for solver in solvers if solver in PEERS]
    if broken := [solver for solver in named if not peers.killed_on_time(PEERS[solver], qp, 1, race.TOL, 60).optimal]:
        sys.exit(f"{', '.join(broken)} cannot solve a tiny LP: fix that, or name the others with --solvers")


def race_file(rules: Race, folder: Path, known: dict[str, str], kinds: list[str], earlier: Row) -> Results:
    """`known` is the model's line in `reference.csv`."""
    qp = problems.read(folder / known["file"], relax=known["relax"] == "1")
    if kind_of(qp) not in kinds:
        return {}
    reference = float(known["objective"] or "nan") * (-1 if qp.maximize else 1)
    return {(known["name"], kind_of(qp)): rules.run(minimization(qp), reference, earlier)}


def race_all(args: Namespace, folder: Path, models: list[dict[str, str]]) -> Iterator[tuple[tuple[str, str], Row]]:
    """Each row as it comes. The longest races start first, so that the jobs end together."""
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(args.threads)))
    peers.warm_up()
    require_working(args.solvers)
    rules = Race(args.solvers, args.threads, args.time_limit, args.cutoff, tuple(args.in_full))
    earlier = {name: row for (name, _), row in race.read(args.order).items()}
    races = [(model, earlier.get(model["name"], {})) for model in models]
    races.sort(key=lambda pair: -sum(entry.seconds for entry in pair[1].values()))
    pool = ProcessPoolExecutor(args.jobs, multiprocessing.get_context("fork"))
    try:
        jobs = [pool.submit(race_file, rules, folder, model, args.kinds, row) for model, row in races]
        for job in as_completed(jobs):
            yield from job.result().items()
    finally:
        pool.shutdown(cancel_futures=True)


def best_peer(row: Row) -> Entry | None:
    entries = [entry for solver, entry in row.items() if solver in PEERS]
    return min(entries, key=lambda entry: (entry.seconds, not entry.solved), default=None)


def over(row: Row, other: Entry) -> float:
    return row[OURS].seconds / other.seconds


def print_table(kind: str, rows: dict[str, Row]) -> None:
    """A ratio is marked "<" where the best peer was cut off, and counts as if it had finished then."""
    solvers = [solver for solver in (OURS, OURS_DEFAULT, *RIVALS[kind]) if any(solver in row for row in rows.values())]

    def ratio(row: Row) -> str:
        best = best_peer(row)
        return f"{'< ' * best.is_cut_off}{over(row, best):.3g}" if best and OURS in row else ""

    lines = [[name, *(row.get(solver, "") for solver in solvers), ratio(row)] for name, row in rows.items()]
    columns = [[row[solver] for row in rows.values() if solver in row] for solver in solvers]
    means = [
        f"{'> ' * any(entry.is_cut_off for entry in column)}{geometric_mean(entry.seconds for entry in column):.3g}"
        for column in columns
    ]
    solved = [sum(entry.solved for entry in column) for column in columns]
    header = [f"{kind}: seconds", *solvers, "ours / best peer"]
    table(header, [*lines, ["solved", *solved, ""], ["geometric mean", *means, ""]])


def print_own_targets(kind: str, rows: dict[str, Row]) -> None:
    for solver in (OURS, OURS_DEFAULT):
        if entries := [row[solver] for row in rows.values() if solver in row]:
            solved, least = sum(entry.solved for entry in entries), len(entries) - len(entries) // 20
            target(f"{solver} solves at least {least} of these {len(entries)} {kind}s", solved, solved >= least)
            wrong = sum(entry.outcome.optimal and not entry.is_right for entry in entries)
            target(f"{solver} calls none optimal with a wrong objective", wrong, not wrong)
    if ratios := [1 / over(row, row[OURS_DEFAULT]) for row in rows.values() if {OURS, OURS_DEFAULT} <= set(row)]:
        mean = geometric_mean(ratios)
        target("the default tolerance takes at most 1.5 times as long in geometric mean", mean, mean <= 1.5)
    for name, most in MAX_GIGABYTES.items():
        if entry := rows.get(name, {}).get(OURS):
            peak = entry.outcome.gigabytes
            target(f"{name} is solved in under {most} GB", peak, entry.solved and peak < most)


def print_comparison(kind: str, rows: dict[str, Row]) -> None:
    bests = {name: best for name, row in rows.items() if OURS in row and (best := best_peer(row))}
    if not bests:
        return
    ratios = {name: over(rows[name], best) for name, best in bests.items()}
    mean, cut = geometric_mean(ratios.values()), sum(best.is_cut_off for best in bests.values())
    claim = f"on these {len(bests)} {kind}s we take at most {SHARES[kind]:g} of the best peer's time in geometric mean"
    target(claim + f" (on {cut} it was cut off, in its favour)" * bool(cut), mean, mean <= SHARES[kind])
    behind = [f"{name} {ratio:.3g}" for name, ratio in ratios.items() if ratio > 4 and rows[name][OURS].seconds >= 2]
    target("no solve of 2 s or more takes over 4 times the best peer's", ", ".join(behind) or "none", not behind)
    if raced := [rows[name] for name in bests if "IPX" in rows[name]]:
        mean = geometric_mean(over(row, row["IPX"]) for row in raced)
        cut = sum(row["IPX"].is_cut_off for row in raced)
        target(
            "we take at most IPX's time in geometric mean" + f" (on {cut} it was cut off, in its favour)" * bool(cut),
            mean,
            mean <= 1,
        )
    if unchecked := [name for name, best in bests.items() if best.solved and math.isnan(best.reference)]:
        print(f"- With no optimum known or verified, the peers were taken at their word on {', '.join(unchecked)}")


def command_line() -> ArgumentParser:
    parser = arguments(__doc__, data=True)
    add = parser.add_argument
    add("--set", choices=LEFT_OUT, default="large", help="the test set (default: large)")
    add("--only", nargs="+", metavar="NAME", help="these problems alone")
    add("--kinds", nargs="+", choices=RIVALS, default=list(RIVALS), help="these kinds of problem alone")
    add("--solvers", nargs="+", choices=[*SOLVERS, PLAIN], help="default: all that can matter on the set")
    add("--time-limit", type=float, default=60, help="seconds for one solve (default: 60)")
    add("--cutoff", type=float, default=math.inf, metavar="K", help="stop the peers at K times our time, or 1 s")
    add("--in-full", nargs="+", choices=PEERS, default=[], help="peers that go on when they are behind the best")
    add("--order", type=Path, metavar="FILE", help="earlier results, whose best peer on each model goes first")
    add("--jobs", type=int, default=1, help="models side by side (default: 1)")
    add("--results", type=Path, metavar="FILE", help="a CSV file to add to; the models that it has are not run again")
    add("--summarize", action="store_true", help="run nothing, and report what --results has")
    add("--plain", action="store_true", help="does nothing, and is accepted for older scripts")
    return parser


def main() -> None:
    parser = command_line()
    args = parser.parse_args()
    folder = args.data / args.set if (args.data / args.set).is_dir() else args.data
    if not (folder / "reference.csv").is_file():
        parser.error(f"{args.data} holds neither {args.set}/reference.csv nor reference.csv")
    known = references(folder)
    names = args.only or (QUICK[args.set] if args.quick else list(known))
    if unknown := set(names) - set(known):
        parser.error(f"no such problem: {', '.join(sorted(unknown))}. Valid: {', '.join(known)}")
    if args.order and not args.order.is_file():
        parser.error(f"--order: {args.order} is no file")
    if args.summarize and not (args.results and args.results.is_file()):
        parser.error("--summarize needs --results with an existing file")
    args.solvers = args.solvers or [solver for solver in SOLVERS if solver not in LEFT_OUT[args.set]]
    if args.plain or PLAIN in args.solvers:
        print(f"--plain and {PLAIN} do nothing, as {PLAIN} would run the same code as {OURS}", file=sys.stderr)

    results = race.read(args.results)
    left = [] if args.summarize else [known[name] for name in names if all(name != done for done, _ in results)]
    for model, row in race_all(args, folder, left) if left else ():
        results[model] = row
        print(f"{model[0]}: {', '.join(f'{solver} {entry}' for solver, entry in row.items())}", file=sys.stderr)
        if args.results:
            race.append(args.results, model, row)
    for kind in args.kinds:
        if rows := {name: results[name, kind] for name in names if results.get((name, kind))}:
            print_table(kind, rows)
            print_own_targets(kind, rows)
            print_comparison(kind, rows)


if __name__ == "__main__":
    main()
