"""The report's tables of measured figures. One that has nothing to say has no rows."""

from collections import defaultdict
from statistics import median

import numpy as np

from pipeline.cli.terminal import tally
from pipeline.config.catalogue import GROUPS
from pipeline.records import Run
from pipeline.records.remarks import advice, cause
from pipeline.records.run import PHASES, spell
from pipeline.reports.comparison import Comparison
from pipeline.reports.measures import INNER, OUTER, PRODUCTS, SECONDS, Cost, performance_ratios, shifted_geometric_mean
from pipeline.reports.roles import Group
from pipeline.reports.table import Column, Table, Value
from pipeline.reports.text import listed

COUNT = ",.0f"
SOLVER, INSTANCE = Column("solver"), Column("instance")
ERROR = Column("error", ".1e")


def ranking(comparison: Comparison) -> Table:
    by, costs = comparison.by, _costs(comparison)
    columns = [Column("rank", "d"), SOLVER, Column("solved", COUNT), Column("not solved"), Column("best on", COUNT)]
    columns += [
        Column("× best", ",.2f"),
        *(Column(cost.heading, "rounded", ("shifted geometric mean",)) for cost in costs),
        Column("worst error", ".1e"),
    ]
    rows: list[list[Value]] = [
        [
            *(own.rank, own.solver, own.solved, tally(own.unsolved), own.wins, own.ratio),
            *(_counted(_mean(comparison, own.solver, cost), cost, own.solver) for cost in costs),
            float(np.fmax.reduce([run.error for run in own.solver.runs])),
        ]
        for own in comparison.ranking
    ]
    note = (
        f"By instances solved, then by “× best”: the solver's mean {by.name} over that of the best solver of each "
        "instance. Each mean is over the instances that its solver solved. "
        f"Shifts: {', '.join(f'{cost.heading} {cost.shift:g}' for cost in costs)}. "
        "The error is the largest relative residual or gap that our verifier finds, in solved runs and others alike."
    )
    return Table("ranking", "Ranking", note, columns, rows)


def savings(comparison: Comparison) -> Table:
    base, costs = comparison.baseline, _costs(comparison)
    columns = [SOLVER, Column("both solved", COUNT), *(Column(cost.heading, ",.1f", ("saved %",)) for cost in costs)]
    rows: list[list[Value]] = [
        [own.solver, both, *(_counted(comparison.saving(own.solver, cost), cost, own.solver, base) for cost in costs)]
        for own in comparison.ranking
        if own.solver is not base and (both := comparison.in_common(own.solver, base))
    ]
    note = (
        f"Against the baseline, {base}, in the shifted geometric means over the instances that both solved. "
        "A negative saving is a loss."
    )
    return Table("savings", "Savings", note, columns, rows)


def instances(comparison: Comparison) -> Table:
    by, shown = comparison.by, comparison.shown
    columns = [INSTANCE, Column("variables", COUNT), Column("rows", COUNT)]
    columns += [Column(solver.name, _form(by), (by.heading,)) for solver in shown]
    rows: list[list[Value]] = []
    for instance in comparison.instances:
        cells = [comparison.cell(instance, solver) for solver in shown]
        figures = [cell.cost(by) if cell.solved else cell.status for cell in cells]
        rows.append([instance, instance.size.get("variables"), instance.size.get("rows"), *figures])
    ratios = performance_ratios(comparison.costs[by], by.least)[:, list(map(comparison.solvers.index, shown))]
    marked = {(int(row), 3 + int(column)) for row, column in np.argwhere(ratios == 1) if len(shown) > 1}
    note = f"The {by.name}: the median if there are repeats, and the best in bold."
    return Table("instances", "Each instance", note, columns, rows if len(rows) > 1 else [], marked)


def quality(comparison: Comparison) -> Table:
    found = {pair: cell.runs[0].quality for pair, cell in comparison.cells.items() if cell.solved}
    names = list(dict.fromkeys(name for figures in found.values() for name in figures))
    rows: list[list[Value]] = [[*pair, *map(figures.get, names)] for pair, figures in found.items() if figures]
    note = "The problem's own figures of merit, such as a reconstruction's error. With repeats, the first is shown."
    return Table("quality", "Quality", note, [INSTANCE, SOLVER, *(Column(name, ".4g") for name in names)], rows)


def phases(comparison: Comparison) -> Table:
    rows: list[list[Value]] = []
    for solver in (own.solver for own in comparison.ranking):
        timed = [run for run in solver.runs if run.solved and "seconds.other" in run.details]
        spent = [sum(run.details.get(f"seconds.{name}") or 0 for run in timed) for name in PHASES]
        if total := sum(spent):
            rows.append([solver, len(timed), total, *(100 * seconds / total for seconds in spent)])
    columns = [SOLVER, Column("jobs", COUNT), Column("seconds", "rounded")]
    columns += [Column(name, ".0f", ("share %",)) for name in PHASES]
    return Table(
        "phases", "Where the time goes", "Summed over the solved jobs that record this breakdown.", columns, rows
    )


def spread(comparison: Comparison) -> Table:
    by = comparison.by
    columns = [INSTANCE, SOLVER, Column("repeats", COUNT)]
    columns += [Column(name, _form(by), (by.heading,)) for name in ("least", "median", "most")]
    rows: list[list[Value]] = []
    for pair, cell in comparison.cells.items():
        if cell.solved and len(values := cell.values(by)) > 1:
            least, middle, most = min(values), median(values), max(values)
            rows.append([*pair, len(values), least, middle, most, 100 * (most - least) / max(middle, by.least)])
    note = "Runs that differ in nothing but their seed are repeats. The spread is the range, in per cent of the median."
    return Table("spread", "Repeats", note, [*columns, Column("spread %", ",.1f")], rows)


def failures(comparison: Comparison) -> Table:
    found: dict[tuple[Group, str], list[tuple[Group, Run]]] = defaultdict(list)
    for (instance, solver), cell in comparison.cells.items():
        for run in cell.runs:
            if not run.solved:
                found[solver, run.status].append((instance, run))
    columns = [SOLVER, Column("status"), Column("jobs", COUNT), Column("on"), Column("the first one's cause")]
    columns.append(Column("advice"))
    rows: list[list[Value]] = [
        [
            *key,
            len(jobs),
            listed(list(dict.fromkeys(instance.name for instance, _ in jobs))),
            cause(jobs[0][1]),
            advice(jobs[0][1]),
        ]
        for key, jobs in found.items()
    ]
    note = "A skipped job is a pairing that cannot work. Like a failure, it leaves its instance unsolved."
    return Table("failures", "Failed and skipped jobs", note, columns, rows)


def solvers(comparison: Comparison) -> Table:
    def values(solver: Group, key: str) -> str:
        found = solver.adapted.get(key, [solver.settings.get(key)])
        return listed([spell(value) for value in found if value is not None])

    rows: list[list[Value]] = []
    for solver in (own.solver for own in comparison.ranking):
        options = [key for key in solver.adapted if key.partition(".")[0] != "study" and key not in GROUPS]
        adapted = "; ".join(f"{key}: {values(solver, key)}" for key in options)
        rows.append([solver, *(values(solver, group) for group in GROUPS[1:]), solver.in_full, adapted])
    columns = [SOLVER, *map(Column, GROUPS[1:]), Column("in full"), Column("options that vary by instance")]
    return Table("solvers", "Solvers", "The choices that ran, whether they were named or not.", columns, rows)


def jobs(comparison: Comparison) -> Table:
    costs = _costs(comparison)
    columns = [INSTANCE, SOLVER, Column("seed", "d"), Column("status"), Column("objective", ".8g"), ERROR]
    columns += [*(Column(cost.heading, _form(cost)) for cost in costs), Column("folder or MLflow run")]
    instance_of = {id(run): instance for instance in comparison.instances for run in instance.runs}
    solver_of = {id(run): solver for solver in comparison.solvers for run in solver.runs}
    rows: list[list[Value]] = [
        [
            *(instance_of[id(run)], solver_of[id(run)], _seed(run), run.status, run.objective, run.error),
            *(getattr(run, cost.key) if run.history or run.threads or run.solved else None for cost in costs),
            (run.job or {}).get("subdir") or run.folder.name if run.folder else run.mlflow_run_id,
        ]
        for run in comparison.runs
    ]
    return Table("jobs", "Every job", "", columns, rows)


def _mean(comparison: Comparison, solver: Group, cost: Cost) -> float:
    return shifted_geometric_mean(comparison.column(solver, cost), cost.shift)


def _counted(figure: float, cost: Cost, *solvers: Group) -> Value:
    """There is no figure for work that a peer does not count."""
    is_blind = any(own.is_peer and not any(getattr(run, cost.key) for run in own.runs) for own in solvers)
    return None if is_blind else figure


def _seed(run: Run) -> Value:
    """A refused job keeps whatever was typed."""
    seed = run.settings.get("seed")
    return seed if seed is None or type(seed) is int else spell(seed)


def _costs(comparison: Comparison) -> list[Cost]:
    return list(dict.fromkeys([OUTER, INNER, PRODUCTS, SECONDS, comparison.by]))


def _form(cost: Cost) -> str:
    return "rounded" if cost is SECONDS else COUNT
