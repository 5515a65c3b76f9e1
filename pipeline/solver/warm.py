"""The start that a user gives, and the result of a solve that had to give it up."""

from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.contracts import QP, InputError, Result, Status
from pipeline.contracts.checks import finite_vector
from pipeline.verify.accuracy import Accuracy, Solution

GIVEN_UP = (Status.STALLED, Status.NUMERICAL_ERROR, Status.MAX_ITER, Status.INACCURATE)
TOTALS = ("inner_iterations", "operator_products", "preconditioner_applications")
WINDOW, CRAWL = 8, 0.3
"""A start is given up if so many steps in a row add up to less than this."""


def guess_from(start: Any, qp: QP) -> Solution:
    """From a `Result`, or from x alone. The multipliers get the signs of a minimization."""
    if not isinstance(start, Result):
        return Solution(finite_vector("start", start, qp.n), np.zeros(qp.m), np.zeros(qp.n))
    if not start.x.size:
        raise InputError(f"start is a result with no point: its status is {start.status}")
    sense = -1.0 if qp.maximize else 1.0
    x, y, z = (finite_vector(f"start.{v}", getattr(start, v), n) for v, n in (("x", qp.n), ("y", qp.m), ("z", qp.n)))
    return Solution(x, sense * y, sense * z)


def is_crawling(history: list[dict[str, float]]) -> bool:
    return len(history) > WINDOW and sum(min(row["primal_step"], row["dual_step"]) for row in history[-WINDOW:]) < CRAWL


def after_giving_up(warm: Result, cold: Result) -> Result:
    """The cold solve's result, unless it is no verdict and the less accurate. Either has the cost of both."""
    kept, other = cold, warm
    note = f"given up after {warm.outer_iterations} iterations ({warm.message}), and solved from a cold start"
    if cold.status in (*GIVEN_UP, Status.TIME_LIMIT) and _error(warm) < _error(cold):
        kept, other, note = warm, cold, "warm; a cold start was tried too, and did worse"
    added = (key for key in kept.details if key.startswith("seconds.") or key == "search_iterations")
    details = kept.details | {key: warm.details[key] + cold.details[key] for key in added}
    details.update(start=note, search_iterations=details["search_iterations"] + other.outer_iterations)
    totals = {key: getattr(warm, key) + getattr(cold, key) for key in (*TOTALS, "solve_seconds")}
    return replace(kept, **totals, details=details)


def _error(result: Result) -> float:
    return Accuracy(result.objective, result.primal_residual, result.dual_residual, result.gap).error
