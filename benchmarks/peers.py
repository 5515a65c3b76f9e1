"""Other solvers behind one call. Each time covers set-up and solve, but not the conversion of the data."""

import math
import multiprocessing
import os
import pkgutil
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np
import scipy.sparse as sp

import pipeline
from pipeline import QP
from pipeline.contracts import Matrix, Vector
from pipeline.solver.threads import limited_threads

GRACE = 5.0
"""Seconds beyond its limit after which a solve is killed. They also cover the conversion of its data."""


@dataclass
class Outcome:
    optimal: bool
    objective: float
    seconds: float
    iterations: int
    status: str
    gigabytes: float = math.nan
    """The peak resident memory, of a solve that had its own process."""

    def matches(self, reference: float, tolerance: float = 1e-6) -> bool:
        return self.optimal and abs(self.objective - reference) <= tolerance * (1 + abs(reference))


def ours(qp: QP, *overrides: str, threads: int = 1, tol: float = 1e-8, time_limit: float = 1e6) -> Outcome:
    result = pipeline.solve(qp, *overrides, f"threads={threads}", f"tol={tol}", f"time_limit={time_limit}")
    optimal = result.status == "optimal"
    return Outcome(optimal, result.objective, result.solve_seconds, result.outer_iterations, str(result.status))


def whole_call(qp: QP, *overrides: str, **options: float) -> Outcome:
    """`ours`, timed from outside as a peer is, so that composing the settings counts too."""
    start = time.perf_counter()
    outcome = ours(qp, *overrides, **options)
    return replace(outcome, seconds=time.perf_counter() - start)


def warm_up() -> None:
    """Load every kernel and plugin that a solve may come to, as a peer's code is loaded before its clock starts."""
    for package in map(import_module, ("pipeline.linalg", "pipeline.krylov", "pipeline.prepare", "plugins")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    for cost in ("linear", "quadratic"):
        ours(pipeline.generate("problem=flow", "problem.nodes=300", f"problem.cost={cost}"))


def isolated(solve: Callable[[], Outcome], time_limit: float) -> Outcome:
    """`solve()` in a forked child, which is killed soon after the limit. A crash is a failure like any other."""
    context = multiprocessing.get_context("fork")
    inbox, outbox = context.Pipe(duplex=False)

    def report() -> None:
        os.dup2(2, 1)  # a solver's banner stays out of the tables
        outcome, peak = solve(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        outbox.send(replace(outcome, gigabytes=peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)))

    child, start = context.Process(target=report), time.perf_counter()
    child.start()
    outbox.close()
    try:
        return inbox.recv() if inbox.poll(time_limit + GRACE) else Outcome(False, math.nan, time_limit, 0, "time_limit")
    except EOFError:
        return Outcome(False, math.nan, time.perf_counter() - start, 0, "crashed")
    finally:
        child.kill()
        child.join()


def _conic(qp: QP) -> tuple[Matrix, Matrix, Vector, int]:
    """Q's upper triangle, A and b of Ax + s = b, and how many of s are zero. They come first, and the rest are ≥ 0."""
    equal = qp.row_lower == qp.row_upper
    G = sp.vstack([qp.A[~equal], sp.eye_array(qp.n)], format="csr")
    lower, upper = np.r_[qp.row_lower[~equal], qp.lower], np.r_[qp.row_upper[~equal], qp.upper]
    below, above = np.isfinite(lower), np.isfinite(upper)
    A = sp.csc_matrix(sp.vstack([qp.A[equal], -G[below], G[above]]))
    b = np.r_[qp.row_lower[equal], -lower[below], upper[above]]
    return sp.csc_matrix(sp.triu(qp.Q)), A, b, int(equal.sum())


def clarabel(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    import clarabel

    P, A, b, zeros = _conic(qp)
    cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(b.size - zeros)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, threads, time_limit
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(P, qp.c, A, b, cones, settings).solve()
    seconds, status = time.perf_counter() - start, str(solution.status)
    return Outcome(status == "Solved", solution.obj_val + qp.offset, seconds, solution.iterations, status)


def scs(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = 1e6, solver: str = "cpu_indirect") -> Outcome:
    """With conjugate gradients, or with `solver="auto"` its fastest factorization."""
    import scs

    P, A, b, zeros = _conic(qp)
    data, cones = {"P": P, "A": A, "b": b, "c": qp.c}, {"z": zeros, "l": b.size - zeros}
    settings = {"eps_abs": tol, "eps_rel": tol, "time_limit_secs": time_limit, "max_iters": 10**9, "verbose": False}
    with limited_threads(threads):
        start = time.perf_counter()
        info = scs.SCS(data, cones, linear_solver=solver, **settings).solve()["info"]
        seconds = time.perf_counter() - start
    return Outcome(info["status_val"] == scs.SOLVED, info["pobj"] + qp.offset, seconds, info["iter"], info["status"])


def piqp(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    """PIQP has neither threads nor a time limit, so a large solve runs in a process that can be ended."""
    if time_limit == math.inf or qp.n < 5000:
        return _piqp(qp, tol)
    outcome = isolated(lambda: _piqp(qp, tol), time_limit)
    return outcome if outcome.seconds <= time_limit else Outcome(False, math.nan, time_limit, 0, "time_limit")


def piqp_dense(qp: QP, threads: int = 1, tol: float = 1e-8) -> Outcome:
    with limited_threads(threads):
        return _piqp(qp, tol, dense=True)


def _piqp(qp: QP, tol: float, dense: bool = False) -> Outcome:
    """Its relative tolerances keep their default ratio to the absolute ones."""
    import piqp

    equal = qp.row_lower == qp.row_upper
    solver = piqp.DenseSolver() if dense else piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tol
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tol / 10
    P, A, G = (M.toarray(order="F") if dense else sp.csc_matrix(M) for M in (qp.Q, qp.A[equal], qp.A[~equal]))
    start = time.perf_counter()
    solver.setup(P, qp.c, A, qp.row_lower[equal], G, qp.row_lower[~equal], qp.row_upper[~equal], qp.lower, qp.upper)
    status = solver.solve()
    seconds, info = time.perf_counter() - start, solver.result.info
    return Outcome(status == piqp.PIQP_SOLVED, info.primal_obj + qp.offset, seconds, info.iter, status.name)


def highs(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf, solver: str = "") -> Outcome:
    """By default IPX for an LP, and the active set method for a QP. There is no crossover.

    A named `solver` (ipx, hipo or hipdlp) has `tol` for all of its tolerances.
    """
    import highspy

    model, A, Q = highspy.HighsModel(), qp.A.tocsc(), sp.tril(qp.Q, format="csc")
    lp = model.lp_
    lp.num_col_, lp.num_row_, lp.col_cost_, lp.offset_ = qp.n, qp.m, qp.c, qp.offset
    lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = qp.lower, qp.upper, qp.row_lower, qp.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    options = {"output_flag": False, "threads": threads, "time_limit": float(time_limit)}
    if solver:
        options |= {"solver": solver, "run_crossover": "off", "kkt_tolerance": tol}
    elif qp.is_linear:
        options |= {"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": tol}
    if not qp.is_linear:
        hessian = model.hessian_
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = qp.n, Q.indptr, Q.indices, Q.data
    highs = highspy.Highs()
    for option, value in options.items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            hint = ": HiPO needs highspy-extras of exactly highspy's version" if value == "hipo" else ""
            raise ValueError(f"HiGHS refuses {option}={value}{hint}")
    start = time.perf_counter()
    highs.passModel(model)
    highs.run()
    seconds, info = time.perf_counter() - start, highs.getInfo()
    status = highs.modelStatusToString(highs.getModelStatus())
    iterations = info.pdlp_iteration_count if solver == "hipdlp" else info.ipm_iteration_count
    return Outcome(status == "Optimal", info.objective_function_value, seconds, iterations, status)


def lbfgsb(qp: QP, reference: float, accuracy: float = 1e-8, threads: int = 1) -> Outcome:
    """SciPy's L-BFGS-B on a bound-constrained QP, stopped as soon as its objective is within `accuracy` of `reference`.

    That is in its favour: it need not prove anything. `iterations` counts its products with Q.
    """
    from scipy.optimize import Bounds, OptimizeResult, minimize

    scale = 1 / abs(reference)  # its tolerances are absolute below 1

    def value_and_gradient(x: np.ndarray) -> tuple[float, np.ndarray]:
        Qx = qp.Q @ x
        return scale * (x @ (qp.c + 0.5 * Qx) + qp.offset), scale * (Qx + qp.c)

    def stop_when_close(intermediate_result: OptimizeResult) -> None:
        if intermediate_result.fun - scale * reference <= accuracy:
            raise StopIteration

    x, bounds = np.clip(0.0, qp.lower, qp.upper), Bounds(qp.lower, qp.upper)
    options = {"ftol": 0, "gtol": 0, "maxiter": 10**5, "maxfun": 10**5}
    with limited_threads(threads):
        begin = time.perf_counter()
        found = minimize(
            value_and_gradient, x, jac=True, method="L-BFGS-B", bounds=bounds, callback=stop_when_close, options=options
        )
    seconds, close = time.perf_counter() - begin, bool(found.fun - scale * reference <= accuracy)
    return Outcome(close, found.fun / scale, seconds, found.nfev, "close" if close else str(found.message))
