"""Our solver and the peers behind one call. A peer's time covers set-up and solve, but not converting the data.

Unlike a run with `peer=`, these take a peer at its word, and the scripts check its objective against a reference.
"""

import math
import os
import pkgutil
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module

import pipeline
from benchmarks.common import peak_gigabytes
from pipeline import QP, Result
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
    for package in map(import_module, ("pipeline.linalg", "pipeline.krylov", "pipeline.prepare", "plugins")):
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


def rival(peer: Peer, qp: QP, threads: int = 1, tol: float = 1e-8, time_limit: float = math.inf) -> Outcome:
    """`qp` must minimize. `iterations` are the products of a peer that counts them."""

    def solve() -> Outcome:
        task = Task(qp, tol, threads, None if time_limit == math.inf else float(time_limit))
        with limited_threads(threads):
            answer = peer.solve(task)
        objective = math.nan if answer.x is None else qp.objective(answer.x)
        count = answer.products or answer.iterations
        return Outcome(answer.claim == "optimal", objective, task.seconds, count, answer.words)

    if peer.keeps_time or time_limit == math.inf or is_small(qp):
        return solve()
    outcome = isolated(solve, time_limit, grace=0.5)
    return outcome if outcome.seconds <= time_limit else Outcome(False, math.nan, time_limit, 0, "time_limit")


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
