"""Crossover, ranging and conflicts, each checked by HiGHS or timed beside it."""

import math
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import pipeline
import problems
from benchmarks import highs, peers
from benchmarks.common import arguments, model_file, references, table, target
from benchmarks.peers import Outcome
from pipeline import QP
from pipeline.peers.highs import HiGHS
from pipeline.prepare.chain import minimization

TOL, LARGEST = 1e-6, 10_000
"""The tolerance of the timed solves, and the rows of the largest problem whose conflict is sought."""
IRREDUCIBLE = {"rows first": 2 + 4, "columns first": 2 + 4 + 8}
"""HiGHS's `iis_strategy`: an elastic LP, and then a deletion filter in either order."""


def chosen(folder: Path, args: Namespace) -> list[str]:
    names = [name for name in references(folder) if not args.only or name in args.only]
    return names[:2] if args.quick else names


def netlib(args: Namespace) -> None:
    pivots, errors, folder = {}, {}, args.data / "netlib"
    for name in chosen(folder, args):
        lp = problems.read(model_file(folder, name))
        result = pipeline.solve(lp, crossover=True, threads=args.threads)
        pivots[name] = highs.pivots_from(lp, result.basis) if result.basis else math.inf
        if not pivots[name]:
            errors[name] = range_errors(lp, result)
    most, some = max(pivots.values()), {name: count for name, count in pivots.items() if count}
    target(f"on {len(pivots)} LPs, HiGHS needs at most 5 pivots from our basis", most, most <= 5)
    target("it needs any on at most 5 of them", some or "none", len(some) <= 5)
    differing = {name: f"{np.sum(e > 1e-6)} of {e.size}" for name, e in errors.items() if e.max() > 1e-6}
    agreeing = len(errors) - len(differing)
    target("every range agrees with HiGHS's to 1e-6 on at least 20 LPs", agreeing, agreeing >= 20)
    print(f"  Ends that differ: {differing or 'none'}")


def range_errors(lp: QP, result: pipeline.Result) -> np.ndarray:
    """For a row that is not at a bound, HiGHS ranges the activity and not the bound, so those are left out.

    Nor does it end a bound's range at the row's other bound, which is done here.
    """
    (costs, rhs), theirs = pipeline.ranging(lp, result), highs.solved_from(lp, result.basis).getRanging()[1]
    held, is_ranged = np.isin(result.basis.rows, ("lower", "upper")), lp.row_lower < lp.row_upper
    floor = np.where(is_ranged & (result.basis.rows == "upper"), lp.row_lower, -np.inf)
    ceiling = np.where(is_ranged & (result.basis.rows == "lower"), lp.row_upper, np.inf)
    sides = (np.clip(end.value_, floor, ceiling)[held] for end in (theirs.row_bound_dn, theirs.row_bound_up))
    a = np.r_[costs.lower, costs.upper, rhs.lower[held], rhs.upper[held]]
    b = np.r_[theirs.col_cost_dn.value_[: lp.n], theirs.col_cost_up.value_[: lp.n], *sides]
    a, b = a.clip(-1e30, 1e30), b.clip(-1e30, 1e30)
    return np.abs(a - b) / (1 + np.maximum(np.abs(a), np.abs(b)))


def with_crossover(lp: QP, threads: int, limit: float) -> Outcome:
    """It counts as optimal only with a basis. Its status tells the seconds of the crossover."""
    start = time.perf_counter()
    result = pipeline.solve(lp, crossover=True, threads=threads, tol=TOL, time_limit=limit)
    outcome = Outcome.of(result, time.perf_counter() - start)
    seconds = sum(stage["seconds"] for stage in result.details["stages"] if stage["name"] == "crossover")
    return replace(outcome, optimal=result.basis is not None, status=f"{seconds:.3g}")


def modern(args: Namespace) -> None:
    """IPX is stopped at `cutoff` times our time, and then counts as taking that long, which can only favour it."""
    folder, limit, ratios, lost = args.data / "modern", args.time_limit, [], []
    peers.warm_up()
    pipeline.solve(QP([1], lower=0), crossover=True)

    def lines() -> Iterator[list[object]]:
        for name in chosen(folder, args):
            lp, known = minimization(problems.read(model_file(folder, name), relax=True)), references(folder)[name]
            if not lp.is_linear:
                continue

            def ended(run: Outcome, limit: float, reference: str = known["objective"]) -> bool:
                return run.matches(float(reference or run.objective), 1e-5) and run.seconds <= limit

            ours = peers.isolated(partial(with_crossover, lp, args.threads, limit), limit)
            allowed = min(limit, args.cutoff * ours.seconds) if ended(ours, limit) else limit
            ipx = peers.isolated(partial(peers.rival, HiGHS("ipx", True), lp, args.threads, TOL, allowed), allowed)
            seconds = ours.seconds if ended(ours, limit) else limit, ipx.seconds if ended(ipx, allowed) else allowed
            ratios.append(seconds[0] / seconds[1])
            lost.extend([name] * (ended(ipx, allowed) and not ended(ours, limit)))
            theirs = seconds[1] if ended(ipx, allowed) else f"> {allowed:.3g} ({ipx.status})"
            yield [name, seconds[0] if ended(ours, limit) else "–", ours.status, theirs, ratios[-1]]

    table(["seconds to a vertex", "ours", "of which crossover", "IPX", "ratio"], lines())
    target(f"we end with a basis wherever IPX does in {limit:g} s", lost or "yes", not lost)
    ratio = geometric_mean(ratios)
    target(f"on these {len(ratios)} LPs we take at most 0.7 of IPX's time, in geometric mean", ratio, ratio <= 0.7)


def highs_iis(qp: QP, strategy: int) -> Outcome:
    """The rows of its IIS stand for the iterations."""
    solver = highs.loaded(highs.constraints(qp, np.arange(qp.m)), iis_strategy=strategy)
    start = time.perf_counter()
    solver.run()
    found = solver.getIis()[1]
    return Outcome(
        bool(found.valid_ and found.row_index_), math.nan, time.perf_counter() - start, len(found.row_index_), ""
    )


def conflicts(args: Namespace) -> None:
    files, wrong = [*sorted((args.data / "infeasible").glob("*.gz")), *args.infeasible], []
    files = [file for file in files if not args.only or file.name.partition(".")[0] in args.only]
    pipeline.conflict(QP([0], A=[[1], [1]], row_lower=[1, 0], row_upper=[1, 0]))

    def lines() -> Iterator[list[object]]:
        for file in files[:2] if args.quick else files:
            qp = problems.read(file)
            if qp.m > LARGEST or highs.is_feasible(qp, np.arange(qp.m)):
                print(f"({file.name} is left out: {'too many rows' if qp.m > LARGEST else 'HiGHS finds it feasible'})")
                continue
            start = time.perf_counter()
            result = pipeline.solve(qp, conflict=True, threads=args.threads, time_limit=args.time_limit)
            seconds, found = time.perf_counter() - start, result.conflict
            is_right = found and not (highs.is_feasible(qp, found.rows) or highs.removable_rows(qp, found.rows))
            wrong.extend([file.name] * (not is_right))
            theirs = [peers.isolated(partial(highs_iis, qp, k), args.time_limit, 0.01) for k in IRREDUCIBLE.values()]
            shown = (
                f"{run.iterations} in {run.seconds:.3g}" if run.optimal else run.status or "none" for run in theirs
            )
            yield [file.name, qp.m, f"{found.rows.size} in {seconds:.3g}" if found else result.status, *shown]

    table(["rows found, in seconds", "rows", "ours, with the solve", *(f"HiGHS, {k}" for k in IRREDUCIBLE)], lines())
    target("HiGHS confirms that each conflict is infeasible and minimal", wrong or "yes", not wrong)


PARTS = {"netlib": netlib, "conflicts": conflicts, "modern": modern}

if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these problems alone")
    parser.add_argument("--infeasible", nargs="+", type=Path, default=[], metavar="FILE", help="more models to explain")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one solve (default: 60)")
    parser.add_argument("--cutoff", type=float, default=math.inf, help="stop IPX at this multiple of our time")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for part in args.parts:
        PARTS[part](args)
