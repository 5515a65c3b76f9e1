"""`scipy.optimize.linprog`, by our solver."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from pipeline.adapters.common import account, block, solve, stacked
from pipeline.contracts import QP, InputError, Result, Status, Vector, checks

CODES = {
    Status.OPTIMAL: 0,
    Status.LOCAL: 0,
    Status.MAX_ITER: 1,
    Status.TIME_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
}
NO_VERDICT = 4
OTHER_SOLVERS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex")
OUR_KEYS = {"maxiter": "max_iter", "disp": "verbose", "autoscale": "scaling"}
TOLERANCES = ("tol", "primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: Any = "interior-point",
    callback: Callable[[OptimizeResult], None] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
) -> OptimizeResult:
    """Minimize cᵀx subject to A_ub x ≤ b_ub, A_eq x = b_eq and the bounds, with SciPy's arguments and result.

    `options` also takes the keywords of `pipeline.solve`, and `method` our outer methods. The answer is a vertex unless
    `crossover` is False there, and its field `result` is our own `Result`.
    """
    if np.any(integrality):
        raise InputError("integer variables are not supported: leave out integrality to solve the relaxation")
    c = checks.finite_array("c", _numbers("c", c))
    equal = block(c.size, A_eq=_numbers("A_eq", A_eq), b_eq=_numbers("b_eq", b_eq))
    at_most = block(c.size, A_ub=_numbers("A_ub", A_ub), b_ub=_numbers("b_ub", b_ub))
    lower, upper = _bounds(bounds, c.size).T
    lp = QP(c, **stacked(equal, at_most), lower=lower, upper=upper)
    keywords = _method(method) | _keywords(options or {})
    if "peer" not in keywords:
        keywords.setdefault("crossover", True)
    if x0 is not None:
        keywords["start"] = checks.finite_vector("x0", x0, lp.n)
    if callback is not None:
        keywords["on_iteration"] = lambda row: callback(_progress(lp, equal.side.size, row))
    answer = _answer(lp, equal.side.size, solve(lp, **keywords))
    if callback is not None and answer.x is not None:
        callback(OptimizeResult(answer, phase=1, complete=True))
    return answer


def _numbers(name: str, value: Any) -> Any:
    """SciPy meets text and ragged lists with a `TypeError`."""
    try:
        return np.array(value, float) if isinstance(value, str | list | tuple) else value
    except ValueError as error:
        raise TypeError(f"{name} must be an array of real numbers: {error}") from None


def _bounds(bounds: Any, n: int) -> Vector:
    """A pair for each variable, from one for all or one for each. None is no bound, and becomes NaN on the way."""
    expected = f"bounds must be one (lower, upper) pair, or {n} of them"
    try:
        pairs = np.array(() if bounds is None else bounds, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}: {error}") from None
    if pairs.size == 0:
        pairs = np.array([0, np.inf])
    if pairs.shape not in ((n, 2), (2,), (1, 2), (2, 1)):
        raise InputError(f"{expected}, not of shape {pairs.shape}")
    pairs = np.broadcast_to(pairs.reshape(-1, 2), (n, 2))
    return np.where(np.isnan(pairs), [-np.inf, np.inf], pairs)


def _method(method: Any) -> dict[str, Any]:
    if str(method).lower() in OTHER_SOLVERS:
        raise InputError(f"method={method!r} names another solver: leave it out, or call scipy.optimize.linprog")
    return {} if method is None or str(method).lower() == "interior-point" else {"method": method}


def _keywords(options: Mapping[str, Any]) -> dict[str, Any]:
    """SciPy's options as ours. We have one tolerance, which is the tightest of theirs."""
    keywords = {OUR_KEYS.get(key, key): value for key, value in options.items() if value is not None}
    if tolerances := [keywords.pop(key) for key in TOLERANCES if key in keywords]:
        keywords["tol"] = min(tolerances)
    return keywords


def _point(lp: QP, equalities: int, x: Vector) -> OptimizeResult:
    con, slack = np.split(lp.row_upper - lp.A @ x, [equalities])
    return OptimizeResult(x=x, fun=lp.objective(x), slack=slack, con=con)


def _progress(lp: QP, equalities: int, row: Any) -> OptimizeResult:
    """What a callback gets during the solve. An interior point method has one phase."""
    state = {"status": 0, "success": False, "message": "", "nit": row["iteration"], "phase": 1, "complete": False}
    return OptimizeResult(_point(lp, equalities, row.x), **state)


def _answer(lp: QP, equalities: int, result: Result) -> OptimizeResult:
    """The marginals are the objective's derivatives by the right-hand sides and bounds, as our multipliers are."""
    code = CODES.get(result.status, NO_VERDICT)
    answer = OptimizeResult(
        status=code,
        success=code == 0,
        message="Optimization terminated successfully." if code == 0 else f"The solve ended with {account(result)}",
        nit=result.outer_iterations,
        result=result,
    )
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED) or not result.x.size:
        answer.update(x=None, fun=None, slack=None, con=None)
        parts: dict[str, Any] = dict.fromkeys(("eqlin", "ineqlin", "lower", "upper"), (None, None))
    else:
        answer.update(_point(lp, equalities, result.x))
        parts = {
            "eqlin": (answer.con, result.y[:equalities]),
            "ineqlin": (answer.slack, result.y[equalities:]),
            "lower": (result.x - lp.lower, np.maximum(result.z, 0)),
            "upper": (lp.upper - result.x, np.minimum(result.z, 0)),
        }
    answer.update({name: OptimizeResult(residual=part[0], marginals=part[1]) for name, part in parts.items()})
    return answer
