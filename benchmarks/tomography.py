"""Dual-energy tomography: what the stopping rules save, L-BFGS-B's time, the projector's speed, and memory."""

import math
import timeit
from collections.abc import Iterator
from functools import cache
from statistics import geometric_mean

import numpy as np
from skimage.transform import iradon, radon

import pipeline
from benchmarks import peers
from benchmarks.common import (
    Call,
    arguments,
    built_and_solved,
    counts,
    kernel_share,
    middle,
    peak_gigabytes,
    table,
    target,
)
from benchmarks.primal_dual import chambolle_pock
from pipeline.solver.threads import limited_threads
from problems.tomo.projector import Projector

SHARED = ("method=mehrotra", "method.correctors=3", "system=condensed", "krylov=cg", "precond=block")
RULES = (("stop=residual", "stop.tol=1e-6"), ("stop=ipcg",))
STEPS = ((0.06, 700.0), (0.04, 1500.0))
"""Chambolle and Pock's dual steps for the data and the gradient. In a search at q=128 the first was the best for the
verified accuracy, and those near the second for the objective. Both are run, and the better time counts."""
QUICK = [16]
PAPER = {32: "73 to 85", 64: "76 to 82", 128: "79 to 85", 256: "82 to 88"}
"""Zanetti and Gondzio's savings in per cent, with eps = 1e-3 and 1e-2 (Tables 2 and 1)."""


@cache
def problem(q: int) -> pipeline.QP:
    return pipeline.generate("problem=tomo", f"problem.q={q}")


def solve(q: int, threads: int, *overrides: str) -> pipeline.Result:
    return pipeline.solve(problem(q), f"threads={threads}", *overrides)


@cache
def papers_runs(q: int, threads: int) -> list[pipeline.Result]:
    """The quickest run of each rule. They take turns, so that both meet the same noise."""
    runs = [[solve(q, threads, *SHARED, *rule) for rule in RULES] for _ in range({32: 9, 64: 3}.get(q, 1))]
    return [min(same, key=lambda run: run.solve_seconds) for same in zip(*runs, strict=True)]


def savings(sizes: list[int], threads: int) -> None:
    figures = []

    def row(q: int) -> list[object]:
        base, ours = papers_runs(q, threads)
        share = ours.inner_iterations / base.inner_iterations
        saved, extra = 100 * (1 - share), 100 * (ours.solve_seconds / base.solve_seconds / share - 1)
        figures.append((base.status == ours.status == "optimal", saved, extra))
        cells = [(counts(run, "inner_iterations"), run.solve_seconds) for run in (base, ours)]
        return [q, *cells[0], *cells[1], saved, PAPER.get(q, ""), extra]

    header = ["q", "residual: outer / inner", "s", "ipcg", "s", "saved %", "paper %", "more time an iteration %"]
    table(header, map(row, sizes))
    optimal, saved, extra = zip(*figures, strict=True)
    target("ipcg saves at least 70 % of the inner iterations; the least", min(saved), all(optimal) and min(saved) >= 70)
    target("an inner iteration takes at most 25 % more time; the most", max(extra), max(extra) <= 25)


def rules(sizes: list[int], threads: int) -> None:
    """The rules are compared with the paper's preconditioner, and `ipcg` with and without its correctors."""
    runs = {
        "residual, 3 correctors": [papers_runs(q, threads)[0] for q in sizes],
        "ipcg, 3 correctors": [papers_runs(q, threads)[1] for q in sizes],
        "ipcg": [solve(q, threads, "precond=block", "stop=ipcg") for q in sizes],
        "auto": [solve(q, threads, "precond=block", "stop=auto") for q in sizes],
        "auto, precond=coarse": [solve(q, threads, "precond=coarse", "stop=auto") for q in sizes],
    }
    mean = {name: geometric_mean(run.operator_products for run in row) for name, row in runs.items()}
    rows = ([name, *map(counts, row), round(mean[name])] for name, row in runs.items())
    table(["outer / products", *(f"q={q}" for q in sizes), "geometric mean"], rows)
    solved = all(run.status == "optimal" for run in runs["auto"] + runs["auto, precond=coarse"])
    target("auto solves every size", solved, solved)
    for other, most in (("ipcg", 1), ("ipcg, 3 correctors", 1), ("residual, 3 correctors", 0.15)):
        ratio = mean["auto"] / mean[other]
        target(f"auto's products over those of {other}, below {most}", ratio, ratio < most)


def whole_call(q: int, threads: int) -> Call:
    """Our clock includes building the problem, though L-BFGS-B needs its projector and data too."""
    return built_and_solved(["problem=tomo", f"problem.q={q}"], (), threads)


def speed(sizes: list[int], threads: int) -> None:
    """The two largest sizes, with the defaults. The runs take turns, and each time is the median of three."""
    rows = []
    for q in sizes[-2:]:
        optimum = solve(q, threads, "tol=1e-10").objective
        turns = [
            (whole_call(q, threads), whole_call(q, 2 * threads), peers.lbfgsb(problem(q), optimum, threads=threads))
            for _ in range(3)
        ]
        (run, ours), double, other = map(middle, zip(*turns, strict=True))
        agree = run.status == "optimal" and abs(run.objective / optimum - 1) <= 1e-8 and other.optimal
        ratio = ours / other.seconds if agree else math.inf
        share, doubled = 100 * kernel_share(run), double.seconds if double.result.status == "optimal" else math.inf
        rows.append([q, ours, run.solve_seconds, counts(run), other.seconds, other.iterations, ratio, share, doubled])
    ours_header = ["q", "ours, s", "of which solving", "outer / products"]
    table([*ours_header, "L-BFGS-B, s", "products", "ratio", "share %", f"ours on {2 * threads} threads, s"], rows)
    target(f"at q={q} we take at most 0.4 of L-BFGS-B's time", ratio, ratio <= 0.4)
    target("at least 70 % of that solve is in products, preconditioners and factorizations", share, share >= 70)
    slowest = max(row[-1] / row[1] for row in rows)
    target("twice the threads are never slower; the largest ratio of the times", slowest, slowest <= 1)


def total_variation(q: int, threads: int) -> None:
    """Both stop at the same verified accuracy, and then Chambolle and Pock's at our objective within 1e-6, unproved.

    Our clock includes building the problem. Theirs leaves out that, the norm of R, and the tests.
    """
    weights = {"TV alone": ("problem.rho=0", "problem.eta=0"), "TV, rho and eta": ()}
    ratios = []

    def rows() -> Iterator[list[object]]:
        for name, overrides in weights.items():
            given = ["problem=tomo", f"problem.q={q}", f"problem.tv={100 * q / 128}", *overrides]
            qp, runs = pipeline.generate(*given), [built_and_solved(given, ["tol=1e-6"], threads) for _ in range(3)]
            (result, seconds), optimum = middle(runs), pipeline.solve(qp, threads=threads).objective
            with limited_threads(threads):
                tries = [chambolle_pock(qp, optimum, *steps, limit=4 * seconds) for steps in STEPS]
            proved, told = (min(same, key=lambda run: run.seconds) for same in zip(*tries, strict=True))
            ratios.append(seconds / proved.seconds if result.status == "optimal" else math.inf)
            own = next(row["seconds"] for row in result.history if row["objective"] <= optimum * (1 + 1e-6))
            yield [
                name,
                counts(result),
                seconds,
                str(proved),
                ratios[-1],
                own + seconds - result.solve_seconds,
                str(told),
            ]

    header = [f"q={q}", "ours: outer / products", "s", "Chambolle-Pock: s (iterations)", "ratio"]
    table([*header, "to the objective: ours, s", "Chambolle-Pock"], rows())
    target("we take at most half the time of Chambolle and Pock's method", max(ratios), max(ratios) <= 0.5)


def projector(q: int, threads: int) -> None:
    """`iradon` runs without its filter, which is in its favour."""
    angles, images = np.arange(65) * 180 / 65, np.random.default_rng(0).random((2, q, q))
    R = Projector(q, angles)

    def library() -> None:
        for image in images:
            iradon(radon(image, angles, circle=False), angles, q, filter_name=None, circle=False)

    with limited_threads(threads):
        theirs = min(timeit.repeat(library, number=1, repeat=3))
        ours = min(timeit.repeat(lambda: R.adjoint(R.forward(images)), number=1, repeat=20))
    table(["q", "radon and iradon, two materials, ms", "ours, ms"], [[q, round(1e3 * theirs), 1e3 * ours]])
    target("a forward and back projection is at least 10 times faster", theirs / ours, theirs >= 10 * ours)


def memory(q: int, threads: int) -> None:
    result, peak = solve(q, threads), peak_gigabytes()
    row = [q, result.status, result.outer_iterations, result.inner_iterations, result.solve_seconds, peak]
    table(["q", "status", "outer", "inner", "s", "the process's peak, GB"], [row])
    target("it solves in under 4 GB", peak, result.status == "optimal" and peak < 4)


if __name__ == "__main__":
    parser, parts = arguments(__doc__), ["speed", "savings", "rules", "tv", "projector", "memory"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--sizes", nargs="+", type=int, default=list(PAPER), help="q, for the first three parts")
    args = parser.parse_args()
    for part in (speed, savings, rules):
        if part.__name__ in args.parts:
            part(QUICK if args.quick else args.sizes, args.threads)
    if "tv" in args.parts:
        total_variation(16 if args.quick else 128, args.threads)
    if "projector" in args.parts:
        projector(32 if args.quick else 256, args.threads)
    if "memory" in args.parts:
        memory(32 if args.quick else 512, args.threads)
