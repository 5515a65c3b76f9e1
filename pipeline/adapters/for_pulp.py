"""A solver for PuLP."""

from typing import Any, Self

import numpy as np
import pulp

from pipeline.adapters.common import filled, require_continuous, solve, sparse_rows
from pipeline.contracts import QP, Result, Status

HAS_STATS = hasattr(pulp, "LpSolveStats")
"""From PuLP 4 on, a solve returns its statistics. PuLP 3, the last for Python 3.11, returns a status."""
CODES = {Status.OPTIMAL: 1, Status.LOCAL: 1, Status.INFEASIBLE: -1, Status.UNBOUNDED: -2}
CODES |= {Status.TIME_LIMIT: -4, Status.MAX_ITER: -8} if HAS_STATS else {}
"""The numbers of PuLP's statuses, whose names differ between its versions. Any other is 0, not solved."""


class PulpSolver(pulp.LpSolver):
    """For `problem.solve(PulpSolver("precond=ichol", tol=1e-6))`, with the arguments of `pipeline.solve`.

    `mip=False`, `msg` and `timeLimit` are as for PuLP's own solvers. `result` is our `Result` of the latest solve.
    """

    name = "IPM_WORKBENCH"

    def __init__(
        self, *overrides: str, mip: bool = True, msg: bool = False, timeLimit: float | None = None, **options: Any
    ) -> None:
        super().__init__(mip=mip, msg=msg, timeLimit=timeLimit)
        self.overrides, self.keywords = overrides, options
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> Self:
        return type(self)(*self.overrides, mip=self.mip, msg=self.msg, timeLimit=self.timeLimit, **self.keywords)

    def actualSolve(self, lp: pulp.LpProblem, **options: Any) -> Any:
        start, variables, constraints = pulp.apis.core.clocks() if HAS_STATS else None, lp.variables(), lp.constraints()
        lp.checkDuplicateVars()
        if self.mip:
            in_sets = ["those of its SOS constraints"] if (lp.has_sos() if HAS_STATS else lp.sos1 or lp.sos2) else []
            integers = [v.name for v in variables if v.cat != pulp.LpContinuous]
            require_continuous(integers + in_sets, "pass mip=False to solve the relaxation")
        qp = _problem(lp, variables, constraints)
        own = {"verbose": self.msg} | ({} if self.timeLimit is None else {"time_limit": self.timeLimit})
        self.result = result = solve(qp, *self.overrides, **(own | self.keywords | options))
        if result.x.size and result.status not in (Status.INFEASIBLE, Status.UNBOUNDED):
            for v, x, z in zip(variables, result.x.tolist(), result.z.tolist(), strict=True):
                v.varValue, v.dj = x, z
            for row, y, activity in zip(constraints, result.y.tolist(), (qp.A @ result.x).tolist(), strict=True):
                row.pi, row.slack = y, -row.constant - activity
        code = CODES.get(result.status, 0)
        if HAS_STATS:
            return self.buildStats(lp, code, code == CODES[Status.OPTIMAL], start=start)
        lp.assignStatus(code)
        return code


def _problem(lp: pulp.LpProblem, variables: list[Any], constraints: list[Any]) -> QP:
    column = {v.name: j for j, v in enumerate(variables)}
    rows = [{column[v.name]: value for v, value in row.items()} for row in (lp.objective, *constraints)]
    sides, senses = np.array([-row.constant for row in constraints]), np.array([row.sense for row in constraints])
    return QP(
        sparse_rows(rows[:1], len(column)).toarray()[0],
        None,
        sparse_rows(rows[1:], len(column)),
        np.where(senses == pulp.LpConstraintLE, -np.inf, sides),
        np.where(senses == pulp.LpConstraintGE, np.inf, sides),
        filled((v.lowBound for v in variables), -np.inf),
        filled((v.upBound for v in variables), np.inf),
        lp.objective.constant,
        maximize=lp.sense == pulp.LpMaximize,
        name=lp.name,
        variable_names=list(column),
        row_names=[row.name or f"r{i}" for i, row in enumerate(constraints)],
    )
