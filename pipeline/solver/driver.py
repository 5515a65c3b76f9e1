"""Runs the stages of a solve in order, keeps the best point, and gives the status."""

from collections.abc import Iterable
from dataclasses import replace

from pipeline.contracts import NLP, QP, Status
from pipeline.linalg.meter import OutOfTime, phase
from pipeline.prepare.chain import Chain
from pipeline.solver.setup import Setup
from pipeline.solver.stage import FAILED, OUT_OF_TIME, SOLVED, STOPPED, Outcome, Reason, Stage, Task
from pipeline.verify.accuracy import Verifier, error_of

NEARLY = 1e3
"""A solve that stalls or breaks down within this multiple of `tol` is `inaccurate`."""
STATUSES = {
    Reason.INFEASIBLE: Status.INFEASIBLE,
    Reason.BREAKDOWN: Status.NUMERICAL_ERROR,
    Reason.WEAKER_TEST: Status.INACCURATE,
    Reason.UNPROVED: Status.INACCURATE,
    Reason.MAX_ITER: Status.MAX_ITER,
    Reason.TIME_LIMIT: Status.TIME_LIMIT,
    Reason.NO_TIME_TO_FACTORIZE: Status.TIME_LIMIT,
    Reason.INTERRUPTED: Status.INTERRUPTED,
    Reason.REPLAYED: Status.REPLAYED,
}


class Stopped(Exception):
    """Carries the outcome of an auxiliary solve that ran out of time or was interrupted."""


STOPS = (OutOfTime, KeyboardInterrupt, Stopped)


def drive(task: Task, stages: Iterable[Stage]) -> Outcome:
    past, began = Outcome(), task.clock.seconds
    for stage in stages:
        try:
            outcome = stage.run(task, past)
        except STOPS as stop:
            outcome = stopped(task, stop)
        if outcome:
            ended, iterations = task.clock.seconds, outcome.counts["outer_iterations"]
            entry = {"name": stage.name, "outcome": str(outcome.reason), "seconds": ended - began}
            past, began = _combined(task, past, outcome, entry | {"outer_iterations": iterations}), ended
            if outcome.reason in STOPPED:
                break
    return past


def status(task: Task, outcome: Outcome) -> tuple[Status, str]:
    """With its message. Whatever a stage says, only a point that the verifier puts within `tol` is a solution."""
    reason, message, error, tol = outcome.reason, outcome.message, error_of(outcome.best), task.options.tol
    if reason in SOLVED and error <= tol:
        is_local = task.options.nonconvex or isinstance(task.problem, NLP)
        return Status.LOCAL if is_local else Status.OPTIMAL, message or f"residuals and gap are within {tol:g}"
    if reason is Reason.RAY:
        if outcome.feasible:
            return Status.UNBOUNDED, message
        return Status.STALLED, "found a ray of descent, but no feasible point"
    if reason in FAILED and error <= NEARLY * tol:
        return Status.INACCURATE, f"reached {error:.1e}, then {message}"
    return STATUSES.get(reason, Status.STALLED), message


def stopped(task: Task, stop: BaseException) -> Outcome:
    """For one of `STOPS`."""
    if isinstance(stop, Stopped):
        return Outcome(stop.args[0].reason, stop.args[0].message)
    if isinstance(stop, KeyboardInterrupt):
        return Outcome(Reason.INTERRUPTED, str(stop) or "interrupted by the user")
    limit = f"time_limit={task.options.time_limit:g} s"
    if stop.args:
        return Outcome(Reason.NO_TIME_TO_FACTORIZE, f"{limit} leaves too little time: {stop}")
    return Outcome(Reason.TIME_LIMIT, f"{limit} was reached")


def auxiliary(task: Task, qp: QP, setup: Setup) -> Task:
    """For a convex minimization that a stage needs solved, on the same clock."""
    with phase("presolve"):
        chain = Chain(qp, **setup.transforms(qp))
    return Task(qp, Verifier(qp, setup.options.tol), chain, setup, task.clock)


def drive_within(task: Task, stages: Iterable[Stage]) -> Outcome:
    """As `drive`, for use inside a stage, which a time limit or an interrupt ends too."""
    if (outcome := drive(task, stages)).reason in STOPPED:
        raise Stopped(outcome)
    return outcome


def _combined(task: Task, past: Outcome, new: Outcome, entry: dict[str, object]) -> Outcome:
    """A later point is kept if it is within `tol` or more accurate. A time limit takes back no solution."""
    stands = new.reason is Reason.UNCHANGED or (past.reason in SOLVED and new.reason in OUT_OF_TIME)
    is_better = error_of(new.best) <= task.options.tol or error_of(new.best) < error_of(past.best)
    return replace(
        past if stands else new,
        best=new.best if is_better else past.best,
        feasible=past.feasible or new.feasible,
        history=new.history or past.history,
        counts=past.counts + new.counts,
        details={**past.details, **new.details},
        diagnostics=new.diagnostics or past.diagnostics,
        is_exact=new.is_exact if new.history else past.is_exact,
        path=new.path or past.path,
        stages=(*past.stages, entry),
    )
