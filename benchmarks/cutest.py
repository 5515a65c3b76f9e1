"""CUTEst problems from S2MPJ (Gratton and Toint) as NLPs, two rivals, and one test that judges every solver."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, NonlinearConstraint, minimize, nnls

from pipeline import NLP


def hock_schittkowski() -> list[str]:
    """The numbered problems, without the later variants such as HS35MOD."""
    from optiprofiler.problem_libs.s2mpj.s2mpj_tools import s2mpj_collect_info

    names = (row["problem_name"] for row in s2mpj_collect_info())
    return sorted((name for name in names if re.fullmatch(r"HS\d+", name)), key=lambda name: int(name[2:]))


def load(name: str, has_hessian: bool = True) -> NLP:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    p = s2mpj_load(name)
    A, inequalities = np.vstack([p.aub, p.aeq]), p.m_nonlinear_ub
    upper = np.r_[np.zeros(inequalities + p.m_nonlinear_eq), p.bub, p.beq]
    lower = np.r_[np.full(inequalities, -np.inf), np.zeros(p.m_nonlinear_eq), np.full(p.bub.size, -np.inf), p.beq]
    hessians = _remembered(lambda x: np.array([p.hess(x), *p.hcub(x), *p.hceq(x)]))

    def hessian(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.tensordot(np.r_[1.0, -y[: y.size - len(A)]], hessians(x), 1)

    rows = {
        "constraints": _remembered(lambda x: np.r_[p.cub(x), p.ceq(x), A @ x]),
        "jacobian": _remembered(lambda x: np.vstack([p.jcub(x), p.jceq(x), A])),
        "row_lower": lower,
        "row_upper": upper,
    }
    f, g = _remembered(p.fun), _remembered(p.grad)
    return NLP(
        f, g, hessian if has_hessian else None, p.x0, lower=p.xl, upper=p.xu, name=name, **rows if upper.size else {}
    )


def _remembered(function: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray], Any]:
    """S2MPJ's evaluations take most of the time."""
    cached = lru_cache(4)(lambda data: function(np.frombuffer(data).copy()))
    return lambda x: cached(x.tobytes())


def error(nlp: NLP, x: np.ndarray) -> float:
    """How far x is from a first-order point. It trusts no solver's multipliers, and shares no code with ours.

    The violations are relative to max(1, |bound|). Non-negative least squares gives the multipliers that best meet
    stationarity and complementarity together, and what is left of those is relative to max(1, ‖∇f‖∞).
    """
    v, C = np.r_[x, nlp.constraints(x)], np.vstack([np.eye(nlp.n), nlp.jacobian(x).toarray()])
    bounds = np.r_[nlp.lower, nlp.row_lower, -nlp.upper, -nlp.row_upper]
    finite, gradient = np.isfinite(bounds), nlp.gradient(x)
    slacks, normals = (np.r_[v, -v] - bounds)[finite], np.vstack([C, -C])[finite]
    if not np.isfinite(gradient.sum() + slacks.sum() + normals.sum()):
        return np.inf
    violation = np.max(-slacks / np.maximum(1, np.abs(bounds[finite])), initial=0.0)
    matrix, left = np.vstack([normals.T, np.diag(np.maximum(slacks, 0))]), np.r_[gradient, 0 * slacks]
    if slacks.size:
        matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
        left = left - matrix @ nnls(matrix, left, maxiter=100 * slacks.size)[0]
    return max(violation, np.abs(left).max() / max(1, np.abs(gradient).max()))


def slsqp(nlp: NLP, max_iter: int) -> tuple[np.ndarray, int]:
    """Its only tolerance is on the change in f, so it is set low enough to reach the test's accuracy."""

    def rows(chosen: np.ndarray) -> NonlinearConstraint:
        bounds = nlp.row_lower[chosen], nlp.row_upper[chosen]
        return NonlinearConstraint(
            lambda x: nlp.constraints(x)[chosen], *bounds, lambda x: nlp.jacobian(x).toarray()[chosen]
        )

    equal = nlp.row_lower == nlp.row_upper
    if equal.sum() > nlp.n:  # it cannot solve these, and SciPy's code may corrupt memory on them
        return nlp.x0, 0
    found = minimize(
        nlp.objective,
        nlp.x0,
        method="SLSQP",
        jac=nlp.gradient,
        bounds=Bounds(nlp.lower, nlp.upper),
        constraints=[rows(chosen) for chosen in (equal, ~equal) if chosen.any()],
        options={"ftol": 1e-14, "maxiter": max_iter},
    )
    return found.x, found.nit


def ipopt(nlp: NLP, tol: float, max_iter: int) -> tuple[np.ndarray, int]:
    """With the exact Hessian, and otherwise its defaults."""
    import casadi

    class Outside(casadi.Callback):
        def __init__(self, function: Callable[..., Any], sizes: list[int], shape: tuple[int, int]) -> None:
            super().__init__()
            self.function, self.sizes, self.shape = function, sizes, shape
            self.construct("outside", {})

        def get_n_in(self) -> int:
            return len(self.sizes)

        def get_sparsity_in(self, i: int) -> Any:
            return casadi.Sparsity.dense(self.sizes[i])

        def get_sparsity_out(self, i: int) -> Any:
            return casadi.Sparsity.dense(*self.shape)

        def eval(self, arguments: list[Any]) -> list[Any]:
            value = self.function(*(argument.full().ravel() for argument in arguments))
            return [np.reshape(value.toarray() if sp.issparse(value) else value, self.shape)]

    def lagrangian(x: np.ndarray, weight: np.ndarray, y: np.ndarray) -> Any:
        if weight[0]:
            return weight[0] * nlp.hessian(x, -y / weight[0])
        return nlp.hessian(x, -y) - nlp.hessian(x, 0 * y)

    n, m = nlp.n, nlp.m
    f, g = Outside(nlp.objective, [n], (1, 1)), Outside(nlp.gradient, [n], (n, 1))
    c, J = Outside(nlp.constraints, [n], (m, 1)), Outside(nlp.jacobian, [n], (m, n))
    H = Outside(lagrangian, [n, 1, m], (n, n))
    x, p, weight, y = (casadi.MX.sym(name, size) for name, size in (("x", n), ("p", 0), ("w", 1), ("y", m)))
    options = {
        "grad_f": casadi.Function("grad_f", [x, p], [f(x), g(x)]),
        "jac_g": casadi.Function("jac_g", [x, p], [c(x), J(x)]),
        "hess_lag": casadi.Function("hess_lag", [x, p, weight, y], [casadi.triu(H(x, weight, y))]),
        "ipopt": {"tol": tol, "max_iter": max_iter, "print_level": 0, "sb": "yes"},
        "no_nlp_grad": True,
        **dict.fromkeys(("calc_lam_p", "print_time", "show_eval_warnings"), False),
    }
    solver = casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": f(x), "g": c(x)}, options)
    found = solver(x0=nlp.x0, lbx=nlp.lower, ubx=nlp.upper, lbg=nlp.row_lower, ubg=nlp.row_upper)
    return found["x"].full().ravel(), solver.stats()["iter_count"]
