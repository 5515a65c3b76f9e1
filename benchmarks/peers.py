"""Other solvers behind one call. Each time covers set-up and solve, but not the conversion of the data."""

import math
import multiprocessing
import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

import pipeline
from pipeline import QP
from pipeline.solver.threads import limited_threads


@dataclass
class Outcome:
    optimal: bool
    objective: float
    seconds: float
    iterations: int
    status: str

    def matches(self, reference: float, tolerance: float = 1e-6) -> bool:
        return self.optimal and abs(self.objective - reference) <= tolerance * (1 + abs(reference))


def ours(qp: QP, *overrides: str, threads: int = 1, tol: float = 1e-8, time_limit: float = 1e6) -> Outcome:
    result = pipeline.solve(qp, *overrides, f"threads={threads}", f"tol={tol}", f"time_limit={time_limit}")
    optimal = result.status == "optimal"
    return Outcome(optimal, result.objective, result.solve_seconds, result.outer_iterations, str(result.status))


def clarabel(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    import clarabel

    equal = qp.row_lower == qp.row_upper
    G = sp.vstack([qp.A[~equal], sp.eye_array(qp.n)], format="csr")
    lower, upper = np.r_[qp.row_lower[~equal], qp.lower], np.r_[qp.row_upper[~equal], qp.upper]
    below, above = np.isfinite(lower), np.isfinite(upper)
    A = sp.csc_matrix(sp.vstack([qp.A[equal], -G[below], G[above]]))
    b = np.r_[qp.row_lower[equal], -lower[below], upper[above]]
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, threads, time_limit
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    P = sp.csc_matrix(sp.triu(qp.Q))
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(P, qp.c, A, b, cones, settings).solve()
    seconds, status = time.perf_counter() - start, str(solution.status)
    return Outcome(status == "Solved", solution.obj_val + qp.offset, seconds, solution.iterations, status)


def piqp(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    """PIQP has neither threads nor a time limit, so a large solve runs in a process that can be ended."""
    if time_limit == math.inf or qp.n < 5000:
        return _piqp(qp, tol)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            return pool.apply_async(_piqp, (qp.replace(interpret=None, structure=()), tol)).get(time_limit)
        except multiprocessing.TimeoutError:
            return Outcome(False, math.nan, time_limit, 0, "time_limit")


def _piqp(qp: QP, tol: float) -> Outcome:
    """Its relative tolerances keep their default ratio to the absolute ones."""
    import piqp

    equal = qp.row_lower == qp.row_upper
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = tol
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = tol / 10
    P, A, G = map(sp.csc_matrix, (qp.Q, qp.A[equal], qp.A[~equal]))
    start = time.perf_counter()
    solver.setup(P, qp.c, A, qp.row_lower[equal], G, qp.row_lower[~equal], qp.row_upper[~equal], qp.lower, qp.upper)
    status = solver.solve()
    seconds, info = time.perf_counter() - start, solver.result.info
    return Outcome(status == piqp.PIQP_SOLVED, info.primal_obj + qp.offset, seconds, info.iter, status.name)


def highs(qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    """IPX without crossover for an LP, and the active set method for a QP."""
    import highspy

    model, A, Q = highspy.HighsModel(), qp.A.tocsc(), sp.tril(qp.Q, format="csc")
    lp = model.lp_
    lp.num_col_, lp.num_row_, lp.col_cost_, lp.offset_ = qp.n, qp.m, qp.c, qp.offset
    lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = qp.lower, qp.upper, qp.row_lower, qp.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    options = {"output_flag": False, "threads": threads, "time_limit": float(time_limit)}
    if qp.is_linear:
        options |= {"solver": "ipx", "run_crossover": "off", "ipm_optimality_tolerance": tol}
    else:
        hessian = model.hessian_
        hessian.dim_, hessian.start_, hessian.index_, hessian.value_ = qp.n, Q.indptr, Q.indices, Q.data
    solver = highspy.Highs()
    for option, value in options.items():
        if solver.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {option}={value}")
    solver.passModel(model)
    start = time.perf_counter()
    solver.run()
    seconds, info = time.perf_counter() - start, solver.getInfo()
    status = solver.modelStatusToString(solver.getModelStatus())
    return Outcome(status == "Optimal", info.objective_function_value, seconds, info.ipm_iteration_count, status)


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
