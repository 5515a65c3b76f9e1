"""The Sparco collection: what `stop=auto` saves, the times of SPGL1 and FISTA, and Zanetti and Gondzio's Table 3."""

from collections.abc import Iterator
from functools import cache, partial
from statistics import geometric_mean

import numpy as np

import pipeline
from benchmarks import first_order
from benchmarks.common import arguments, counts, median_run, table, target
from benchmarks.peers import Outcome
from pipeline.contracts import L1LeastSquares
from pipeline.solver.threads import limited_threads
from problems.sparco.collection import COLLECTION

TOL = 1e-6
QUICK = [9, 11, 902]
PAPER = {
    6: 91.5, 9: 56.8, 10: 65.2, 11: 19.2, 401: 65.6, 402: 75.2, 403: 87.7, 601: 78.5, 602: 80.1, 603: 93.4, 701: 79.0,
    702: 86.2, 903: 45.4,
}  # fmt: skip
"""The share of inner iterations that IPCG saved there, in per cent."""


@cache
def problem(id: int) -> pipeline.QP:
    return pipeline.generate("problem=sparco", f"problem.id={id}")


def solve(id: int, threads: int, *overrides: str) -> pipeline.Result:
    return pipeline.solve(problem(id), f"tol={TOL}", f"threads={threads}", *overrides)


@cache
def default(id: int, threads: int) -> pipeline.Result:
    return median_run(partial(solve, id, threads), lambda result: result.solve_seconds)


def speed(ids: list[int], threads: int) -> None:
    """A peer's goal is our verified objective, plus 1e-6 of it. It is cut off at twice the best time so far, or 2 s."""
    wins = []

    def row(id: int) -> list[object]:
        ours, lasso = default(id, threads), problem(id).get(L1LeastSquares)
        radius, lipschitz = np.abs(np.subtract(*ours.x.reshape(2, -1))).sum(), first_order.squared_norm(lasso)
        best, cells = ours.solve_seconds, []
        for peer in (
            partial(first_order.fista, lipschitz=lipschitz, restart=True),
            partial(first_order.fista, lipschitz=lipschitz, restart=False),
            partial(first_order.spgl1, radius=radius),
        ):
            race = first_order.Race(lasso, ours.objective * (1 + TOL), max(2.0, 2 * best))
            with limited_threads(threads):
                run = median_run(partial(peer, race), lambda outcome: outcome.seconds)
            best = min(best, run.seconds) if run.optimal else best
            cells.append(_timed(run))
        wins.append(ours.status == "optimal" and best == ours.solve_seconds)
        return [id, f"{ours.solve_seconds:.3g} ({ours.operator_products})", *cells, ours.solve_seconds / best]

    table(["id", "ours: s (products)", "FISTA, restarted", "FISTA", "SPGL1", "ours over the best"], map(row, ids))
    target("we are the fastest on at least half", f"{sum(wins)} of {len(ids)}", 2 * sum(wins) >= len(ids))


def _timed(run: Outcome) -> str:
    if run.optimal:
        return f"{run.seconds:.3g} ({run.iterations})"
    return f"over {run.seconds:.2g}" if run.status == "time_limit" else run.status


def rules(ids: list[int], threads: int) -> None:
    runs: list[tuple[pipeline.Result, pipeline.Result]] = []

    def rows() -> Iterator[list[object]]:
        for id in ids:
            runs.append((default(id, threads), solve(id, threads, "stop=ipcg")))
            yield [id, *map(counts, runs[-1])]

    table(["id", "auto: outer / products", "ipcg"], rows())
    solved = sum(auto.status == "optimal" for auto, _ in runs)
    target("auto solves every problem", f"{solved} of {len(ids)}", solved == len(ids))
    ratio = geometric_mean(auto.operator_products / ipcg.operator_products for auto, ipcg in runs)
    target("auto's products over ipcg's, below 1", ratio, ratio < 1)


def savings(ids: list[int], threads: int) -> None:
    """As in the paper, there is no corrector and both rules end a solve at a relative residual of 1e-2."""

    def row(id: int) -> list[object]:
        base, ours = (
            solve(id, threads, "method=path", f"stop={rule}", "stop.tol=1e-2") for rule in ("residual", "ipcg")
        )
        comparable = base.status == ours.status == "optimal"
        saved = f"{100 * (1 - ours.inner_iterations / base.inner_iterations):.1f}" if comparable else "none"
        return [id, *(counts(run, "inner_iterations") for run in (base, ours)), saved, PAPER[id]]

    header = ["id", "residual: outer / inner", "ipcg: outer / inner", "saved %", "paper %"]
    table(header, (row(id) for id in ids if id in PAPER))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, rules, savings)}
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--ids", nargs="+", type=int, choices=list(COLLECTION), default=list(COLLECTION))
    args = parser.parse_args()
    for part in args.parts:
        parts[part](QUICK if args.quick else args.ids, args.threads)
