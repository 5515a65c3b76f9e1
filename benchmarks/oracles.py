"""Optimal values of problems with a 1-norm, from solvers and formulas that share nothing with pdNCG."""

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.optimize import minimize
from scipy.special import expit

from pipeline.contracts import QP, Composite, L1LeastSquares, Matrix, SquaredLoss, Vector


def composite_optimum(qp: QP) -> float:
    if lasso := qp.find(L1LeastSquares):
        return conic(lasso.A, lasso.b, lasso.tau, sp.eye_array(lasso.A.shape[1]), 1)
    model = qp.get(Composite)
    if isinstance(model.loss, SquaredLoss):
        return conic(model.A, model.loss.b, model.tau, model.W, model.parts)
    return logistic(model.A, model.loss.b, model.tau)


def conic(A: Matrix, b: Vector, tau: float, W: Matrix, parts: int) -> float:
    """Clarabel on min ½‖r‖² + τ Σ t subject to Ax − r = b and ‖(Wx)ᵢ‖ ≤ tᵢ, in the variables (x, r, t)."""
    (m, n), terms = A.shape, W.shape[0] // parts
    entries = sp.csr_array(np.array([A.T @ row for row in np.eye(m)]))
    rows = sp.block_array([[entries, -sp.eye_array(m), None], [None, None, -sp.eye_array(terms)], [-W, None, None]])
    by_cone = np.r_[:m, m + np.arange((parts + 1) * terms).reshape(-1, terms).T.ravel()]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solution = clarabel.DefaultSolver(
        sp.csc_matrix(sp.diags_array(np.r_[np.zeros(n), np.ones(m), np.zeros(terms)])),
        np.r_[np.zeros(n + m), np.full(terms, tau)],
        sp.csc_matrix(rows.tocsr()[by_cone]),
        np.r_[b, np.zeros(by_cone.size - m)],
        [clarabel.ZeroConeT(m), *[clarabel.SecondOrderConeT(parts + 1)] * terms],
        settings,
    ).solve()
    assert str(solution.status) in ("Solved", "AlmostSolved"), solution.status
    return solution.obj_val


def logistic(A: Matrix, b: Vector, tau: float) -> float:
    """L-BFGS-B on the split x = u − v."""
    n = A.shape[1]

    def objective(split: Vector) -> tuple[float, Vector]:
        margins = b * (A @ (split[:n] - split[n:]))
        slope = A.T @ (b * expit(-margins))
        return np.logaddexp(0, -margins).sum() + tau * split.sum(), np.r_[tau - slope, tau + slope]

    options = {"ftol": 1e-15, "gtol": 1e-9}
    return minimize(objective, np.zeros(2 * n), jac=True, bounds=[(0, None)] * (2 * n), options=options).fun
