"""What a report shows of a replay, in which every solver has met the same Newton systems."""

from collections.abc import Iterator, Sequence

import numpy as np

from pipeline.records import Run
from pipeline.records.sweep import is_replay
from pipeline.reports.charts import history, sampled, typical, which
from pipeline.reports.comparison import Comparison
from pipeline.reports.outcomes import diagnostic
from pipeline.reports.plotting import Chart, look, panels, wrapped
from pipeline.reports.summaries import COUNT, INSTANCE, SOLVER
from pipeline.reports.table import Column, Table, Value
from pipeline.runs.ticks import round_ticks

TABLE = "replay"
COUNTS = ("inner_iterations", "operator_products", "preconditioner_applications", "capped")
TIMES = ("setup_seconds", "seconds")
FORMS = {"outer_iteration": "d", "solve": "d", "mu": ".1e", **dict.fromkeys(COUNTS, ",d")}
FORMS |= {**dict.fromkeys(TIMES, "rounded"), "residual": ".1e"}


def comparable(runs: Sequence[Run]) -> tuple[list[Run], list[str]]:
    """A replay's solvers if there are only replays, and otherwise the solves; with what the page should say of it."""
    replays, solves = [run for run in runs if is_replay(run)], [run for run in runs if not is_replay(run)]
    if not replays:
        return solves, []
    if any("replay" not in run.environment for run in solves):
        return solves, ["The jobs of a replay are left out, as they do not solve the problem."]
    unsolved = {run.name: run.status for run in solves if not run.solved}
    return replays, [f"{name} ended as {status}, so the systems stop short." for name, status in unsolved.items()]


def solves(comparison: Comparison) -> Table:
    rows: list[list[Value]] = []
    for pair, cell in comparison.cells.items():
        if table := diagnostic(cell.typical(comparison.by), TABLE):
            columns = [table[key].astype(int if form in ("d", ",d") else float).tolist() for key, form in FORMS.items()]
            rows += [[*pair, *row] for row in zip(*columns, strict=True)]
    note = "With repeats, the median run is shown. The seconds of an iteration's first solve include the set-up."
    return Table("solves", "Every solve", note, [INSTANCE, SOLVER, *map(Column, FORMS, FORMS.values())], rows)


def totals(comparison: Comparison) -> Table:
    rows: list[list[Value]] = []
    for pair, cell in comparison.cells.items():
        if table := diagnostic(cell.typical(comparison.by), TABLE):
            sums = [*(int(table[key].sum()) for key in COUNTS), *(float(table[key].sum()) for key in TIMES)]
            residuals = table["residual"][~np.isnan(table["residual"])]
            ends = [float(np.median(residuals)), float(residuals.max())] if residuals.size else [None, None]
            rows.append([*pair, table["solve"].size, *sums, *ends])
    columns = [
        INSTANCE,
        SOLVER,
        *(Column(name, COUNT) for name in ("solves", "inner", "products", "applications", "capped")),
    ]
    columns += [Column(name, "rounded", ("seconds",)) for name in ("set-up", "in all")]
    columns += [Column(name, ".1e", ("residual",)) for name in ("median", "worst")]
    reference = comparison.runs[0].environment.get("replay", {}).get("reference")
    reference = "the first solver" if reference is None else reference or "the default solver"
    note = (
        f"The systems are those of {reference}. "
        "The residual is ‖b − Ku‖₂ / ‖b‖₂ in the solver's own system, and can exceed 1 if its method minimizes another "
        "norm. A looser stopping rule wins a replay, as it costs no outer iterations here: compare the residuals too."
    )
    return Table("replay", "On the same Newton systems", note, columns, rows)


def by_iteration(comparison: Comparison) -> Chart | None:
    if not (instances := sampled(comparison, "setup_seconds")):
        return None
    figure, grid = panels(len(instances), 4, dict(enumerate(comparison.shown)))
    for row, instance in zip(grid, instances, strict=True):
        for place, run in typical(comparison, instance):
            for axes, (title, values) in zip(row, _costs(run), strict=True):
                axes.plot(history(run, "iteration"), values, markevery=max(len(values) // 25, 1), **look(place))
                axes.set(title=title, xlabel="outer iteration")
        for axes in row:
            axes.set_ylim(0, None)
            axes.xaxis.set_major_locator(round_ticks(whole=True))
        row[0].set_ylabel(wrapped(instance.name, 30))
    note = "All the solves of an iteration together; iteration 0 is the starting point. " + which(comparison, instances)
    return Chart("replay", "Cost in each outer iteration", note, figure)


def _costs(run: Run) -> Iterator[tuple[str, np.ndarray]]:
    yield "inner iterations", history(run, "inner_iterations")
    yield "operator products", np.diff(history(run, "operator_products"), prepend=0)
    yield "set-up, seconds", history(run, "setup_seconds")
    yield "set-up and solves, seconds", np.diff(history(run, "seconds"), prepend=0)
