"""What the papers' tables and claims measure of a solver on an instance, alone or against a baseline."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

import numpy as np

from pipeline.contracts import Vector
from pipeline.records import Run
from pipeline.reports.comparison import Cell

Figure = Callable[[Run], float]
OPTIMUM = "optimum"
"""The key of a run's `quality` under which a study puts the verified optimum of its problem."""


def ended(run: Run) -> bool:
    """Whether it met the outer test that was asked for, which may be a paper's weaker one."""
    if "stages" not in run.details:  # an older record tells it only in its message
        return run.solved or run.message.startswith("termination=")
    return run.solved or any(stage["outcome"] == "weaker_test" for stage in run.details["stages"])


def has_ended(cell: Cell) -> bool:
    return bool(cell.runs) and all(map(ended, cell.runs))


def diagnostic(run: Run, name: str) -> dict[str, Vector]:
    """The columns of a table in the run's `diagnostics/`; none if it has no such table."""
    file = run.folder / "diagnostics" / f"{name}.csv" if run.folder else None
    if not (file and file.is_file()):
        return {}
    table = np.genfromtxt(file, delimiter=",", names=True, ndmin=1)
    return {column: table[column] for column in table.dtype.names or ()}


@dataclass(frozen=True)
class Measure:
    figure: Figure
    form: str
    against: Callable[[float, float], float] | None = None
    """From its own figure and the baseline's. Both must have ended."""

    def __call__(self, cell: Cell, base: Cell) -> float:
        """NaN where there is none."""
        if not self.against:
            return self._median(cell)
        own, reference = self._median(cell), self._median(base)
        return self.against(own, reference) if has_ended(cell) and has_ended(base) else math.nan

    def _median(self, cell: Cell) -> float:
        known = [value for value in map(self.figure, cell.runs) if not math.isnan(value)]
        return median(known) if known else math.nan


def _count(key: str) -> Figure:
    return lambda run: getattr(run, key) if run.history else math.nan


def _detail(*keys: str) -> Figure:
    return lambda run: next((run.details[key] for key in keys if run.details.get(key) is not None), math.nan)


def _capped(run: Run) -> float:
    return 100 * _detail("capped_solves")(run) / (_detail("inner_solves")(run) or math.nan)


def _above_root_mu(run: Run) -> float:
    table = diagnostic(run, "error")
    return 100 * float(np.mean(table["error"] > table["sqrt_mu"])) if table else math.nan


def _least_eigenvalue(run: Run) -> float:
    """Of the preconditioned matrix, at the last outer iteration."""
    table = diagnostic(run, "spectrum")
    return (
        float(table["preconditioned"][table["outer_iteration"] == table["outer_iteration"][-1]][0])
        if table
        else math.nan
    )


def _excess(own: float, base: float) -> float:
    return 100 * (own - base) / abs(base) if base else math.nan


def _saved(own: float, base: float) -> float:
    return 0.0 - _excess(own, base)


_outer, _inner, _seconds = map(_count, ("outer_iterations", "inner_iterations", "solve_seconds"))
_factorizations = _detail("precond.factorizations", "krylov.factorizations")
EXTRA, FAILED = "extra outer", "failed %"
MEASURES = {
    "outer": Measure(_outer, ",.0f"),
    "inner": Measure(_inner, ",.0f"),
    "seconds": Measure(_seconds, "rounded"),
    "factorizations": Measure(_factorizations, ",.0f"),
    "error": Measure(lambda run: run.error, ".0e"),
    FAILED: Measure(lambda run: 100.0 * (not ended(run)), ".0f"),
    "above optimum %": Measure(lambda run: _excess(run.objective, run.quality.get(OPTIMUM, math.nan)), ",.1f"),
    "capped solves %": Measure(_capped, ".0f"),
    "max tol": Measure(_detail("stop.largest_bound"), ".0e"),
    "min tol": Measure(_detail("stop.smallest_bound"), ".0e"),
    "errors above √μ %": Measure(_above_root_mu, ".0f"),
    "least eigenvalue": Measure(_least_eigenvalue, ".0e"),
    EXTRA: Measure(_outer, ".3g", lambda own, base: own - base),
    "extra outer %": Measure(_outer, ".0f", _excess),
    "inner saved %": Measure(_inner, ",.1f", _saved),
    "time saved %": Measure(_seconds, ",.1f", _saved),
    "factorizations saved %": Measure(_factorizations, ".0f", _saved),
}
