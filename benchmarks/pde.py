"""PDE control: the reference optima, the savings of the stopping rules, the peers' times, and memory."""

import json
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from statistics import geometric_mean, mean, median
from typing import NamedTuple

import pipeline
from benchmarks import peers
from benchmarks.common import (
    KERNELS,
    arguments,
    built_and_solved,
    counts,
    kernel_share,
    middle,
    per_solve,
    table,
    target,
)

HEADLINE = ("precond=schur", "stop=ipminres")
PAPERS = ("precond=schur", "precond.approximation=constant")
DOUBLED = ", twice the threads"
SPEEDS = (("headline", "Clarabel", 15), ("reduced", "Clarabel", 300), ("reduced", "L-BFGS-B, reduced", 4))


class Case(NamedTuple):
    nc: int
    beta: float = 1e-4
    upper: float = 20
    dim: int = 2

    @property
    def overrides(self) -> list[str]:
        return ["problem=pde", *(f"problem.{key}={value}" for key, value in self._asdict().items())]


GRID = {
    Case(nc, beta, upper): optimum
    for beta, upper, optima in (
        (1e-4, 20, (6.0756760e-3, 6.2094464e-3, 6.2438999e-3, 6.2525706e-3)),
        (1e-5, 80, (4.7488928e-3, 4.8531504e-3, 4.8798664e-3, 4.8866222e-3)),
        (1e-6, 300, (4.2889730e-3, 4.3779647e-3, 4.4019479e-3, 4.4080785e-3)),
    )
    for nc, optimum in enumerate(optima, start=5)
}
OPTIMA = GRID | {
    Case(4, dim=3): 1.0585604e-3,
    Case(5, dim=3): 1.1792326e-3,
    Case(6, dim=3): 1.2127451e-3,
    Case(10): 6.2552864e-3,
}


def error(case: Case, objective: float) -> float:
    return abs(objective / OPTIMA[case] - 1)


def optima(quick: bool, threads: int) -> None:
    errors = []
    for case in OPTIMA:
        if not quick or case.nc * case.dim <= 12:
            outcome = peers.ours(pipeline.generate(*case.overrides, "problem.reduced=true"), threads=threads)
            errors.append(error(case, outcome.objective) if outcome.optimal else float("inf"))
    target(f"largest relative error of {len(errors)} reference optima, at most 1e-6", max(errors), max(errors) <= 1e-6)


def rules(quick: bool, threads: int) -> None:
    """Zanetti and Gondzio's Table 5 grid."""
    stops = {"residual": ["stop.tol=1e-8"], "ipminres": [], "auto": []}
    results: dict[str, list[pipeline.Result]] = {stop: [] for stop in stops}
    cases = [case for case in GRID if not quick or case.nc == 5]

    def rows() -> Iterator[list[object]]:
        for case in cases:
            qp = pipeline.generate(*case.overrides)
            for stop, options in stops.items():
                results[stop].append(pipeline.solve(qp, *PAPERS, f"stop={stop}", *options, f"threads={threads}"))
            last = [results[stop][-1] for stop in stops]
            savings = (f"{1 - run.inner_iterations / last[0].inner_iterations:.0%}" for run in last[1:])
            yield [case.beta, case.nc, *(counts(run, "inner_iterations") for run in last), *savings]

    table(["beta", "nc", *(f"{stop}: outer / inner" for stop in stops), "ipminres saves", "auto saves"], rows())
    for stop, runs in results.items():
        solved = sum(
            run.status == "optimal" and error(case, run.objective) <= 1e-6
            for case, run in zip(cases, runs, strict=True)
        )
        target(f"{stop} solves all {len(cases)}", solved, solved == len(cases))
    pairs = zip(results["ipminres"], results["residual"], strict=True)
    saving = mean(1 - run.inner_iterations / baseline.inner_iterations for run, baseline in pairs)
    target("ipminres saves at least 0.4 of the inner iterations, on average", saving, saving >= 0.4)
    products = {stop: geometric_mean(run.operator_products for run in runs) for stop, runs in results.items()}
    for other, most in (("ipminres", 1), ("residual", 0.4)):
        ratio = products["auto"] / products[other]
        target(f"auto's products over {other}'s, below {most}", ratio, ratio < most)


def robust(quick: bool, threads: int) -> None:
    """`precond=schur` with no other option. The counts do not depend on the machine."""
    kinds = {"0 ≤ u ≤ 20": (0, 20, 0), "0 ≤ u ≤ 300": (0, 300, 0), "with l1": (0, 300, 1e-4)}
    kinds["|u| ≤ 300, with l1"] = -300, 300, 1e-4
    means = []

    def cell(case: Case, lower: float, l1: float) -> str:
        qp = pipeline.generate(*case.overrides, f"problem.lower={lower}", f"problem.l1={l1}")
        result = pipeline.solve(qp, "precond=schur", threads=threads)
        means.append(per_solve(result))
        busiest = max(row["inner_iterations"] for row in result.history)
        return f"{means[-1]:.0f} ({busiest:.0f}) {result.details['precond.approximation']}"

    rows = (
        [nc, beta, *(cell(Case(nc, beta, upper), lower, l1) for lower, upper, l1 in kinds.values())]
        for nc in ((5,) if quick else (5, 6, 7, 8))
        for beta in ((1e-2, 1e-6) if quick else (1e-2, 1e-4, 1e-6, 1e-8, 1e-10))
    )
    print("Inner iterations a solve (and the most in the two solves of one outer iteration), and the approximation:")
    table(["nc", "beta", *(kind.replace("|", "\\|") for kind in kinds)], rows)
    target("at most 60 inner iterations a solve; the most", max(means), all(mean <= 60 for mean in means))


def race(case: Case, threads: int) -> tuple[dict[str, list[peers.Outcome]], dict[str, float]]:
    """Each solver's runs, and our median shares. Our clock includes building the problem, and the peers' does not."""
    runs, shares = defaultdict(list), defaultdict(list)
    forms = {"full": case.overrides, "reduced": [*case.overrides, "problem.reduced=true"]}
    full, reduced = (pipeline.generate(*overrides) for overrides in forms.values())
    turn = [("", threads), (DOUBLED, 2 * threads)]  # repeated runs take turns, so that all meet the same noise

    def measure(name: str, form: str, *choices: str, threads: int = threads) -> None:
        result, seconds = built_and_solved(forms[form], choices, threads)
        runs[name].append(peers.Outcome.of(result, seconds))
        shares[name].append(kernel_share(result))

    for _, count in turn:
        built_and_solved(Case(5).overrides, HEADLINE, count)  # loads the code, and starts the threads
    optimum = peers.ours(reduced, tol=1e-10).objective
    runs["Clarabel"].append(first := peers.clarabel(full, threads))
    runs["PIQP"].append(peers.piqp(full, threads, time_limit=first.seconds))  # beyond that it is not the faster peer
    for suffix, count in 3 * turn:
        measure(f"headline{suffix}", "full", *HEADLINE, threads=count)
    measure("precond=schur stop=auto", "full", "precond=schur", "stop=auto")
    measure("precond=nullspace", "full", "precond=nullspace")
    for suffix, count in 15 * turn:
        runs["L-BFGS-B, reduced"].append(peers.lbfgsb(reduced, optimum, threads=threads))
        measure(f"reduced{suffix}", "reduced", threads=count)
        if not suffix:
            measure("reduced, accelerate=false", "reduced", "accelerate=false")
    return runs, {name: median(repeats) for name, repeats in shares.items()}


def speed(quick: bool, threads: int) -> None:
    runs, share = race(case := Case(5 if quick else 8), threads)
    typical = {name: middle(repeats) for name, repeats in runs.items()}
    header = [f"nc={case.nc}, threads={threads}", "runs", "status", "objective", "iterations", "seconds", "share"]
    rows = (
        [name, len(runs[name]), run.status, f"{run.objective:.8e}", run.iterations, run.seconds, share.get(name, "")]
        for name, run in typical.items()
    )
    table(header, rows)
    ended = [run for repeats in runs.values() for run in repeats if run.status != "time_limit"]
    agree = all(run.optimal and error(case, run.objective) <= 1e-6 for run in ended)
    target("all objectives agree to 1e-6", agree, agree)
    for name, rival, least in SPEEDS:
        ratio = typical[rival].seconds / typical[name].seconds
        target(f"{name} is at least {least} times faster than {rival}", ratio, ratio >= least)
    for name in ("headline", "reduced"):
        target(f"{name} spends at least 0.7 of its solve in {', '.join(KERNELS)}", share[name], share[name] >= 0.7)
        ratio = typical[name + DOUBLED].seconds / typical[name].seconds
        target(f"{name} is no slower with twice the threads; the ratio of the times", ratio, ratio <= 1)


def growth(quick: bool, threads: int) -> None:
    """Each size in a process of its own, for its peak memory. Linux only: `ru_maxrss` would include the parent's."""
    code = (
        "import json, sys, pipeline; r = pipeline.solve(pipeline.generate(*sys.argv[2:]), sys.argv[1]);"
        "peak = int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]) * 1024 / 1e9;"
        "print(json.dumps([r.status, r.solve_seconds, peak]))"
    )
    repeats: dict[int, list] = {nc: [] for nc in ((5, 7) if quick else (8, 10))}
    for nc in [*repeats] * 3:
        command = [sys.executable, "-c", code, f"threads={threads}", *Case(nc).overrides, "problem.reduced=true"]
        repeats[nc].append(json.loads(subprocess.run(command, capture_output=True, check=True).stdout))
    runs = {nc: middle(three, lambda run: run[1]) for nc, three in repeats.items()}
    table(["nc", "status", "seconds, the median of 3", "peak GB"], ([nc, *run] for nc, run in runs.items()))
    (_, small, _), (status, large, peak) = runs.values()
    target("the larger is solved in under 1.5 GB", peak, status == "optimal" and peak < 1.5)
    target("16 times the unknowns take at most 25 times as long", large / small, large <= 25 * small)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (optima, rules, robust, speed, growth)}
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    for part in args.parts:
        parts[part](args.quick, args.threads)
