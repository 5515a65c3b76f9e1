"""Our solver and the peers behind one call. A peer's time covers set-up and solve, but not converting the data.

Unlike a run with `peer=`, these take a peer at its word, and the scripts check its objective against a reference.
"""

import math
import os
import pkgutil
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

import pipeline
from benchmarks.common import peak_gigabytes
from pipeline import QP, Result
from pipeline.newton.clock import Clock
from pipeline.peers import Peer, Task
from pipeline.peers.conic import SCS, Clarabel
from pipeline.peers.forked import forked
from pipeline.peers.highs import HiGHS
from pipeline.peers.lbfgsb import LBFGSB
from pipeline.peers.piqp import PIQP
from pipeline.peers.referee import is_small
from pipeline.solver.threads import limited_threads

GRACE = 5.0
"""Seconds beyond its limit after which a solve is killed. They also cover the conversion of its data."""


@dataclass
class Outcome:
    optimal: bool
    objective: float
    seconds: float
    iterations: int
    status: str
    gigabytes: float = math.nan
    """The peak resident memory, of a solve that had its own process."""

    @classmethod
    def of(cls, result: Result, seconds: float) -> "Outcome":
        return cls(result.status == "optimal", result.objective, seconds, result.outer_iterations, str(result.status))

    def matches(self, reference: float, tolerance: float = 1e-6) -> bool:
        return self.optimal and abs(self.objective - reference) <= tolerance * (1 + abs(reference))


def ours(qp: QP, *overrides: str, threads: int = 1, tol: float = 1e-8, time_limit: float = 1e6) -> Outcome:
    result = pipeline.solve(qp, *overrides, f"threads={threads}", f"tol={tol}", f"time_limit={time_limit}")
    return Outcome.of(result, result.solve_seconds)


def whole_call(qp: QP, *overrides: str, **options: float) -> Outcome:
    """`ours`, timed from outside as a peer is, so that composing the settings counts too."""
    start = time.perf_counter()
    outcome = ours(qp, *overrides, **options)
    return replace(outcome, seconds=time.perf_counter() - start)


def warm_up() -> None:
    """Load every kernel and plugin that a solve may come to, as a peer's code is loaded before its clock starts."""
    layers = ("linalg", "krylov", "prepare", "methods", "pdhg", "solver")
    for package in map(import_module, (*(f"pipeline.{layer}" for layer in layers), "plugins")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.startswith("plugins.petsc"):  # it needs MPI, and importing it starts that
                import_module(module.name)
    for cost in ("linear", "quadratic"):
        ours(pipeline.generate("problem=flow", "problem.nodes=300", f"problem.cost={cost}"))


def isolated(solve: Callable[[], Outcome], time_limit: float, grace: float | None = None) -> Outcome:
    """`solve()` in a forked child, which is killed soon after the limit. A crash is a failure like any other."""

    def report() -> Outcome:
        os.dup2(2, 1)  # a solver's banner stays out of the tables
        return replace(solve(), gigabytes=peak_gigabytes())

    start = time.perf_counter()
    try:
        return forked(report, time_limit + (grace or GRACE))
    except TimeoutError:
        return Outcome(False, math.nan, time_limit, 0, "time_limit")
    except Exception:
        return Outcome(False, math.nan, time.perf_counter() - start, 0, "crashed")


class KilledTask(Task):
    """Within `isolated`, it ends the process when the peer's own clock reaches the limit."""

    @contextmanager
    def timed(self) -> Iterator[Clock]:
        with super().timed() as clock:
            signal.setitimer(signal.ITIMER_REAL, self.time_limit)
            yield clock
        signal.setitimer(signal.ITIMER_REAL, 0)


def answered(peer: Peer, task: Task) -> Outcome:
    """The task's problem must minimize. `iterations` are the products of a peer that counts them."""
    with limited_threads(task.threads):
        answer = peer.solve(task)
    objective = math.nan if answer.x is None else task.qp.objective(answer.x)
    count = answer.products or answer.iterations
    return Outcome(answer.claim == "optimal", objective, task.seconds, count, answer.words)


def killed_on_time(peer: Peer, qp: QP, threads: int, tol: float, limit: float, presolve: bool | None = None) -> Outcome:
    """A peer may overrun its own limit by a whole presolve or factorization. Converting its data is never cut short."""
    task = KilledTask(qp, tol, threads, float(limit), presolve=presolve)
    return isolated(partial(answered, peer, task), limit, grace=60)


def rival(peer: Peer, qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    """In this process, unless the peer could not be stopped there."""
    if peer.keeps_time or time_limit == math.inf or is_small(qp):
        return answered(peer, Task(qp, tol, threads, None if time_limit == math.inf else float(time_limit)))
    return killed_on_time(peer, qp, threads, tol, time_limit)


def clarabel(qp: QP, *limits: float, **options: float) -> Outcome:
    return rival(Clarabel(), qp, *limits, **options)


def scs(qp: QP, *limits: float, solver: str = "cpu_indirect", **options: float) -> Outcome:
    return rival(SCS(solver), qp, *limits, **options)


def piqp(qp: QP, *limits: float, **options: float) -> Outcome:
    return rival(PIQP(), qp, *limits, **options)


def piqp_dense(qp: QP, *limits: float, **options: float) -> Outcome:
    return rival(PIQP(dense=True), qp, *limits, **options)


def highs(qp: QP, *limits: float, solver: str | None = None, **options: float) -> Outcome:
    return rival(HiGHS(solver), qp, *limits, **options)


def lbfgsb(qp: QP, reference: float, accuracy: float = 1e-8, threads: int = 1) -> Outcome:
    """It is stopped as soon as its objective is within `accuracy` of `reference`, so it need not prove anything."""
    outcome = rival(LBFGSB(goal=reference + accuracy * abs(reference)), qp, threads)
    return replace(outcome, optimal=True, status="close") if "goal" in outcome.status else outcome
