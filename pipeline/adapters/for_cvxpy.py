"""A custom solver for CVXPY, which formulates min ½xᵀPx + qᵀx subject to Ax = b, Fx ≤ g and bounds."""

from typing import Any

import numpy as np
from cvxpy import SolverError, settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values, stack_vals

from pipeline import __version__
from pipeline.adapters.common import Block, account, solve, stacked
from pipeline.contracts import QP, Result, Status, Vector

WITH_A_POINT = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INACCURATE: settings.OPTIMAL_INACCURATE,
    Status.LOCAL: settings.OPTIMAL_INACCURATE,  # CVXPY's optimum is a global one
    Status.MAX_ITER: settings.USER_LIMIT,
    Status.TIME_LIMIT: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
}
VALUES = "ipm_workbench_values"


class CvxpySolver(QpSolver):
    """For `problem.solve(solver=CvxpySolver("precond=ichol", tol=1e-6))`, with the arguments of `pipeline.solve`.

    Keywords of `problem.solve` overrule these. `problem.solver_stats.extra_stats` is the `Result`.
    """

    BOUNDED_VARIABLES = False
    """Bounds come as rows, and presolve turns them back. For a solver that takes bounds, CVXPY 1.9.4 infers more of
    them in `abs`, `max` and `pos`, and some are wrong: it fixes the hinge losses of an SVM at 1."""

    def __init__(self, *overrides: str, **options: Any) -> None:
        super().__init__()
        self.overrides, self.options = overrides, options

    def __eq__(self, other: object) -> bool:
        """CVXPY keeps a problem's compiled form for as long as it is given equal solvers."""
        try:
            return type(other) is type(self) and vars(other) == vars(self)
        except ValueError:  # two arrays were compared
            return False

    def __hash__(self) -> int:
        return hash(self.overrides)

    def name(self) -> str:
        return "IPM_WORKBENCH"

    def import_solver(self) -> None:
        """It is this package."""

    def cite(self, data: dict[str, Any]) -> str:
        return f"@misc{{ipm_workbench, title = {{Inexact IPM workbench}}, note = {{Version {__version__}}}}}"

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The objective's constant is passed on, since the gap is relative to the objective."""
        data, inverse_data = super().apply(problem)
        values = stack_vals(problem.variables, np.nan)
        return data | {settings.OFFSET: inverse_data[settings.OFFSET], VALUES: values}, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> Result:
        P = data[settings.P]
        qp = QP(
            data[settings.Q],
            (P + P.T) / 2,
            **stacked(Block(data[settings.A], data[settings.B]), Block(data[settings.F], data[settings.G])),
            lower=data[settings.LOWER_BOUNDS],
            upper=data[settings.UPPER_BOUNDS],
            offset=data[settings.OFFSET],
        )
        options = self.options | (solver_opts or {}) | ({"verbose": True} if verbose else {})
        options.pop("use_quad_obj", None)  # CVXPY's own, and it has taken effect
        cache = {} if solver_cache is None else solver_cache
        last = _start(data[VALUES], cache.get(VALUES), cache.get(self.name())) if warm_start else None
        result, cache[VALUES] = solve(qp, *self.overrides, last=last, **options), data[VALUES]
        if result.status == Status.OPTIMAL:
            cache[self.name()] = result
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        stats = {
            settings.SOLVE_TIME: solution.solve_seconds,
            settings.NUM_ITERS: solution.outer_iterations,
            settings.EXTRA_STATS: solution,
        }
        if solution.status == Status.INFEASIBLE:
            proof = self._duals(solution.certificate["y"], inverse_data) if solution.certificate else {}
            return failure_solution(settings.INFEASIBLE, stats, proof)
        if solution.status == Status.UNBOUNDED:
            return failure_solution(settings.UNBOUNDED, stats)
        if solution.status not in WITH_A_POINT or not solution.x.size:
            raise SolverError(f"{self.name()} ended with {account(solution)}")
        primal, duals = {inverse_data[self.VAR_ID]: solution.x}, self._duals(solution.y, inverse_data)
        return Solution(WITH_A_POINT[solution.status], solution.objective, primal, duals, stats)

    def _duals(self, y: Vector, inverse_data: Any) -> dict[int, Any]:
        """CVXPY adds the constraints to its Lagrangian, where we subtract them."""
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        return get_dual_values(0.0 - y, extract_dual_value, constraints)  # -y would show zeros as -0.0


def _start(values: Vector, earlier: Vector | None, last: Result | None) -> Result | Vector | None:
    """The last optimum, with its multipliers, unless the user has given the variables other values since."""
    x = last.x if last and last.x.size == values.size else np.full(values.size, np.nan)
    is_new = ~np.isnan(values) & (values != x)
    if earlier is not None and earlier.size == values.size:
        is_new &= values != earlier
    return np.nan_to_num(np.where(is_new, values, x)) if is_new.any() else last
