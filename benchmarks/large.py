"""Large LPs and QPs with no options named, beside HiGHS's three large-scale solvers, Clarabel and SCS.

Each solve has a process of its own, and is timed as a whole, from data in memory in the solver's own format. It counts
if it says optimal within the limit, with an objective within 1e-5 (1 + |reference|). Any other counts as the limit.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import pipeline
import problems
from benchmarks import peers
from benchmarks.common import arguments, references, table, target
from benchmarks.peers import Outcome
from pipeline import QP
from pipeline.prepare.chain import minimization

TOL, ACCURACY = 1e-6, 1e-5
OURS, PLAIN = "ours", "ours-plain"
"""The second cannot import scikit-sparse."""
SOLVERS: dict[str, Callable[..., Outcome]] = {
    OURS: peers.whole_call,
    PLAIN: peers.whole_call,
    "IPX": partial(peers.highs, solver="ipx"),
    "HiPO": partial(peers.highs, solver="hipo"),
    "hipdlp": partial(peers.highs, solver="hipdlp"),
    "Clarabel": peers.clarabel,
    "SCS": peers.scs,
    "SCS-direct": partial(peers.scs, solver="auto"),
}
PEERS = {"LP": ["IPX", "HiPO", "hipdlp"], "QP": ["Clarabel", "HiPO", "SCS", "SCS-direct"]}
QUICK = ["seymour"]


@dataclass
class Entry:
    """One solver on one problem."""

    outcome: Outcome
    reference: float
    limit: float

    @property
    def solved(self) -> bool:
        return self.outcome.matches(self.reference, ACCURACY) and self.outcome.seconds <= self.limit

    @property
    def seconds(self) -> float:
        return self.outcome.seconds if self.solved else self.limit

    def __str__(self) -> str:
        run = self.outcome
        if self.solved or run.seconds >= self.limit:
            return f"{run.seconds:.3g}" if self.solved else "–"
        error = abs(run.objective - self.reference) / (1 + abs(self.reference))
        return f"({run.seconds:.3g}: {'says optimal' if run.optimal else run.status}, off by {error:.1e})"


Row = dict[str, Entry]


def solve(solver: str, qp: QP, threads: int, limit: float) -> Outcome:
    return peers.isolated(partial(SOLVERS[solver], qp, threads=threads, tol=TOL, time_limit=limit), limit)


def solve_afresh(solver: str, qp: QP, threads: int, limit: float) -> Outcome:
    """In a new interpreter, where scikit-sparse is barred before anything else is imported."""
    code = "import sys; sys.modules['sksparse'] = None; from benchmarks.large import serve; serve()"
    job, root = pickle.dumps((solver, qp, threads, limit)), Path(__file__).parents[1]
    done = subprocess.run([sys.executable, "-c", code], input=job, stdout=subprocess.PIPE, cwd=root, check=True)
    return pickle.loads(done.stdout)


def serve() -> None:
    peers.warm_up()
    pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)


def require_working(solvers: list[str]) -> None:
    """A peer that is badly installed would lose every problem, and flatter us."""
    qp = pipeline.generate("problem=flow", "problem.nodes=20")
    if broken := [solver for solver in solvers if not solve(solver, qp, 1, 60).optimal]:
        sys.exit(f"{', '.join(broken)} cannot solve a tiny LP: mend that, or name the others with --solvers")


def compare(
    kind: str, models: dict[str, tuple[QP, float]], wanted: list[str], threads: int, limit: float
) -> dict[str, Row]:
    solvers = [solver for solver in (OURS, PLAIN, *PEERS[kind]) if solver in wanted]
    rivals = [solver for solver in solvers if solver in PEERS[kind]]
    rows: dict[str, Row] = {}

    def best(row: Row) -> float:
        return min(row[rival].seconds for rival in rivals)

    def mean(solver: str) -> float:
        return geometric_mean(row[solver].seconds for row in rows.values())

    def lines() -> Iterator[list[object]]:
        for name, (qp, reference) in models.items():
            runs = {s: (solve_afresh if s == PLAIN else solve)(s, qp, threads, limit) for s in solvers}
            row = rows[name] = {solver: Entry(run, reference, limit) for solver, run in runs.items()}
            yield [name, *row.values(), *([row[OURS].seconds / best(row)] if has_ratio else [])]
        to_best = [mean(OURS) / geometric_mean(map(best, rows.values()))] if has_ratio else []
        yield ["solved", *(sum(row[s].solved for row in rows.values()) for s in solvers), *[""] * has_ratio]
        yield ["geometric mean", *map(mean, solvers), *to_best]

    if not (models and solvers):
        return rows
    has_ratio = OURS in solvers and bool(rivals)
    table([f"{kind}: seconds", *solvers, *["ours / best peer"] * has_ratio], lines())
    these = f"on these {len(rows)} {kind}s the geometric mean time"
    if kind == "LP" and {OURS, "IPX"} <= set(solvers):
        target(f"{these} is at most IPX's", ratio := mean(OURS) / mean("IPX"), ratio <= 1)
    if kind == "LP" and {OURS, PLAIN} <= set(solvers):
        target(f"{these} grows by at most half without scikit-sparse", ratio := mean(PLAIN) / mean(OURS), ratio <= 1.5)
    if has_ratio:
        ratio, share = mean(OURS) / geometric_mean(map(best, rows.values())), 1.0 if kind == "LP" else 0.5
        claim = f"{these} is at most {share:g} times that of the best of {', '.join(rivals)} on each"
        target(f"{claim} (an aim)" if kind == "LP" else claim, ratio, ratio <= share)
    return rows


def main() -> None:
    parser = arguments(__doc__, data=True)
    usual = [solver for solver in SOLVERS if solver not in (PLAIN, "SCS-direct")]
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these problems alone")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=usual, help=f"default: {' '.join(usual)}")
    parser.add_argument("--plain", action="store_true", help=f"add {PLAIN}, which cannot import scikit-sparse")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for one solve (default: 60)")
    args = parser.parse_args()
    folder = args.data / "large" if (args.data / "large").is_dir() else args.data
    if not (folder / "reference.csv").is_file():
        parser.error(f"{args.data} holds neither large/reference.csv nor reference.csv")
    known = references(folder)
    names = args.only or (QUICK if args.quick else list(known))
    if unknown := set(names) - set(known):
        parser.error(f"no such problem: {', '.join(sorted(unknown))}. Valid: {', '.join(known)}")

    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), str(args.threads)))
    solvers = [*args.solvers, *[PLAIN] * args.plain]
    peers.warm_up()
    require_working(solvers)
    models: dict[str, dict[str, tuple[QP, float]]] = {kind: {} for kind in PEERS}
    for name in names:
        qp = problems.read(folder / known[name]["file"], relax=known[name]["relax"] == "1")
        reference = float(known[name]["objective"]) * (-1 if qp.maximize else 1)
        models["LP" if qp.is_linear else "QP"][name] = minimization(qp), reference
    rows = [
        row for kind in PEERS for row in compare(kind, models[kind], solvers, args.threads, args.time_limit).values()
    ]
    if OURS in solvers:
        solved, least = sum(row[OURS].solved for row in rows), len(rows) - 2 * len(rows) // 25
        target(f"at least {least} of these {len(rows)} are solved", solved, solved >= least)
        wrong = sum(
            row[OURS].outcome.optimal and not row[OURS].outcome.matches(row[OURS].reference, ACCURACY) for row in rows
        )
        target("none is optimal with a wrong objective", wrong, not wrong)


if __name__ == "__main__":
    main()
