"""Whether verdicts hold in any units and on flawed data: planted problems, and the test sets rescaled."""

import time
from argparse import Namespace
from collections.abc import Callable

import numpy as np

import pipeline
import problems
from benchmarks.common import arguments, model_file, references, table, target
from pipeline import QP, Result
from tests.planted import disguised, outcome, realistic, rescaled, shifted_regression

RELEASED = {"netlib": 1377, "maros_meszaros": 1639}
"""The first release's iterations over each whole set."""


def solve(qp: QP, krylov: str, args: Namespace) -> Result:
    return pipeline.solve(qp, f"krylov={krylov}", f"threads={args.threads}")


def tally(label: str, verdict: Callable[[int], str], count: int, least: float | None) -> None:
    outcomes: dict[str, list[int]] = {"right": [], "false": [], "no verdict": []}
    for seed in range(count):
        outcomes[verdict(seed)].append(seed)
    counts = {key: len(seeds) for key, seeds in outcomes.items()}
    print(f"{label}: {counts}; no verdict on seeds {outcomes['no verdict'][:20]}")
    target(f"{label} gives no false verdict or objective in {count}", outcomes["false"], not counts["false"])
    if least:
        target(
            f"at least {least:.0%} reach a verdict", f"{counts['right'] / count:.2%}", counts["right"] >= least * count
        )


def planted(krylov: str, count: int, least: float | None, args: Namespace) -> None:
    """On problems this small `auto` factorizes too, but it may end early with a polish."""

    def verdict(seed: int) -> str:
        qp, *truth = disguised(seed)
        return outcome(solve(qp, krylov, args), *truth)

    tally(f"krylov={krylov}", verdict, min(count, 15) if args.quick else count, least)


def flawed(args: Namespace) -> None:
    """Four in five have rounding noise, loose bounds or an optimum of zero. The fifth has shifted features."""

    def verdict(seed: int) -> str:
        if seed % 5 == 4:
            shifted, twin = (pipeline.solve(qp, threads=args.threads) for qp in shifted_regression(seed // 5))
            return outcome(shifted, "optimal", twin.objective) if twin.status == "optimal" else "no verdict"
        qp, *truth = realistic(seed - seed // 5)
        return outcome(pipeline.solve(qp, threads=args.threads), *truth)

    tally("flawed data", verdict, 20 if args.quick else 5000, 0.99)


def collections(args: Namespace, powers: float) -> None:
    """Iterations include those of further attempts. Solved is optimal, and within 1e-6 (1 + |reference|)."""
    rows = []
    for collection in RELEASED:
        folder, missed, iterations = args.data / collection, [], 0
        known = {name: row for name, row in references(folder).items() if not args.quick or int(row["columns"]) < 100}
        for name, row in known.items():
            qp, optimum = problems.read(model_file(folder, name)), float(row["objective"])
            result = solve(rescaled(qp, np.random.default_rng(0), powers) if powers else qp, "direct", args)
            iterations += result.outer_iterations + result.details["search_iterations"]
            if result.status != "optimal" or abs(result.objective - optimum) > 1e-6 * (1 + abs(optimum)):
                missed.append(f"{name} ({result.status})")
        rows.append((collection, len(known), len(known) - len(missed), iterations, " ".join(missed)))
    table([f"rescaled by up to 1e{powers}", "problems", "solved", "iterations", "not solved"], rows)
    share, least = sum(row[2] for row in rows) / sum(row[1] for row in rows), 0.97 if powers else 1.0
    target(f"at least {least:.0%} are solved", f"{share:.1%}", share >= least)
    for collection, _, _, iterations, _ in [] if powers or args.quick else rows:
        ratio = iterations / RELEASED[collection]
        target(f"{collection} takes at most 1.1 times the first release's iterations", ratio, ratio <= 1.1)


PARTS = {
    "auto": lambda args: planted("auto", 5000, 0.99, args),
    "direct": lambda args: planted("direct", 5000, 0.99, args),
    "iterative": lambda args: planted("minres", args.iterative, None, args),
    "flawed": flawed,
    "sets": lambda args: collections(args, 0),
    "rescaled": lambda args: collections(args, 4),
}

if __name__ == "__main__":
    parser = arguments(__doc__, data=True)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--iterative", type=int, default=5000, help="planted problems for MINRES (default: 5000)")
    args = parser.parse_args()
    for part in args.parts:
        begin = time.process_time()
        PARTS[part](args)
        print(f"{part}: {time.process_time() - begin:.0f} s of CPU time\n", flush=True)
