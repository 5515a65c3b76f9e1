"""Five components and the common options, put to work on one problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.contracts import (
    QP,
    Component,
    DirectSolver,
    KrylovMethod,
    Method,
    PairingError,
    Preconditioner,
    Result,
    SmoothedHessian,
    Status,
    StoppingRule,
    Threaded,
)
from pipeline.diagnostics.options import Diagnostics
from pipeline.newton.clock import Clock
from pipeline.newton.inner import Direct, Iterative
from pipeline.newton.system import NewtonSystem
from pipeline.solver.nonconvex import NonconvexRun
from pipeline.solver.options import Options
from pipeline.solver.run import OnIteration, Run
from pipeline.solver.smoothed import SmoothedRun
from pipeline.solver.threads import available_cores, limited_threads


@dataclass
class Solver:
    options: Options
    method: Method
    system: NewtonSystem
    krylov: KrylovMethod | DirectSolver
    precond: Preconditioner | None = None
    stop: StoppingRule | None = None
    diagnostics: Diagnostics | None = None
    another: Callable[[QP], "Solver"] | None = None
    """Builds the same components afresh for an auxiliary problem, or raises `PairingError`."""

    def solve(self, qp: QP, on_iteration: OnIteration = None) -> Result:
        """`on_iteration` receives each row of the history, off the clock."""
        threads = self.options.threads or available_cores()
        limits = limited_threads(threads, blas=not qp.find(Threaded))
        with limits, np.errstate(all="ignore"):  # NaN is met with a status, not a warning
            result = _crossed_bounds(qp) or self._run_kind()(self, qp, on_iteration).result()
        result.details["threads"] = threads
        return result

    def transforms(self, qp: QP, option: str) -> bool:
        """Whether `presolve` or `scaling` is on."""
        wanted = getattr(self.options, option)
        structured = self.precond is not None and self.precond.uses_structure(qp)
        if wanted and not qp.has_entries:
            raise PairingError(f"{option}=true needs the entries of Q and A, not only their products")
        if wanted and structured:
            raise PairingError(f"{option}=true would destroy the structure that the preconditioner uses")
        return qp.has_entries and not structured if wanted is None else wanted

    def inner(self, clock: Clock) -> Direct | Iterative:
        if isinstance(self.krylov, DirectSolver):
            return Direct(self.krylov)
        assert self.precond is not None and self.stop is not None
        return Iterative(self.krylov, self.precond, self.stop, clock, np.random.default_rng(self.options.seed))

    def details(self) -> dict[str, Any]:
        parts = ((group, part) for group, part in vars(self).items() if isinstance(part, Component))
        return {f"{group}.{key}": value for group, part in parts for key, value in part.details().items()}

    def _run_kind(self) -> type[Run]:
        if SmoothedHessian in self.method.gives:
            return SmoothedRun
        return NonconvexRun if self.options.nonconvex else Run


def _crossed_bounds(qp: QP) -> Result | None:
    for kind, lower, upper in (("variable", qp.lower, qp.upper), ("row", qp.row_lower, qp.row_upper)):
        for i in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf)):
            bounds = f"the bounds {lower[i]:g} and {upper[i]:g} of {kind} {i}"
            return Result(Status.INFEASIBLE, f"no number lies between {bounds}")
    return None
