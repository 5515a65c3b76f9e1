"""The solve time on one thread over that on two (or `--threads`), with runs of each in turn.

It needs an idle machine. A figure is the best of as many pairs of runs as fit in `--seconds`, and at least one.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import pipeline
import problems
from benchmarks.common import arguments, references, table, target
from pipeline import QP, Result

HEADLINE = "pde"
GENERATED = {
    HEADLINE: ("problem=pde problem.nc=8", "precond=schur stop=ipminres"),
    "pde-reduced": ("problem=pde problem.nc=8 problem.reduced=true", ""),
    "pde-3d": ("problem=pde problem.dim=3 problem.nc=5", ""),
    "pde-small": ("problem=pde problem.nc=5", "precond=schur stop=ipminres"),
    "pde-medium": ("problem=pde problem.nc=7", "precond=schur stop=ipminres"),
    "flow": ("problem=flow problem.nodes=30000", ""),
    "flow-small": ("problem=flow problem.nodes=300", ""),
    "tomo": ("problem=tomo problem.q=128", ""),
    "tomo-small": ("problem=tomo problem.q=32", ""),
    "sparco": ("problem=sparco problem.id=11", ""),
}
QUICK = ["pde-small", "flow-small", "ots_case2868_rte"]
LP_TOL = "tol=1e-6"
MIN_SECONDS_OF_LONG_LP = 2


class Times(NamedTuple):
    name: str
    one: Result
    many: Result | None
    """None if the run on one thread found no optimum."""

    @property
    def gain(self) -> float:
        """A failure on several threads alone counts as a tenfold loss."""
        if self.many is None:
            return math.nan
        return self.one.solve_seconds / self.many.solve_seconds if self.many.status == "optimal" else 0.1

    def cells(self) -> list[object]:
        return [self.name, _shown(self.one), _shown(self.many), self.gain]


def _shown(run: Result | None) -> str:
    if run is None:
        return "–"
    return f"{run.solve_seconds:.3g} ({run.outer_iterations if run.status == 'optimal' else run.status})"


def timed(name: str, solve: Callable[..., Result], threads: int, seconds: float) -> Times:
    ones: list[Result] = []
    others: list[Result] = []
    while not ones or (sum(run.solve_seconds for run in ones + others) < seconds and len(ones) < 30):
        ones.append(solve(threads=1))
        if ones[-1].status != "optimal":
            return Times(name, ones[-1], None)
        others.append(solve(threads=threads))
    return Times(name, *(min(runs, key=lambda run: run.solve_seconds) for runs in (ones, others)))


def cases(folder: Path, only: list[str] | None) -> Iterator[tuple[str, QP, list[str]]]:
    """Each problem with its choices. It is built only when its turn comes."""
    for name, (problem, choices) in GENERATED.items():
        if not only or name in only:
            yield name, pipeline.generate(*problem.split()), choices.split()
    for name, known in references(folder).items():
        if name in only if only else not name.startswith("QPLIB"):
            yield name, problems.read(folder / known["file"], relax=known["relax"] == "1"), [LP_TOL]


def main() -> None:
    parser = arguments(__doc__, data=True)
    parser.set_defaults(threads=2)
    parser.add_argument("--only", nargs="+", metavar="NAME", help=f"models of data/modern, or of {list(GENERATED)}")
    parser.add_argument("--seconds", type=float, default=3, help="after which a problem's runs are not repeated")
    parser.add_argument(
        "--time-limit", type=float, default=60, help="an LP that needs longer on one thread is left out"
    )
    args = parser.parse_args()
    only, found = args.only or (QUICK if args.quick else None), []
    if unknown := set(only or ()) - {*GENERATED, *references(args.data / "modern")}:
        parser.error(f"no such problem: {', '.join(sorted(unknown))}")

    def rows() -> Iterator[list[object]]:
        for name, qp, choices in cases(args.data / "modern", only):
            solve = partial(pipeline.solve, qp, *choices, time_limit=args.time_limit)
            found.append(timed(name, solve, args.threads, 0 if args.quick else args.seconds))
            yield found[-1].cells()

    table(["Problem", "1 thread: seconds (outer iterations)", f"{args.threads} threads", "Gain"], rows())
    solved = [times for times in found if times.many]
    if long := [t.gain for t in solved if t.name not in GENERATED and t.one.solve_seconds > MIN_SECONDS_OF_LONG_LP]:
        mean = geometric_mean(long)
        target(f"at least 1.4 in geometric mean on the {len(long)} LPs that take over 2 s", mean, mean >= 1.4)
    for times in found:
        if times.name == HEADLINE:
            target("at least 1.3 on the headline command at nc=8", times.gain, times.gain >= 1.3)
    if worst := min(solved, key=lambda times: times.gain, default=None):
        target(f"nothing is over 5 % slower (the least gain is on {worst.name})", worst.gain, worst.gain >= 1 / 1.05)


if __name__ == "__main__":
    main()
