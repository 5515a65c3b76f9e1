"""What to try after a run that ends without a proved status."""

import math

from pipeline.contracts import Result, Status, Trait
from pipeline.solver.stage import Outcome, Reason, Task

PROVED = (Status.OPTIMAL, Status.LOCAL, Status.INFEASIBLE, Status.UNBOUNDED)
USABLE = 1e-4
"""A point this accurate is worth having under a looser `tol`."""


def advice(task: Task, outcome: Outcome, result: Result) -> str | None:
    """One sentence, about the likeliest cause."""
    status, details, options = result.status, result.details, task.options
    if status in (*PROVED, Status.REPLAYED):
        return None
    error = max(result.primal_residual, result.dual_residual, result.gap)
    looser = f"tol={10.0 ** math.ceil(math.log10(error)):g}" if options.tol < error <= USABLE else None
    accept = f", or accept this point with {looser}" if looser else ""
    capped, solves = details.get("capped_solves", 0), details.get("inner_solves", 0)
    if status == Status.INTERRUPTED:
        return f"Run it again and let it finish{accept}."
    if outcome.reason is Reason.NO_TIME_TO_FACTORIZE:
        return "Raise time_limit, or avoid the factorization with an iterative solver such as krylov=cg precond=jacobi."
    if outcome.reason is Reason.WEAKER_TEST:
        return "Use termination=relative to go on until the relative residuals and gap are within tol."
    if capped > 0.1 * solves:
        return f"{capped} of {solves} inner solves reached krylov.max_iter: raise it, or use a stronger precond."
    if status == Status.TIME_LIMIT:
        return f"Raise time_limit{accept}."
    if status == Status.MAX_ITER and is_gaining(result.history):
        return f"Raise max_iter{accept}."
    if Trait.FIRST_ORDER in task.setup.method.gives:
        return f"A first-order method is slow on some problems: try method=mehrotra{accept}."
    if looser:
        return f"The best point is accurate to {error:.1e}, so {looser} would accept it."
    if options.nonconvex and error <= options.tol:
        return "Raise max_iter or lower tol, so that the solve can leave this stationary point."
    if not outcome.is_exact:
        return "The directions may be too inexact: try a stronger precond, a tighter stop, or krylov=direct."
    if not task.chain.qp.has_entries:
        return "Scale the data and weights to moderate sizes: a problem with operators is not scaled automatically."
    if not details["scaling"]:
        return "Try scaling=true, as the problem was solved unscaled."
    if status == Status.NUMERICAL_ERROR:
        return "Try system.primal_regularization=1e-8 system.dual_regularization=1e-8 to stabilize the factorization."
    other = "method=barrier" if options.nonconvex else "method=mehrotra method.correctors=2"
    return f"Try {other} or method=path, and look for nearly parallel rows and needlessly large bounds."


def is_gaining(history: list[dict[str, float]]) -> bool:
    """Whether the last ten iterations have halved any figure, or are all that there were."""
    earlier, latest = history[:-10], history[-10:]
    return not earlier or any(
        min(row[key] for row in latest) < 0.5 * min(row[key] for row in earlier)
        for key in ("primal_residual", "dual_residual", "gap")
    )
