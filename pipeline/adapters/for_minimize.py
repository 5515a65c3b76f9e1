"""A `method=` for `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import BFGS, Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pipeline
from pipeline.adapters.common import account
from pipeline.adapters.differencing import Differencing
from pipeline.adapters.for_linprog import CODES, NO_VERDICT, OUR_KEYS
from pipeline.contracts import NLP, InputError, Matrix, Status, Vector, checks
from pipeline.verify.differences import Limits

STOPPED = 99
"""SciPy's status for a callback that raised `StopIteration`."""
STATE = {
    "fun": "objective",
    "nit": "iteration",
    "niter": "iteration",
    "optimality": "dual_residual",
    "constr_violation": "primal_residual",
    "barrier_parameter": "mu",
    "execution_time": "seconds",
}
"""What a callback is told, under trust-constr's names, from a row of the history."""

Function = Callable[..., Any]


class Rows(NamedTuple):
    """One of SciPy's constraints."""

    values: Function
    jacobian: Function | None
    hessian: Function | None
    """Of yᵀc(x)."""
    lower: Any
    upper: Any
    relative_step: Any = None


def minimize(
    fun: Function,
    x0: Any,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Function | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    **options: Any,
) -> OptimizeResult:
    """Pass it as `scipy.optimize.minimize(fun, x0, method=minimize)`. `options` takes `pipeline.solve`'s keywords.

    Missing first derivatives come from differences. Without `hess` or `hessp`, limited-memory BFGS is used. The field
    `result` of the answer is our own `Result`.
    """
    x0, calls = checks.flat("x0", checks.finite_array("x0", x0)), dict.fromkeys(("nfev", "njev", "nhev"), 0)
    keywords: dict[str, Any] = {OUR_KEYS.get(k, k): value for k, value in options.items() if value is not None}
    limits, blocks = _limits(bounds, x0.size), [_rows(constraint) for constraint in _listed(constraints)]
    steps = {key: keywords.pop(key) for key in ("eps", "finite_diff_rel_step") if key in keywords}
    differencing = Differencing(x0, limits, **steps)

    def counted(key: str, function: Function, *arguments: Vector) -> Any:
        calls[key] += 1
        return function(*arguments, *args)

    objective = partial(counted, "nfev", fun)
    curvature: Function | None = None
    gradient = partial(counted, "njev", jac) if callable(jac) else differencing.gradient(objective)
    if callable(hess):
        curvature = partial(counted, "nhev", hess)
    elif hessp:
        curvature = partial(_operator, partial(counted, "nhev", hessp))
    elif isinstance(hess, str) and hess in ("2-point", "3-point", "cs"):
        curvature = differencing.hessian(gradient)
    elif not (hess is None or isinstance(hess, BFGS)):
        raise InputError(f"hess must be a function, '2-point', '3-point', 'cs' or BFGS(), not {hess!r:.60}")
    nlp = _posed(objective, gradient, curvature, blocks, differencing)

    differencing.require_use()
    if (tol := _tolerance(keywords)) is not None or (tol := differencing.tolerance(nlp)):
        keywords["tol"] = tol
    watcher = Watcher(callback, calls)
    result = pipeline.solve(nlp, on_iteration=watcher, verbose=bool(keywords.pop("verbose", False)), **keywords)
    if result.status == Status.INTERRUPTED and not watcher.has_stopped:
        raise KeyboardInterrupt
    if curvature and not ((callable(hess) or hessp) and all(block.hessian for block in blocks)):
        result.details["hessian"] = "with finite differences"
    code = STOPPED if watcher.has_stopped else CODES.get(result.status, NO_VERDICT)
    x = result.x if result.x.size else x0
    answer = {"x": x, "fun": result.objective, "jac": nlp.gradient(x), "nit": result.outer_iterations}
    return OptimizeResult(answer | calls, success=code == 0, status=code, message=account(result), result=result)


def _tolerance(keywords: dict[str, Any]) -> float | None:
    """Take out SciPy's tolerances, and give the least. To SciPy, one of 0 means that its test is not made."""
    given = {key: keywords.pop(key) for key in ("tol", "gtol", "ftol", "xtol") if key in keywords}
    for key, value in given.items():
        if not (isinstance(value, Real) and 0 <= float(value) < 1):
            raise InputError(f"{key} must be a number between 0 and 1, not {value!r:.60}")
    return min((float(value) for key, value in given.items() if value or key == "tol"), default=None)


class Watcher:
    """Calls any of SciPy's three kinds of callback after each iteration."""

    def __init__(self, callback: Function | None, calls: Mapping[str, int]) -> None:
        self.callback, self.calls, self.has_stopped = callback, calls, False

    def __call__(self, row: Any) -> None:
        if self.callback is None or not row["iteration"]:
            return
        figures = {theirs: row[ours] for theirs, ours in STATE.items()}
        state, names = OptimizeResult(x=row.x, **figures, **self.calls), _parameters(self.callback)
        try:
            if list(names) == ["intermediate_result"]:
                self.callback(intermediate_result=state)
            elif sum(names.values()) < 2:
                self.callback(state.x)
            elif self.callback(state.x, state):  # trust-constr's kind, which returns True to stop
                raise StopIteration
        except StopIteration:
            self.has_stopped = True
            raise


def _parameters(callback: Function) -> dict[str, bool]:
    """Their names, and whether each must be given."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # a built-in function may have no signature
        return {}
    return {name: p.default is p.empty and p.kind < p.VAR_POSITIONAL for name, p in parameters.items()}


def _posed(
    objective: Function, gradient: Function, curvature: Function | None, blocks: list[Rows], differencing: Differencing
) -> NLP:
    """Each constraint is an NLP of its own, which checks what its functions return."""
    x0, limits = differencing.x0, differencing.limits

    def alone(block: Rows) -> NLP:
        jacobian = block.jacobian or differencing.jacobian(block.values, block.relative_step)
        return NLP(objective, gradient, None, x0, block.values, jacobian, block.lower, block.upper, *limits)

    parts = [alone(block) for block in blocks]
    hessians = [block.hessian or differencing.weighted_hessian(part) for block, part in zip(blocks, parts, strict=True)]
    ends = np.cumsum([part.m for part in parts], dtype=int)

    def hessian(x: Vector, y: Vector) -> Matrix:
        assert curvature is not None
        terms = [curvature(x), *(own(x, weights) for own, weights in zip(hessians, np.split(-y, ends), strict=False))]
        terms = [M if isinstance(M, LinearOperator) or sp.issparse(M) else np.atleast_2d(M) for M in terms]
        is_operator = any(isinstance(M, LinearOperator) for M in terms)
        return reduce(lambda a, b: a + b, map(aslinearoperator if is_operator else sp.csr_array, terms))

    rows: dict[str, Any] = {}
    if parts:
        rows = {side: np.concatenate([getattr(part, side) for part in parts]) for side in ("row_lower", "row_upper")}
        rows["constraints"] = lambda x: np.concatenate([part.constraints(x) for part in parts])
        rows["jacobian"] = lambda x: sp.vstack([part.jacobian(x) for part in parts], format="csr")
    return NLP(objective, gradient, hessian if curvature else None, x0, **rows, lower=limits[0], upper=limits[1])


def _listed(constraints: Any) -> list[Any]:
    if isinstance(constraints, np.ndarray):
        return list(constraints.flat)
    is_one = isinstance(constraints, Mapping | str) or not isinstance(constraints, Iterable)
    return [] if constraints is None else [constraints] if is_one else list(constraints)


def _rows(constraint: Any) -> Rows:
    if np.any(getattr(constraint, "keep_feasible", False)):
        raise InputError("keep_feasible is not offered for constraints; only the bounds hold at every iterate")
    if isinstance(constraint, LinearConstraint):
        A = sp.csr_array(constraint.A)
        return Rows(A.dot, lambda x: A, lambda x, y: sp.csr_array((x.size, x.size)), constraint.lb, constraint.ub)
    if isinstance(constraint, NonlinearConstraint):
        jacobian, hessian = (f if callable(f) else None for f in (constraint.jac, constraint.hess))
        lower, upper = (np.squeeze(np.ravel(bound)) for bound in (constraint.lb, constraint.ub))
        return Rows(_flattened(constraint.fun), jacobian, hessian, lower, upper, constraint.finite_diff_rel_step)
    kind = str(constraint.get("type")).lower() if isinstance(constraint, Mapping) and "fun" in constraint else None
    if kind not in ("eq", "ineq"):
        raise InputError(
            "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict with 'fun' and the 'type' "
            f"'eq' or 'ineq', not {constraint!r:.80}"
        )

    def bound(key: str) -> Function:
        return lambda x: constraint[key](x, *constraint.get("args", ()))

    jacobian = bound("jac") if callable(constraint.get("jac")) else None
    return Rows(_flattened(bound("fun")), jacobian, None, 0, 0 if kind == "eq" else None)


def _flattened(function: Function) -> Function:
    """SciPy takes the values of constraints in any shape."""
    return lambda x: value.ravel() if isinstance(value := function(x), np.ndarray) else value


def _limits(bounds: Any, n: int) -> Limits:
    if bounds is None or isinstance(bounds, Bounds):
        lower, upper = (None, None) if bounds is None else (np.squeeze(bounds.lb), np.squeeze(bounds.ub))
    else:
        try:
            pairs = [(np.asarray(low).item(), np.asarray(high).item()) for low, high in bounds]
            lower = np.squeeze([-np.inf if low is None else low for low, _ in pairs])
            upper = np.squeeze([np.inf if high is None else high for _, high in pairs])
        except (TypeError, ValueError) as error:
            raise InputError(f"bounds must be a Bounds, or a (lower, upper) pair for each variable: {error}") from None
    return checks.bounds("the lower bound", lower, n, -np.inf), checks.bounds("the upper bound", upper, n, np.inf)


def _operator(product: Function, x: Vector) -> LinearOperator:
    return LinearOperator((x.size, x.size), partial(product, x), dtype=float)
