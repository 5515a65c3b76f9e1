"""From a problem to its result: prepare the task, drive the stages, and report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.contracts import NLP, QP, Conflict, InputError, PairingError, Result, Status, Trait
from pipeline.contracts.checks import finite_vector
from pipeline.contracts.tables import sizes
from pipeline.linalg.meter import phase, running
from pipeline.newton.clock import Clock
from pipeline.prepare.chain import Chain, minimization, uncrossed
from pipeline.solver.driver import drive
from pipeline.solver.recipes import Recipe
from pipeline.solver.report import reported
from pipeline.solver.setup import Setup
from pipeline.solver.stage import OnIteration, Task
from pipeline.solver.threads import available_cores, limited_threads, may_use_blas
from pipeline.verify.accuracy import Solution
from pipeline.verify.convexity import require_convex


@dataclass(kw_only=True)
class Solver(Setup):
    recipes: Sequence[Recipe]
    """The first that fits the problem is followed."""
    start: Any = None
    """An earlier `Result`, or a vector x, to start from."""
    on_note: Callable[[str], None] | None = None

    def solve(self, problem: QP | NLP, on_iteration: OnIteration = None) -> Result:
        """`on_iteration` receives each row of the history, off the clock."""
        problem = uncrossed(problem) if isinstance(problem, QP) else problem
        threads = self.options.threads or available_cores()
        limits = limited_threads(threads, blas=may_use_blas(problem))
        with limits, np.errstate(all="ignore"):  # NaN is met with a status, not a warning
            result = crossed_bounds(problem, self.options.conflict) or self._solved(problem, on_iteration)
        result.details["threads"] = threads
        return result

    def _solved(self, problem: QP | NLP, on_iteration: OnIteration) -> Result:
        given = problem.outline if isinstance(problem, NLP) else problem
        transforms, clock = self.transforms(given), Clock(self.options.time_limit)
        qp = minimization(given)
        recipe = next(recipe for recipe in self.recipes if recipe.fits(qp))
        start = self._start(given, recipe)
        with running(clock), phase("presolve"):
            chain = Chain(qp, **transforms) if recipe.is_transformed else Chain(qp, False, False)
        curvature = require_convex(qp) if recipe.needs_convexity else 0.0
        verifier = recipe.verifier(qp, self.options.tol)
        task = Task(problem, verifier, chain, self, clock, start, on_iteration, curvature, self.on_note)
        if self.on_note and transforms["presolve"] and recipe.is_transformed:
            task.say(f"presolve left {sizes(chain.qp)}")
        with running(clock):
            outcome = drive(task, recipe.stages)
        return reported(task, outcome, transforms)

    def _start(self, qp: QP, recipe: Recipe) -> Solution | None:
        """The multipliers get the signs of a minimization."""
        start, method = self.start, type(self.method).__name__
        if start is None:
            return None
        if not recipe.takes_start and Trait.INTERIOR in self.method.gives:
            raise PairingError("start= cannot take effect on this kind of problem")
        if not recipe.takes_start:
            raise PairingError(f"start= needs an interior point method, not {method}")
        if Trait.OWN_START in self.method.gives:
            raise PairingError(f"start= cannot take effect with {method}, which has its own start")
        if not isinstance(start, Result):
            return Solution(finite_vector("start", start, qp.n), np.zeros(qp.m), np.zeros(qp.n))
        if not start.x.size:
            raise InputError(f"start is a result with no point: its status is {start.status}")
        sense, sizes = -1.0 if qp.maximize else 1.0, {"x": qp.n, "y": qp.m, "z": qp.n}
        x, y, z = (finite_vector(f"start.{name}", getattr(start, name), size) for name, size in sizes.items())
        return Solution(x, sense * y, sense * z)


def crossed_bounds(qp: QP | NLP, wants_conflict: bool = False) -> Result | None:
    """Such a problem cannot even be presolved, so no stage runs. The one variable or row is its conflict."""
    for kind, lower, upper in (("variable", qp.lower, qp.upper), ("row", qp.row_lower, qp.row_upper)):
        if (found := ((lower > upper) | (lower == np.inf) | (upper == -np.inf)).nonzero()[0][:1]).size:
            (i,), (rows, columns) = found, (found, found[:0]) if kind == "row" else (found[:0], found)
            names = qp.row_names if kind == "row" else qp.variable_names
            bounds = f"the bounds {lower[i]:g} and {upper[i]:g} of {kind} {names[i] if names else i}"
            conflict = Conflict.of(qp, rows, columns) if wants_conflict else None
            return Result(
                Status.INFEASIBLE, f"no number lies between {bounds}", details={"stages": []}, conflict=conflict
            )
    return None
