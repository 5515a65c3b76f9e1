"""Run a peer, and give its answer the status that our verifier finds."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from pipeline.contracts import NLP, QP, InputError, Result, Status, Threaded, Vector
from pipeline.peers.forked import forked
from pipeline.peers.peer import Answer, Peer, Task
from pipeline.prepare.chain import minimization, uncrossed
from pipeline.solver.options import Options
from pipeline.solver.solver import Solver, crossed_bounds
from pipeline.solver.stage import OnIteration
from pipeline.solver.threads import available_cores, limited_threads
from pipeline.verify.accuracy import Candidate, Solution, Verifier, error_of
from pipeline.verify.convexity import is_global_minimum, require_convex

ATTEMPTS, TIGHTEST = 4, 1e-14


@dataclass
class Attempt:
    task: Task
    answer: Answer
    candidate: Candidate | None = None

    @property
    def solution(self) -> Solution | None:
        return self.candidate.solution if self.candidate else None

    @property
    def error(self) -> float:
        return error_of(self.candidate)


@dataclass
class Referee:
    """Stands where a `Solver` would. Only the peer's own work is on the clock."""

    options: Options
    name: str
    peer: Peer
    max_iter: int | None
    ours: Callable[[], Solver]
    """To check a claim that there is no solution."""
    verifier: Callable[[QP, float], Verifier]

    def solve(self, qp: QP | NLP, on_iteration: OnIteration = None) -> Result:
        """A peer shows no iterates, so `on_iteration` is never called."""
        assert isinstance(qp, QP), "an NLP is refused when the run is planned"
        try:
            if package := self.peer.package:
                import_module(package)
        except ImportError:
            message = f"peer={self.name} needs the package {package}: pip install {package}"
            return Result(Status.SKIPPED, message, details={"threads": None})
        if crossed := crossed_bounds(qp := uncrossed(qp)):  # some peers would raise
            return replace(crossed, details={"threads": None})
        threads = self.options.threads or available_cores()
        with limited_threads(threads, blas=not qp.find(Threaded)), np.errstate(all="ignore"):
            result = self._result(qp, threads)
        result.details["threads"] = threads
        return result

    def _result(self, qp: QP, threads: int) -> Result:
        own, posed = self.options, minimization(qp)
        verifier = self.verifier(posed, own.tol)
        is_convex = not require_convex(posed)
        task = Task(posed, self.peer.tol or own.tol, threads, own.time_limit, self.max_iter, own.presolve, own.scaling)
        best = min(attempts := self._attempts(task, verifier), key=lambda attempt: attempt.error)
        answer, said = best.answer, best.answer.words or str(best.answer.claim)
        result = Result(answer.claim, f"{self.name} says {said}", outer_iterations=answer.iterations)
        result.operator_products, result.solve_seconds = answer.products, best.task.seconds or 0.0
        noted = {"version": self.peer.version(), "says": said, "tol": best.task.tol, **self.peer.details()}
        result.details = {f"peer.{key}": value for key, value in noted.items() if value is not None}
        if best is not attempts[0]:
            missed = f"with tol={own.tol:g} it reached {attempts[0].error:.1e}, and that time is not counted"
            result.details["choices"] = [f"peer.tol={best.task.tol:g}: {missed}"]
        if answer.claim in (Status.INFEASIBLE, Status.UNBOUNDED) and best.error > own.tol:
            return self._checked(qp, result, answer)
        if point := best.candidate:
            (x, y, z), sense = point.solution, -1.0 if qp.maximize else 1.0
            vars(result).update(vars(point.accuracy), x=x, y=sense * y, z=sense * z)
            result.objective *= sense
            result.history = [_only_row(result)]
            result.message += f", and its residuals and gap are within {best.error:.1e}"
        if not self.peer.keeps_time and result.solve_seconds >= (own.time_limit or math.inf):
            result.status, result.message = Status.TIME_LIMIT, f"time_limit={own.time_limit:g} s was reached"
        elif best.solution and best.error <= own.tol:
            result.status = Status.OPTIMAL
            if not (is_convex or is_global_minimum(verifier, best.solution)):
                result.status = Status.INACCURATE
                result.message += "; but Q is slightly indefinite, so the point may not be a minimum"
        elif answer.claim in (Status.OPTIMAL, Status.LOCAL):
            result.status = Status.INACCURATE if best.solution else Status.NUMERICAL_ERROR
            result.message += f", not tol={own.tol:g}" if best.solution else ", but gave no finite point"
        return result

    def _attempts(self, task: Task, verifier: Verifier) -> list[Attempt]:
        """Each solver measures accuracy in its own way. One that stops too early for ours tries again, from scratch."""
        attempts: list[Attempt] = []
        while True:
            attempts.append(last := _scored(self._attempt(task), verifier))
            is_content = last.answer.claim in (Status.OPTIMAL, Status.INACCURATE) and last.solution
            may_tighten = self.peer.has_own_test and not self.peer.tol and task.tol > TIGHTEST
            has_time = sum(attempt.task.seconds or 0 for attempt in attempts) < (task.time_limit or math.inf)
            if last.error <= verifier.tol or len(attempts) == ATTEMPTS or not (is_content and may_tighten and has_time):
                return attempts
            digits = min(math.ceil(math.log10(last.error / verifier.tol)), 2)
            task = replace(task, tol=max(float(f"{task.tol / 10**digits:.6g}"), TIGHTEST), seconds=None)

    def _attempt(self, task: Task) -> Attempt:
        def call() -> tuple[Answer, float]:
            began = time.perf_counter()
            answer = self.peer.solve(task)
            if not isinstance(answer, Answer):
                raise InputError(f"peer={self.name} must return a pipeline.peers.Answer, not {type(answer).__name__}")
            return answer, time.perf_counter() - began if task.seconds is None else task.seconds

        limit, began = None if self.peer.keeps_time or is_small(task.qp) else task.time_limit, time.perf_counter()
        try:  # the second is for converting the data
            answer, seconds = forked(call, limit + 1) if limit else call()
        except (TimeoutError, ChildProcessError, KeyboardInterrupt) as stop:
            claims = {TimeoutError: Status.TIME_LIMIT, KeyboardInterrupt: Status.INTERRUPTED}
            answer = Answer(claim=claims.get(type(stop), Status.ERROR), words=f"nothing: {str(stop) or 'interrupted'}")
            seconds = time.perf_counter() - began
        return Attempt(replace(task, seconds=seconds), answer)

    def _checked(self, qp: QP, result: Result, answer: Answer) -> Result:
        """Few peers give a certificate, so ours is sought, off the clock."""
        found = self.ours().solve(qp)
        is_either = "infeasible or unbounded" in answer.words.lower()  # the peer's own name for its status
        if found.status == result.status or (is_either and found.status == Status.UNBOUNDED):
            result.status, result.certificate = found.status, found.certificate
            result.message += f", and {found.message}"
        else:
            result.status = Status.NUMERICAL_ERROR
            result.message += f", which is not confirmed: our own solve ends as {found.status}"
        return result


def _only_row(result: Result) -> dict[str, float]:
    """So that the answer shows among the others' curves."""
    known = {key: getattr(result, key) for key in ("objective", "primal_residual", "dual_residual", "gap")}
    work = {"inner_iterations": 0, "operator_products": result.operator_products, "seconds": result.solve_seconds}
    unknown = dict.fromkeys(("mu", "primal_step", "dual_step"), math.nan)
    return {"iteration": result.outer_iterations, **known, **unknown, **work}


def is_small(qp: QP) -> bool:
    """Whether a solve is too short to be worth a process of its own."""
    return qp.has_entries and qp.n + qp.A.nnz + qp.Q.nnz <= 10_000


def _scored(attempt: Attempt, verifier: Verifier) -> Attempt:
    """With the peer's multipliers of the bounds or those that follow from x and y, whichever do better."""
    qp, answer = verifier.qp, attempt.answer
    if answer.x is None:
        return attempt
    x = _vector("x", answer.x, qp.n)
    y = verifier.rows.admissible(np.zeros(qp.m) if answer.y is None else _vector("y", answer.y, qp.m))
    products = verifier.products(x, y)
    given = [] if answer.z is None else [_vector("z", answer.z, qp.n)]
    solutions = [Solution(x, y, verifier.variables.admissible(z)) for z in (*given, products.Qx + qp.c - products.ATy)]
    scored = [verifier.candidate(own, products) for own in solutions]
    if qp.is_linear and not qp.c.any():  # with no objective, multipliers of zero are optimal
        scored.append(verifier.candidate(Solution(x, np.zeros(qp.m), np.zeros(qp.n))))
    return replace(attempt, candidate=best) if error_of(best := min(scored, key=error_of)) < math.inf else attempt


def _vector(name: str, values: Vector, size: int) -> Vector:
    vector = np.array(values, dtype=float).ravel()
    if vector.size != size:
        raise InputError(f"the peer's {name} has {vector.size} entries, and not {size}")
    return vector
