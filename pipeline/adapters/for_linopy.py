"""linopy's models, and so PyPSA's networks. linopy has a closed list of solvers, but takes a result from anywhere."""

from itertools import product
from typing import Any, Self

import linopy
import numpy as np
from linopy import constants

from pipeline.adapters.common import account, require_continuous, solve
from pipeline.contracts import QP, Indices, InputError, Result, Status, Vector

CONDITIONS = {
    Status.OPTIMAL: "optimal",
    Status.LOCAL: "suboptimal",  # linopy's optimum is a global one
    Status.INACCURATE: "imprecise",
    Status.MAX_ITER: "iteration_limit",
    Status.TIME_LIMIT: "time_limit",
    Status.INTERRUPTED: "terminated_by_limit",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
}


class Ending(tuple[str, str]):
    """linopy's status and termination condition, with our own `result`."""

    result: Result

    @classmethod
    def of(cls, pair: tuple[str, str], result: Result) -> Self:
        (ending := cls(pair)).result = result
        return ending


def solve_linopy(model: linopy.Model, *overrides: str, **options: Any) -> Ending:
    """In place of `model.solve()`, with the arguments of `pipeline.solve`."""
    if not isinstance(model, linopy.Model):
        raise InputError(f"solve_linopy takes a linopy.Model, not {type(model).__name__}")
    discrete = [*model.binaries, *model.integers, *model.semi_continuous, *model.variables.sos]
    require_continuous(discrete, "relax them to solve the relaxation")
    if model.objective.expression.empty:
        raise InputError("the model has no objective: call add_objective, with 0 * x if any feasible point will do")
    model.reset_solution()
    model.constraints.sanitize_zeros()
    model.constraints.sanitize_infinities()
    M = model.matrices
    qp = QP(
        M.c,
        M.Q,
        M.A,
        np.where(M.sense == "<", -np.inf, M.b),
        np.where(M.sense == ">", np.inf, M.b),
        M.lb,
        M.ub,
        maximize=model.sense == "max",
        variable_names=_names(model.variables, M.vlabels),
        row_names=_names(model.constraints, M.clabels),
    )
    result = solve(qp, *overrides, **options)
    status = constants.Status.from_termination_condition(CONDITIONS.get(result.status, "internal_solver_error"))
    status.legacy_status, solution = account(result), constants.Solution()
    if status.is_ok and not result.x.size:  # "ok" promises a point
        status.status = constants.SolverStatus.warning
    if status.is_ok:
        primal, dual = (
            _by_label(model.variables, M.vlabels, result.x),
            _by_label(model.constraints, M.clabels, result.y),
        )
        solution = constants.Solution(primal, dual, result.objective)
    report = constants.SolverReport(runtime=result.solve_seconds, barrier_iterations=result.outer_iterations)
    return Ending.of(model.assign_result(constants.Result(status, solution, result, "ipm_workbench", report)), result)


def solve_pypsa(
    network: Any, *overrides: str, model: linopy.Model | None = None, assign_all_duals: bool = False, **options: Any
) -> Ending:
    """In place of `network.optimize()`. To choose snapshots or add constraints, pass what `create_model` returned."""
    if model is not None and model is not network.model:
        raise InputError("model must be the one that network.optimize.create_model() returned last")
    ending = solve_linopy(network.optimize.create_model() if model is None else model, *overrides, **options)
    if ending[0] == "ok":
        network.optimize.assign_solution()
        network.optimize.assign_duals(assign_all_duals)
        network.optimize.post_processing()
    return ending


def _by_label(arrays: Any, labels: Indices, values: Vector) -> Vector:
    """linopy numbers the masked entries of its variables and constraints too. They get NaN."""
    spread = np.full(max((array.range[1] for _, array in arrays.items()), default=0), np.nan)
    spread[labels] = values
    return spread


def _names(arrays: Any, labels: Indices) -> list[str]:
    """As in "output[wind, 3]"."""
    names = {}
    for name, array in arrays.items():
        numbers = array.labels
        places = product(*(map(str, numbers.get_index(dim)) for dim in numbers.dims))
        for label, place in zip(numbers.values.ravel().tolist(), places, strict=True):
            names[label] = f"{name}[{', '.join(place)}]" if place else name
    return [names[label] for label in labels.tolist()]
