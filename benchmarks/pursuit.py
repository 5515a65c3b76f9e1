"""Basis pursuit and the complex lasso beside SPGL1.

We solve to a verified 1e-6, and our clock covers the whole `pipeline.solve`. SPGL1 runs twice, with only its own work
on its clock: until it meets the same test; and told our objective, until it is feasible and within 1e-6 of that.
For the lasso it is then told the solution's 1-norm too.
"""

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import pipeline
from benchmarks.common import arguments, median_run, table, target
from benchmarks.sparco import TOL, Timed, clocked
from pipeline.contracts import BasisPursuit, LassoModel
from pipeline.solver.threads import limited_threads
from problems.lasso import lasso_or_pursuit
from problems.operators import gram_diagonal
from problems.sparco.collection import COLLECTION

CUT_OFF = 2.0
"""SPGL1 is stopped at this multiple of our time, or after 0.2 s. One that gives up sooner counts as stopped there."""


class Case(NamedTuple):
    qp: pipeline.QP
    A: Any = None
    """If the diagonal of AᴴA has to be computed from it. That goes on our clock, as SPGL1 does without."""


def sparco(id: int, noise: float) -> Case:
    """Without noise σ is zero. With it, σ is the noise's expected norm."""
    given = "problem=sparco", f"problem.id={id}", f"problem.snr={-20 * np.log10(noise) if noise else 'null'}"
    size = np.linalg.norm(pipeline.generate(*given).get(LassoModel).b)
    qp = pipeline.generate(*given, f"problem.sigma={noise * size}")
    return Case(qp, qp.get(LassoModel).A if COLLECTION[id](np.random.default_rng(0)).diagonal is None else None)


def spikes(A: Any, count: int, form: str) -> Case:
    """Complex spikes, with noise of 1 % unless the form is "exact"."""
    rng, (m, n) = np.random.default_rng(1), A.shape
    w = np.zeros(n, complex)
    w[rng.choice(n, count, replace=False)] = rng.standard_normal((count, 2)) @ [1, 1j]
    noise = rng.standard_normal((m, 2)) @ [1, 1j]
    sigma = 0.0 if form == "exact" else 0.01 * float(np.linalg.norm(A @ w))
    b = A @ w + sigma * noise / np.linalg.norm(noise)
    return Case(lasso_or_pursuit(A, b, None, None if form == "lasso" else sigma), A)


def gaussian(form: str) -> Case:
    return spikes(np.random.default_rng(0).standard_normal((600, 2560, 2)) @ [1, 1j], 60, form)


def fourier(form: str, n: int = 2**14) -> Case:
    """A random quarter of the rows."""
    rows = np.random.default_rng(0).choice(n, n // 4, replace=False)

    def back(r: Any) -> Any:
        full = np.zeros(n, complex)
        full[rows] = r
        return fft.ifft(full, norm="ortho")

    return spikes(LinearOperator((n // 4, n), lambda w: fft.fft(w, norm="ortho")[rows], back, dtype=complex), 400, form)


def tones(form: str) -> Case:
    """Frequencies four times closer than the samples resolve, so that neighbouring columns are nearly parallel."""
    return spikes(np.exp(2j * np.pi * np.outer(np.arange(128), np.arange(512)) / 512), 8, form)


def mri(*overrides: str) -> Case:
    return Case(qp := pipeline.generate("problem=mri", *overrides), qp.get(LassoModel).A)


CASES: dict[str, dict[str, Callable[[], Case]]] = {
    "exact": {f"Sparco {id}": partial(sparco, id, 0.0) for id in (2, 3, 5, 7, 9, 10, 11, 902, 903)}
    | {f"complex {case.__name__}": partial(case, "exact") for case in (gaussian, fourier, tones)},
    "noisy": {f"Sparco {id}": partial(sparco, id, 0.01) for id in (2, 3, 5, 6, 7, 9, 10, 11, 401, 603, 702, 902, 903)}
    | {f"complex {case.__name__}": partial(case, "noisy") for case in (gaussian, fourier, tones)}
    | {"MRI": partial(mri, "problem.sigma=0.3")},
    "lasso": {f"complex {case.__name__}": partial(case, "lasso") for case in (gaussian, fourier, tones)}
    | {"MRI": mri, "MRI, q=256": partial(mri, "problem.q=256")},
}
TITLES = {"exact": "basis pursuit, sigma = 0", "noisy": "basis pursuit, sigma > 0", "lasso": "the complex lasso"}


def ours(case: Case, threads: int) -> tuple[Timed, pipeline.Result]:
    seconds, result = clocked(lambda: pipeline.solve(case.qp, tol=TOL, threads=threads))
    if case.A is not None:
        with limited_threads(threads):
            seconds += clocked(partial(gram_diagonal, case.A))[0]
    is_solved = result.status == "optimal"
    return Timed(seconds, result.operator_products if is_solved else result.status, is_solved), result


def spgl1(qp: pipeline.QP, threads: int, limit: float, **told: float) -> Timed:
    def has_finished(run: pipeline.Result) -> bool:
        has_goal = run.objective <= told.get("goal", -np.inf) and run.primal_residual <= TOL
        return has_goal or run.status == "optimal"

    solve = partial(pipeline.solve, qp, peer={"_name_": "spgl1", **told}, tol=TOL, threads=threads, time_limit=limit)
    run = median_run(solve, lambda run: run.solve_seconds if has_finished(run) else np.inf)
    return Timed(run.solve_seconds, run.operator_products if has_finished(run) else "", has_finished(run))


def race(part: str, quick: bool, threads: int) -> None:
    ratios: list[list[float]] = []

    def rows() -> Iterator[list[object]]:
        for name, build in list(CASES[part].items())[: 1 if quick else None]:
            (own, result), qp = ours(case := build(), threads), case.qp
            told, model = {"goal": result.objective * (1 + TOL)}, qp.get(LassoModel)
            if not qp.find(BasisPursuit):
                told["radius"] = float(model.sizes(result.x).sum())
            limit = max(CUT_OFF * own.seconds, 0.2)
            runs = [spgl1(qp, threads, limit, **options) for options in ({}, told)]
            ratios.append([own.seconds / (run.seconds if run.finished else limit) for run in runs])
            ratios[-1] = ratios[-1] if own.finished else [np.inf, np.inf]
            shown = [f"{'under ' * (not run.finished)}{ratio:.2g}" for run, ratio in zip(runs, ratios[-1], strict=True)]
            yield [name, str(own), str(runs[0]), shown[0], str(runs[1]), shown[1]]

    table([TITLES[part], "ours: s (products)", "SPGL1", "ratio", "SPGL1, told", "ratio"], rows())
    for rival, found in zip(("SPGL1 to the same test", "SPGL1 when it is told"), np.transpose(ratios), strict=True):
        wins = (
            f"{np.sum(found <= 1)} of {found.size}, at most {found.max():.2g} times, mean {geometric_mean(found):.2g}"
        )
        target(f"{TITLES[part]} takes no longer than {rival}", wins, found.max() <= 1)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--parts", nargs="+", choices=CASES, default=list(CASES))
    args = parser.parse_args()
    for part in args.parts:
        race(part, args.quick, args.threads)
