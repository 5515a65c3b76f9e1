"""Watches the inner solves, and keeps tables and matrices of what it sees."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import numpy as np

from pipeline.contracts import InputError, SmoothedHessian, Trait, Vector
from pipeline.diagnostics.measures import NaturalError, ritz_values, spectra
from pipeline.diagnostics.options import Diagnostics
from pipeline.linalg.vectors import largest
from pipeline.newton.clock import Clock
from pipeline.newton.form import Form
from pipeline.newton.inner import Iterative
from pipeline.newton.progress import InnerProgress, Task
from pipeline.newton.regularized import Regularized

RITZ_STEPS = 30
LARGEST_SPECTRUM = 3000
"""Unknowns. The eigenvalues of a dense matrix of this size take about ten seconds."""


class Recorder:
    """Implements `newton.inner.Observer`. Outer iteration k leads to row k of the history, and 0 to the starting point.

    Solves are numbered from 0 within each outer iteration: in Mehrotra's method 0 is the predictor.
    """

    def __init__(self, wanted: Diagnostics, newton: Regularized, clock: Clock) -> None:
        self.wanted, self.newton, self.system, self.clock = wanted, newton, newton.system, clock
        self.rows: dict[str, dict[int, list[dict[str, float]]]] = defaultdict(lambda: defaultdict(list))
        self.arrays: dict[int, dict[str, Any]] = defaultdict(dict)
        self.solve = 0
        self.error: NaturalError | None = None
        self.latest: dict[str, float] = {}
        """Of the inner solve under way."""

    def results(self) -> dict[str, Any]:
        """File stem → a table of columns, a sparse matrix or a vector."""
        tables = {stem: [row for part in parts.values() for row in part] for stem, parts in self.rows.items()}
        return {
            stem: {column: np.array([row[column] for row in rows]) for column in rows[0]}
            for stem, rows in tables.items()
            if rows
        } | {stem: array for arrays in self.arrays.values() for stem, array in arrays.items()}

    def updated(self) -> None:
        """A system that is regularized anew after a breakdown replaces the one before it."""
        self.solve, self.error, self.latest = 0, None, {}
        self.arrays.pop(self.newton.iteration, None)
        for parts in self.rows.values():
            parts.pop(self.newton.iteration, None)

    def iterated(self, progress: InnerProgress) -> None:
        self.latest = {
            "inner_iterations": progress.iteration,
            "residual": progress.relative_residual,
            "residual_norm": progress.krylov.residual_norm,
        }
        if not (self.wanted.indicators and self.wanted.watches(self.newton.iteration)):
            return
        with unseen(self.system.form, self.clock):
            row = {"solve": self.solve, "inner_iteration": progress.iteration, "residual": progress.relative_residual}
            if not self.system.qp.find(SmoothedHessian):  # pdNCG has no slacks, and so no trial point
                progress = copy(progress)  # or the solve's own trial point would be computed off the clock
                trial, direction, point = progress.task.trial(progress), progress.direction(), progress.point
                row |= {name: getattr(trial, name) for name in ("primal", "dual", "mu", "relative_change")}
                row["primal_step"], row["dual_step"] = trial.steps
                row["slack_change"] = largest(direction.s / point.s)
                row["multiplier_change"] = largest(direction.z / point.z)
            self._add("indicators", **row)

    def solved(self, task: Task, u: Vector) -> None:
        if self.wanted.watches(self.newton.iteration):
            with unseen(self.system.form, self.clock):
                if self.wanted.solves and self.latest:
                    self._add(
                        "solves", solve=self.solve, **self.latest, complementarity=task.outer.mu * task.outer.pairs
                    )
                if self.wanted.error:
                    self._error(task, u)
                if self.wanted.ritz and not self.solve:
                    self._ritz()
                if self.wanted.spectrum and not self.solve:
                    self._spectrum()
                if self.wanted.dump:
                    self._dump(task, u)
        self.solve, self.latest = self.solve + 1, {}

    def _error(self, task: Task, u: Vector) -> None:
        self.error = self.error or NaturalError(self.system)
        x, y = self.error(task, u)
        self._add("error", solve=self.solve, error=math.hypot(x, y), error_x=x, error_y=y, sqrt_mu=task.outer.mu**0.5)

    def _ritz(self) -> None:
        assert isinstance(self.newton.inner, Iterative)
        precond = self.newton.inner.precond
        definite = Trait.SYMMETRIC in self.system.gives and Trait.DEFINITE_PRECONDITIONER in precond.gives
        start, steps = np.random.default_rng(0).standard_normal(self.system.size), self.wanted.ritz_steps or RITZ_STEPS
        for value in ritz_values(self.system.__matmul__, precond.apply, start, steps, definite):
            self._add("ritz", real=value.real, imaginary=value.imag)

    def _spectrum(self) -> None:
        assert isinstance(self.newton.inner, Iterative)
        if (size := self.system.size) > LARGEST_SPECTRUM:
            raise InputError(
                f"diagnostics.spectrum takes up to {LARGEST_SPECTRUM:,} unknowns, and this Newton system has {size:,}."
                " Use diagnostics.ritz=true"
            )
        for plain, preconditioned in zip(
            *spectra(self.system.__matmul__, self.newton.inner.precond.apply, size), strict=True
        ):
            self._add("spectrum", matrix=plain, preconditioned=preconditioned)

    def _dump(self, task: Task, u: Vector) -> None:
        k = self.newton.iteration
        if not self.solve:
            self.arrays[k][f"matrix_{k}"] = self.system.matrix().copy()
        self.arrays[k] |= {f"rhs_{k}_{self.solve}": task.b.copy(), f"solution_{k}_{self.solve}": u.copy()}

    def _add(self, stem: str, **row: float) -> None:
        self.rows[stem][self.newton.iteration].append({"outer_iteration": self.newton.iteration, **row})


@contextmanager
def unseen(form: Form, clock: Clock) -> Iterator[None]:
    """Off the clock and the counts."""
    counts = [(matrix, matrix.count) for matrix in (form.Q, form.A, form.AT, *form.passes)]
    try:
        with clock.paused():
            yield
    finally:
        for matrix, count in counts:
            matrix.count = count
