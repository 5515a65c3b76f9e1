"""`qpsolvers.solve_qp`, by our solver."""

import re
import warnings
from typing import Any

from pipeline.adapters.common import account, block, solve, stacked
from pipeline.contracts import QP, InputError, Status, Vector, checks

THEIR_NAMES = {"Q": "P", "c": "q", "lower": "lb", "upper": "ub"}


def solve_qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    solver: str | None = None,
    initvals: Any = None,
    verbose: bool = False,
    **options: Any,
) -> Vector | None:
    """The x that minimizes ½xᵀPx + qᵀx subject to Gx ≤ h, Ax = b and lb ≤ x ≤ ub; or None, with a warning of why.

    Further keywords are those of `pipeline.solve`, such as `tol=1e-6` or `precond="ichol"`.
    """
    if solver is not None:
        raise InputError(f"solver={solver!r} names another solver: leave it out, or call qpsolvers.solve_qp")
    try:
        q = checks.finite_array("q", q)
        qp = QP(q, P, **stacked(block(q.size, A=A, b=b), block(q.size, G=G, h=h)), lower=lb, upper=ub)
        if initvals is not None:
            options["start"] = checks.finite_vector("initvals", initvals, qp.n)
    except InputError as error:
        raise InputError(re.sub(r"\w+", lambda word: THEIR_NAMES.get(word[0], word[0]), str(error))) from None
    result = solve(qp, verbose=verbose, **options)
    if result.status in (Status.OPTIMAL, Status.LOCAL):
        return result.x
    warnings.warn(f"solve_qp ended with {account(result)}", stacklevel=2)
    return None
