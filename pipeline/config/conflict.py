"""Why a problem is infeasible."""

from typing import Any

from pipeline.config.api import solve
from pipeline.contracts import QP, Conflict, InputError, Status


def conflict(qp: QP, *overrides: str, **options: Any) -> Conflict:
    """An irreducible set of rows that cannot hold within the variables' bounds. It takes the arguments of `solve`.

    At `time_limit` the smallest set so far is returned. `InputError` says if the problem was not proved infeasible.
    """
    result = solve(qp, *overrides, conflict=True, **options)
    if result.conflict:
        return result.conflict
    if result.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    if result.status in (Status.OPTIMAL, Status.LOCAL, Status.UNBOUNDED):
        raise InputError(f"the problem is feasible, so it has no conflict: its status is {result.status}")
    raise InputError(f"the problem was not proved infeasible: the solve ended with {result.status}: {result.message}")
