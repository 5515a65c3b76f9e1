"""Dual-energy tomography: what the stagnation rule saves, the projector's speed, and the memory of a large solve."""

import resource
import sys
import timeit
from collections.abc import Iterator

import numpy as np
from skimage.transform import iradon, radon

import pipeline
from benchmarks.common import arguments, table, target
from pipeline.solver.threads import limited_threads
from problems.tomo.projector import Projector

SHARED = ("method=mehrotra", "method.correctors=3", "system=condensed", "krylov=cg", "precond=block")
RULES = (("stop=residual", "stop.tol=1e-6"), ("stop=ipcg",))
PAPER = {32: "73 to 85", 64: "76 to 82", 128: "79 to 85", 256: "82 to 88"}
"""Zanetti and Gondzio's savings in per cent, with eps = 1e-3 and 1e-2 (Tables 2 and 1)."""


def savings(sizes: list[int], threads: int) -> None:
    figures = []

    def rows() -> Iterator[list[object]]:
        for q in sizes:
            qp = pipeline.generate("problem=tomo", f"problem.q={q}")
            runs = [
                [pipeline.solve(qp, *SHARED, *rule, f"threads={threads}") for rule in RULES]
                for _ in range({32: 9, 64: 3}.get(q, 1))
            ]
            base, ours = (min(same, key=lambda run: run.solve_seconds) for same in zip(*runs, strict=True))
            share = ours.inner_iterations / base.inner_iterations
            saved, extra = 100 * (1 - share), 100 * (ours.solve_seconds / base.solve_seconds / share - 1)
            figures.append((base.status == ours.status == "optimal", saved, extra))
            cells = [
                (f"{r.status}, {r.outer_iterations} / {r.inner_iterations}", r.solve_seconds) for r in (base, ours)
            ]
            yield [q, *cells[0], *cells[1], saved, PAPER.get(q, ""), extra]

    header = ["q", "residual: outer / inner", "s", "ipcg", "s", "saved %", "paper %", "more time an iteration %"]
    table(header, rows())
    optimal, saved, extra = zip(*figures, strict=True)
    target("ipcg saves at least 70 % of the inner iterations; the least", min(saved), all(optimal) and min(saved) >= 70)
    target("an inner iteration takes at most 25 % more time; the most", max(extra), max(extra) <= 25)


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
    result = pipeline.solve(pipeline.generate("problem=tomo", f"problem.q={q}"), "stop=ipcg", f"threads={threads}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    row = [q, result.status, result.outer_iterations, result.inner_iterations, result.solve_seconds, peak]
    table(["q", "status", "outer", "inner", "s", "the process's peak, GB"], [row])
    target("it solves in under 4 GB", peak, result.status == "optimal" and peak < 4)


if __name__ == "__main__":
    parser, parts = arguments(__doc__), ["savings", "projector", "memory"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--sizes", nargs="+", type=int, default=list(PAPER), help="q, for the savings")
    args = parser.parse_args()
    if "savings" in args.parts:
        savings([16] if args.quick else args.sizes, args.threads)
    if "projector" in args.parts:
        projector(32 if args.quick else 256, args.threads)
    if "memory" in args.parts:
        memory(32 if args.quick else 512, args.threads)
