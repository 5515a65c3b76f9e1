"""The Sparco collection: races with FISTA, SPGL1, celer and scikit-learn, and what `stop=auto` saves.

Our time is that of the whole `pipeline.solve`, plus that of AᵀA's diagonal where it has to be computed. A peer's is its
own work alone. All solve to a relative duality gap of 1e-6, but for the peers of the part `told`.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigsh

import pipeline
from benchmarks.common import arguments, counts, median_run, table, target
from pipeline.contracts import L1LeastSquares
from pipeline.lasso.verifier import relative_gap
from pipeline.solver.threads import limited_threads
from problems import l1_least_squares
from problems.operators import PROBES, gram_diagonal
from problems.sparco.collection import COLLECTION

TOL = 1e-6
QUICK = [9, 11, 902]
BRIEF = 0.01
"""Seconds under which a solve's time is mostly that of the call."""
FORMED = 3000
"""Up to so many columns, an operator is also raced as a matrix."""
SWEEPS = 1000
"""Of coordinate descent, after which celer and scikit-learn are cut off: in all, or on each working set."""


class Timed(NamedTuple):
    seconds: float
    note: object
    """The products, or why it did not finish."""
    finished: bool = True

    def __str__(self) -> str:
        return f"{'' if self.finished else 'over '}{self.seconds:.3g}{f' ({self.note})' if self.note else ''}"


def clocked(call: Callable[[], Any]) -> tuple[float, Any]:
    def once() -> tuple[float, Any]:
        begin = time.perf_counter()
        value = call()
        return time.perf_counter() - begin, value

    return median_run(once, lambda run: run[0])


@cache
def problem(id: int) -> pipeline.QP:
    return pipeline.generate("problem=sparco", f"problem.id={id}")


def ours(qp: pipeline.QP, threads: int, knows_diagonal: bool) -> tuple[Timed, pipeline.Result]:
    seconds, result = clocked(lambda: pipeline.solve(qp, tol=TOL, threads=threads))
    A, products = qp.get(L1LeastSquares).A, result.operator_products
    if not knows_diagonal:
        with limited_threads(threads):
            seconds += clocked(partial(gram_diagonal, A))[0]
        products += PROBES // 2 if isinstance(A, LinearOperator) else 1
    is_solved = result.status == "optimal"
    return Timed(seconds, products if is_solved else result.status, is_solved), result


@cache
def default(id: int, threads: int) -> tuple[Timed, pipeline.Result]:
    return ours(problem(id), threads, COLLECTION[id](np.random.default_rng(0)).diagonal is not None)


def peer(id: int, threads: int, name: str, **options: Any) -> Timed:
    """It is cut off once it has clearly lost: at twice our time, or 0.2 s."""
    limit, choice = max(2 * default(id, threads)[0].seconds, 0.2), {"_name_": name, **options}

    def has_finished(run: pipeline.Result) -> bool:
        return run.objective <= options["goal"] if "goal" in options else run.status == "optimal"

    solve = partial(pipeline.solve, problem(id), peer=choice, tol=TOL, threads=threads, time_limit=limit)
    run = median_run(solve, lambda run: run.solve_seconds if has_finished(run) else np.inf)
    return Timed(run.solve_seconds, run.operator_products if has_finished(run) else "", has_finished(run))


def race(names: list[str], entries: Iterator[tuple[int, Timed, list[Timed]]]) -> list[tuple[Timed, float]]:
    """Print the table, and return each of our times with its ratio to the best peer's."""
    outcomes = []

    def rows() -> Iterator[list[object]]:
        for id, own, peers in entries:
            best = min([run for run in peers if run.finished] or peers, key=lambda run: run.seconds)
            ratio = own.seconds / best.seconds
            outcomes.append((own, ratio if own.finished else np.inf))
            yield [id, str(own), *map(str, peers), f"{'' if best.finished else 'under '}{ratio:.2g}"]

    table(["id", "ours: s (products)", *names, "ours over the best"], rows())
    print(f"- we are the fastest on {sum(ratio < 1 for _, ratio in outcomes)} of {len(outcomes)}")
    return outcomes


def fair(ids: list[int], threads: int) -> None:
    """Nobody is told anything, and each must certify the gap by the same formula."""
    entries = ((id, default(id, threads)[0], [peer(id, threads, name) for name in ("fista", "spgl1")]) for id in ids)
    outcomes = race(["FISTA", "SPGL1"], entries)
    wins = sum(ratio < 1 for _, ratio in outcomes)
    target("fastest on at least 13 in 18", f"{wins} of {len(ids)}", 18 * wins >= 13 * len(ids))
    worst = max((ratio for own, ratio in outcomes if own.seconds >= BRIEF or not own.finished), default=0.0)
    target("at most 2 times slower, unless the solve takes under 10 ms", worst, worst <= 2)


def told(ids: list[int], threads: int) -> None:
    """The limit: a peer stops once its objective is within 1e-6 of ours, and may be told ‖A‖ or the solution's norm."""

    def entry(id: int) -> tuple[int, Timed, list[Timed]]:
        (own, result), A = default(id, threads), aslinearoperator(problem(id).get(L1LeastSquares).A)
        start = np.random.default_rng(0).standard_normal(A.shape[1])
        lipschitz = 1.01 * float(eigsh(A.H @ A, 1, v0=start, tol=1e-2, return_eigenvectors=False)[0])
        radius = float(np.abs(problem(id).get(L1LeastSquares).coefficients(result.x)).sum())
        run = partial(peer, id, threads, goal=result.objective * (1 + TOL))
        return id, own, [run("fista"), run("fista", lipschitz=lipschitz, restart=False), run("spgl1", radius=radius)]

    race(["FISTA", "FISTA told ‖A‖, no restart", "SPGL1 told ‖w‖₁"], map(entry, ids))


def matrices(ids: list[int], threads: int) -> None:
    """Each solver gets the entries of A. The peers get them in the order of columns, which they prefer."""
    import celer
    import sklearn.linear_model

    def entry(id: int) -> tuple[int, Timed, list[Timed]]:
        lasso = problem(id).get(L1LeastSquares)
        A = np.asfortranarray((aslinearoperator(lasso.A).H @ np.eye(len(lasso.b))).T)
        own, result = ours(l1_least_squares(A, lasso.b, lasso.tau), threads, knows_diagonal=False)
        kinds = partial(celer.Lasso, max_epochs=SWEEPS), partial(sklearn.linear_model.Lasso, max_iter=SWEEPS)
        with limited_threads(threads), warnings.catch_warnings(action="ignore"):
            return id, own, [_fitted(kind, A, lasso, result.objective) for kind in kinds]

    race(["celer", "scikit-learn"], (entry(id) for id in ids if problem(id).n <= 2 * FORMED))


def _fitted(kind: Callable[..., Any], A: np.ndarray, lasso: L1LeastSquares, objective: float) -> Timed:
    """Their tolerance bounds a gap over ‖b‖². One that stops too early for our formula tries again, on a new clock."""
    b, tau = lasso.b, lasso.tau
    for tol in TOL * objective / (b @ b) * np.array([1, 1e-2, 1e-4]):
        model = kind(alpha=tau / len(b), fit_intercept=False, tol=tol)
        seconds, w = clocked(lambda model=model: model.fit(A, b).coef_)
        gap = relative_gap(lasso, w, r := A @ w - b, A.T @ r)
        if gap <= TOL or model.n_iter_ >= model.max_iter:
            break
    return Timed(seconds, "" if gap <= TOL else f"gap {gap:.0e}", gap <= TOL)


def rules(ids: list[int], threads: int) -> None:
    """The interior point method alone, with two stopping rules. It takes several minutes."""
    runs: list[list[pipeline.Result]] = []

    def rows() -> Iterator[list[object]]:
        for id in ids:
            runs.append([pipeline.solve(problem(id), stop=rule, tol=TOL, threads=threads) for rule in ("auto", "ipcg")])
            yield [id, *map(counts, runs[-1])]

    table(["id", "auto: outer / products", "ipcg"], rows())
    solved = sum(auto.status == "optimal" for auto, _ in runs)
    target("auto solves every problem", f"{solved} of {len(ids)}", solved == len(ids))
    ratio = geometric_mean(auto.operator_products / ipcg.operator_products for auto, ipcg in runs)
    target("auto's products over ipcg's, below 1", ratio, ratio < 1)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (fair, told, matrices, rules)}
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=["fair", "told", "matrices"])
    parser.add_argument("--ids", nargs="+", type=int, choices=list(COLLECTION), default=list(COLLECTION))
    args = parser.parse_args()
    for part in args.parts:
        parts[part](QUICK if args.quick else args.ids, args.threads)
