"""The kinds of figure that the papers have. Each is drawn from one run of each of its solvers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from matplotlib.figure import Figure

from pipeline.records import Run
from pipeline.reports.comparison import Cell
from pipeline.reports.outcomes import diagnostic
from pipeline.reports.plotting import look, panels
from pipeline.runs import curves
from pipeline.runs.ticks import logarithmic

Runs = Mapping[str, Run]
"""By the names of their solvers, all on one instance."""


def draw(kind: str, instances: Sequence[Mapping[str, Cell]]) -> tuple[Figure, str] | None:
    """The figure and what it shows: the largest instance on which each solver ran with the diagnostic that it needs."""
    if kind == "growth":
        return _growth([run for cells in instances for cell in cells.values() for run in cell.runs[:1] if run.history])
    drawing, needed = KINDS[kind]
    for cells in sorted(instances, key=_size, reverse=True):
        runs = {name: run for name, cell in cells.items() for run in cell.runs if _has(run, needed)}
        if len(runs) == len(cells):
            problem = next(iter(runs.values())).problem
            return drawing(runs), f"{problem.get('name')}, with {problem.get('variables', 0):,} variables"
    return None


def _size(cells: Mapping[str, Cell]) -> int:
    return max((run.problem.get("variables", 0) for cell in cells.values() for run in cell.runs), default=0)


def _has(run: Run, needed: str | None) -> bool:
    return bool(diagnostic(run, needed) if needed else run.history)


def _indicators(runs: Runs, columns: Sequence[str], last: int) -> Figure:
    """A row for each of the `last` outer iterations that were watched."""
    [run] = runs.values()
    parts = list(curves.by_iteration(diagnostic(run, "indicators")).values())[-last:]
    figure, grid = panels(len(parts), len(columns), {}, 2.4)
    for row, part in zip(grid, parts, strict=True):
        for axes, column in zip(row, columns, strict=True):
            curves.indicator(axes, part, column)
    return figure


def _inner_iterations(runs: Runs) -> Figure:
    figure, [[axes]] = panels(1, 1, {}, 3)
    for place, (name, run) in enumerate(runs.items()):
        axes.plot([row["inner_iterations"] for row in run.history], label=name, **look(place))
    axes.set(ylabel="inner iterations", ylim=(0, None))
    curves.finish(axes, "outer iteration", log=False)
    return figure


def _final_residuals(runs: Runs) -> Figure:
    figure, [[axes]] = panels(1, 1, {}, 3)
    for place, (name, run) in enumerate(runs.items()):
        axes.plot(curves.positive(diagnostic(run, "solves")["residual"]), label=name, **look(place))
    axes.set_ylabel("final relative residual")
    curves.finish(axes, "inner solve")
    return figure


def _convergence(runs: Runs, with_errors: bool) -> Figure:
    figure, grid = panels(1 + with_errors, len(runs), {}, 2.6)
    for column, (name, run) in zip(grid.T, runs.items(), strict=True):
        curves.convergence(column[0], run.history)
        column[0].set_title(f"{name}: {run.status}")
        if with_errors:
            curves.errors(column[1], diagnostic(run, "error"))
    for *others, last in grid:  # one legend for each row, beside it
        for axes in others:
            axes.get_legend().remove()
        last.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _spectrum(runs: Runs) -> Figure:
    [run] = runs.values()
    figure, [[axes]] = panels(1, 1, {}, 3)
    curves.spectrum(axes, diagnostic(run, "spectrum"))
    return figure


def _residuals_and_gap(runs: Runs) -> Figure:
    [run] = runs.values()
    table, (figure, [[axes]]) = diagnostic(run, "solves"), panels(1, 1, {}, 3)
    lines = (
        (0, "residual_norm", "predictor's residual"),
        (1, "residual_norm", "corrector's residual"),
        (0, "complementarity", "duality gap"),
    )
    for place, (solve, column, label) in enumerate(lines):
        rows = (table["solve"] == solve) & (table["outer_iteration"] > 0)
        axes.plot(table["outer_iteration"][rows], curves.positive(table[column][rows]), label=label, **look(place))
    curves.finish(axes, "outer iteration")
    return figure


def _growth(runs: list[Run]) -> tuple[Figure, str] | None:
    """One solver on instances of several sizes."""
    runs.sort(key=lambda run: run.problem["variables"])
    if len(set(sizes := [run.problem["variables"] for run in runs])) < 2:
        return None
    figure, [row] = panels(1, 2, {})
    costs = [size * run.inner_iterations for size, run in zip(sizes, runs, strict=True)]
    lines = {"variables × inner iterations": costs, "relative dual residual": [run.dual_residual for run in runs]}
    for axes, (title, values) in zip(row, lines.items(), strict=True):
        axes.plot(sizes, curves.positive(values), **look(0))
        axes.set_title(title)
        curves.finish(axes, "variables")
        logarithmic(axes, "x")
    return figure, f"{len(runs)} instances"


KINDS: dict[str, tuple[Callable[[Runs], Figure], str | None]] = {
    "indicators": (partial(_indicators, columns=("dual", "mu", "primal_step", "dual_step"), last=2), "indicators"),
    "changes": (partial(_indicators, columns=("slack_change", "multiplier_change"), last=1), "indicators"),
    "inner iterations": (_inner_iterations, None),
    "final residuals": (_final_residuals, "solves"),
    "convergence": (partial(_convergence, with_errors=False), None),
    "errors": (partial(_convergence, with_errors=True), "error"),
    "spectrum": (_spectrum, "spectrum"),
    "residuals and gap": (_residuals_and_gap, "solves"),
}
"""How each is drawn, and the diagnostic that it needs."""
