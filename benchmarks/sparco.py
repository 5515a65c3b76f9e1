"""The Sparco collection: all 18 problems with the defaults, and the experiment of Zanetti and Gondzio's Table 3."""

from collections.abc import Iterator

import pipeline
from benchmarks.common import arguments, table, target
from problems.sparco.collection import COLLECTION

PAPER = {
    6: 91.5, 9: 56.8, 10: 65.2, 11: 19.2, 401: 65.6, 402: 75.2, 403: 87.7, 601: 78.5, 602: 80.1, 603: 93.4, 701: 79.0,
    702: 86.2, 903: 45.4,
}  # fmt: skip
"""The share of inner iterations that IPCG saved there, in per cent."""


def solve(id: int, threads: int, *overrides: str) -> pipeline.Result:
    qp = pipeline.generate("problem=sparco", f"problem.id={id}")
    result = pipeline.solve(qp, "tol=1e-6", f"threads={threads}", *overrides)
    result.quality = qp.interpret(result.x).quality
    return result


def defaults(ids: list[int], threads: int) -> None:
    solved = []

    def rows() -> Iterator[list[object]]:
        for id in ids:
            r = solve(id, threads, "stop=ipcg")  # the rule that the problem prefers, which `solve` does not know
            solved.append(r.status == "optimal")
            counts = r.outer_iterations, r.inner_iterations
            yield [
                id,
                COLLECTION[id].__name__,
                r.x.size,
                r.status,
                *counts,
                r.solve_seconds,
                r.quality["relative_error"],
            ]

    table(["id", "name", "variables", "status", "outer", "inner", "s", "relative error of the signal"], rows())
    target("every problem is optimal at tol=1e-6 with the defaults", f"{sum(solved)} of {len(ids)}", all(solved))


def savings(ids: list[int], threads: int) -> None:
    """As in the paper, there is no corrector and both rules end a solve at a relative residual of 1e-2."""

    def row(id: int) -> list[object]:
        base, ours = (
            solve(id, threads, "method=path", f"stop={rule}", "stop.tol=1e-2") for rule in ("residual", "ipcg")
        )
        comparable = base.status == ours.status == "optimal"
        saved = f"{100 * (1 - ours.inner_iterations / base.inner_iterations):.1f}" if comparable else "none"
        return [
            id,
            *(f"{r.status}, {r.outer_iterations} / {r.inner_iterations}" for r in (base, ours)),
            saved,
            PAPER[id],
        ]

    table(["id", "residual: outer / inner", "ipcg: outer / inner", "saved %", "paper %"], map(row, ids))


if __name__ == "__main__":
    parser, parts = arguments(__doc__), ["defaults", "savings"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--ids", nargs="+", type=int, choices=list(COLLECTION), default=list(COLLECTION))
    args = parser.parse_args()
    ids = [9, 11, 902] if args.quick else args.ids
    if "defaults" in args.parts:
        defaults(ids, args.threads)
    if "savings" in args.parts:
        savings([id for id in ids if id in PAPER], args.threads)
