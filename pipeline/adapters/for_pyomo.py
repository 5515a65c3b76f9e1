"""A solver for Pyomo's linear and quadratic models. Importing it registers `SolverFactory("ipm_workbench")`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from packaging.version import Version
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common.base import Availability, LegacySolverWrapper, SolverBase
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import SolutionLoader
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.repn import generate_standard_repn

from pipeline import __version__
from pipeline.adapters.common import filled, require_continuous, solve, sparse_rows
from pipeline.contracts import QP, InputError, Result, Status

CONDITIONS = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.LOCAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INACCURATE: TerminationCondition.minStepLength,
    Status.STALLED: TerminationCondition.minStepLength,
    Status.MAX_ITER: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.INTERRUPTED: TerminationCondition.interrupted,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
}


@dataclass
class _Loader(SolutionLoader):
    model: Any
    values: ComponentMap
    reduced_costs: ComponentMap
    duals: dict[Any, float]

    def get_number_of_solutions(self) -> int:
        return int(bool(self.values))

    def get_vars(self, vars_to_load: Any = None) -> Mapping[Any, float]:
        return self.values

    def get_reduced_costs(self, vars_to_load: Any = None) -> Mapping[Any, float]:
        return self.reduced_costs

    def get_duals(self, cons_to_load: Any = None) -> dict[Any, float]:
        return self.duals

    def load_import_suffixes(self) -> None:
        for name, suffix in active_import_suffix_generator(self.model):
            suffix.clear()
            suffix.update({"dual": self.duals, "rc": self.reduced_costs}.get(name, {}))


class _Solver(SolverBase):
    """In the form of Pyomo's newer interface, which its wrapper turns into the usual one."""

    overrides: tuple[str, ...] = ()
    result: Result | None = None

    def available(self) -> Availability:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return Version(__version__).release

    def solve(self, model: Any) -> Results:
        (qp, variables, constraints), config, results = _problem(model), self.config, Results()
        given = {"verbose": bool(config.tee), "time_limit": config.time_limit}
        own = {key: value for key, value in given.items() if value}
        self.result = result = solve(qp, *self.overrides, **(config.solver_options.value() | own))
        results.termination_condition = CONDITIONS.get(result.status, TerminationCondition.error)
        results.timing_info.wall_time = result.solve_seconds
        results.solution_loader = loader = _Loader(model, ComponentMap(), ComponentMap(), {})
        if result.x.size and result.status in CONDITIONS.keys() - {Status.INFEASIBLE, Status.UNBOUNDED}:
            loader.values.update(zip(variables, result.x.tolist(), strict=True))
            loader.reduced_costs.update(zip(variables, result.z.tolist(), strict=True))
            loader.duals.update(zip(constraints, result.y.tolist(), strict=True))
            is_solved = result.status in (Status.OPTIMAL, Status.LOCAL)
            results.solution_status = SolutionStatus.optimal if is_solved else SolutionStatus.unknown
            results.incumbent_objective = result.objective
            results.objective_bound = result.objective if result.status == Status.OPTIMAL else None
            if config.load_solutions:
                loader.load_vars()
        return results


class PyomoSolver(LegacySolverWrapper, _Solver):
    """For `PyomoSolver("precond=ichol", tol=1e-6).solve(model)`, with the arguments of `pipeline.solve`.

    As with Pyomo's own solvers, settings may also go into `options`. `result` is our `Result` of the latest solve.
    """

    name = "ipm_workbench"

    def __init__(self, *overrides: str, options: Mapping[str, Any] | None = None, **keywords: Any) -> None:
        super().__init__(options=keywords | dict(options or {}))
        self.overrides = overrides


pyo.SolverFactory.register(PyomoSolver.name, doc="The inexact interior point workbench")(PyomoSolver)


def _problem(model: Any) -> tuple[QP, list[Any], list[Any]]:
    """With its variables and active constraints. Fixed variables are constants, and unused ones are left out."""
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    if len(objectives) > 1:
        raise InputError(f"the model has {len(objectives)} active objectives: deactivate all but one")
    for kind in model.collect_ctypes(active=True):
        if kind.__name__ in ("SOSConstraint", "LogicalConstraint", "Disjunction", "Complementarity"):
            raise InputError(f"the model has a {kind.__name__}, and only linear constraints are supported")
    cost = generate_standard_repn(objectives[0].expr if objectives else 0.0)
    if cost.nonlinear_expr is not None:
        raise InputError(f"{objectives[0].name} is neither linear nor quadratic: see pipeline.NLP")
    bodies = [generate_standard_repn(row.body, quadratic=False) for row in constraints]
    for row, body in zip(constraints, bodies, strict=True):
        if not body.is_linear():
            raise InputError(f"the constraint {row.name} is not linear: see pipeline.NLP")

    column = ComponentMap()

    def number(v: Any) -> int:
        return column.setdefault(v, len(column))

    rows = [dict(zip(map(number, form.linear_vars), form.linear_coefs, strict=True)) for form in (cost, *bodies)]
    pairs = [(number(u), number(v)) for u, v in cost.quadratic_vars]
    require_continuous([v.name for v in column if not v.is_continuous()], "core.relax_integer_vars relaxes them")
    products: Sequence[dict[int, float]] = [{} for _ in column]
    for (i, j), coefficient in zip(pairs, cost.quadratic_coefs, strict=True):
        products[i][j] = products[i].get(j, 0.0) + coefficient
    half, constants = sparse_rows(products, len(column)), np.array([body.constant for body in bodies], float)
    qp = QP(
        sparse_rows(rows[:1], len(column)).toarray()[0],
        half + half.T,
        sparse_rows(rows[1:], len(column)),
        filled((row.lb for row in constraints), -np.inf) - constants,
        filled((row.ub for row in constraints), np.inf) - constants,
        filled((v.lb for v in column), -np.inf),
        filled((v.ub for v in column), np.inf),
        cost.constant,
        maximize=bool(objectives) and objectives[0].sense == pyo.maximize,
        name=model.name,
        variable_names=[v.name for v in column],
        row_names=[row.name for row in constraints],
    )
    return qp, list(column), constraints
