"""Single panels of a history or of a table of diagnostics, for a run's pictures and for the papers' figures."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from pipeline.contracts import Vector
from pipeline.runs.ticks import logarithmic, round_ticks

Columns = Mapping[str, Any]
Draw = Callable[[Axes, Columns], None]

CONVERGENCE = {"primal_residual": "primal residual", "dual_residual": "dual residual", "gap": "gap", "mu": "μ"}
INDICATORS = {
    "residual": "relative residual",
    "primal": "primal infeasibility",
    "dual": "dual infeasibility",
    "mu": "μ",
    "primal_step": "primal step",
    "dual_step": "dual step",
    "slack_change": "max |Δs| / s, of the slacks",
    "multiplier_change": "max |Δz| / z, of the multipliers",
}
MOST_ITERATIONS = 4
"""Outer iterations in one panel."""


def of_diagnostic(name: str, table: Columns) -> list[Draw]:
    """The panels of its picture."""
    if name == "indicators":
        shown = [column for column in INDICATORS if column == "residual" or np.any(table.get(column, 0))]
        return [partial(indicator, column=column) for column in shown]
    panels: dict[str, list[Draw]] = {
        "solves": [solve_lengths, final_residuals],
        "replay": [solve_lengths, final_residuals],
        "error": [errors],
        "ritz": [ritz_values],
        "spectrum": [spectrum],
    }
    return panels[name]


def convergence(axes: Axes, history: Sequence[Mapping[str, float]]) -> None:
    for key, name in CONVERGENCE.items():
        axes.plot(positive([row[key] for row in history]), ".-", label=name)
    finish(axes, "outer iteration", legend="upper right")


def indicator(axes: Axes, table: Columns, column: str) -> None:
    """Along the first solve of a few outer iterations."""
    is_step = column.endswith("step")
    for iteration, part in by_iteration(table).items():
        first = part["solve"] == 0
        values = part[column][first] if is_step else positive(part[column][first])
        axes.plot(part["inner_iteration"][first], values, ".-", markersize=2, label=f"outer iteration {iteration}")
    axes.set_title(INDICATORS[column])
    finish(axes, "inner iteration", log=not is_step)


def solve_lengths(axes: Axes, table: Columns) -> None:
    axes.plot(table["inner_iterations"], ".-")
    axes.set(title="inner iterations", ylim=(0, 1.05 * table["inner_iterations"].max()))
    axes.yaxis.set_major_locator(round_ticks(whole=True))
    finish(axes, "inner solve", log=False)


def final_residuals(axes: Axes, table: Columns) -> None:
    axes.plot(positive(table["residual"]), ".-")
    axes.set_title("final relative residual")
    finish(axes, "inner solve")


def errors(axes: Axes, table: Columns) -> None:
    axes.plot(table["outer_iteration"], positive(table["error"]), ".-", label="error, natural norm")
    axes.plot(table["outer_iteration"], positive(table["sqrt_mu"]), "--", label="√μ")
    finish(axes, "outer iteration")


def ritz_values(axes: Axes, table: Columns) -> None:
    sizes = positive(np.hypot(table["real"], table["imaginary"]))
    for negative, label in ((False, "real part ≥ 0"), (True, "real part < 0")):
        if (own := (table["real"] < 0) == negative).any():
            axes.plot(table["outer_iteration"][own], sizes[own], "|" if negative else "_", label=label)
    axes.set_title("absolute Ritz values")
    finish(axes, "outer iteration")


def spectrum(axes: Axes, table: Columns) -> None:
    """At the last outer iteration that was watched."""
    iteration, part = by_iteration(table).popitem()
    for column, label in (("matrix", "K"), ("preconditioned", "K, preconditioned")):
        axes.plot(positive(part[column]), ".", markersize=3, label=label)
    axes.set_title(f"absolute eigenvalues at outer iteration {iteration}")
    finish(axes, "index")


def by_iteration(table: Columns) -> dict[int, Columns]:
    """The rows of a few outer iterations, evenly spread from the first to the last."""
    watched = np.unique(outer := table["outer_iteration"])
    chosen = watched[np.linspace(0, watched.size - 1, min(watched.size, MOST_ITERATIONS)).round().astype(int)]
    return {int(k): {name: column[outer == k] for name, column in table.items()} for k in chosen}


def positive(values: Any) -> Vector:
    """With NaN for whatever a logarithmic axis cannot hold."""
    array = np.asarray(values, dtype=float)
    return np.where((array > 1e-100) & (array < 1e100), array, np.nan)


def finish(axes: Axes, counted: str, log: bool = True, legend: Literal["best", "upper right"] = "best") -> None:
    """The axes and the legend, once the data are drawn. The x-axis shows what is `counted`."""
    axes.set_xlabel(counted)
    axes.xaxis.set_major_locator(round_ticks(whole=True))
    axes.grid(axis="y", color="#e8e8e8")
    if log and any(np.isfinite(np.asarray(line.get_ydata())).any() for line in axes.lines):
        logarithmic(axes, "y")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc=legend, fontsize="small")
