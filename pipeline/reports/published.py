"""A study's paper beside our runs. The paper's figures are read from `papers/`, and enter no mean and no ranking."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import yaml

from pipeline.cli.terminal import count
from pipeline.reports.comparison import Cell, Comparison
from pipeline.reports.measures import INNER, OUTER, SECONDS
from pipeline.reports.roles import Group, matches
from pipeline.reports.table import Column, Table, Value

PAPERS = Path(__file__).with_name("papers")
PAPER, MEASURED = "paper", "measured"
EXTRA = "extra outer"
MEASURES = {
    "outer": (OUTER, ",.0f"),
    "inner": (INNER, ",.0f"),
    "seconds": (SECONDS, "rounded"),
    EXTRA: (OUTER, ".3g"),
    "inner saved %": (INNER, ",.1f"),
    "time saved %": (SECONDS, ",.1f"),
}
"""The last three are against a table's first solver."""


@dataclass
class Paper:
    authors: str
    citation: str
    differences: list[str]
    tables: list[Table]


def beside_paper(study: str | None, comparison: Comparison) -> Paper | None:
    """None if no paper belongs to the study."""
    file = {file.stem: file for file in PAPERS.glob("*.yaml")}.get(study or "")
    if not file:
        return None
    paper = yaml.safe_load(file.read_bytes())
    tables = [_table(table, paper["authors"], comparison) for table in paper["tables"]]
    return Paper(paper["authors"], paper["citation"], paper["differences"], [table for table in tables if table.rows])


def _table(source: dict[str, Any], authors: str, comparison: Comparison) -> Table:
    theirs, ours = source["columns"], source.get("measured", source["columns"])
    solvers = {
        name: [solver for solver in comparison.solvers if matches(solver.settings, wanted)]
        for name, wanted in source["solvers"].items()
    }
    rows: list[list[Value]] = []
    absent = 0
    for label, wanted, figures in source["rows"]:
        instances = [instance for instance in comparison.instances if matches(_described(instance), wanted)]
        absent += not instances
        for instance in instances:
            # Of several solvers that fit, the first one that ran on this instance.
            cells = {
                name: next(filter(None, (comparison.cells.get((instance, own)) for own in found)), Cell([]))
                for name, found in solvers.items()
            }
            name = label if len(instances) == 1 else f"{label} ({instance})"
            rows.append([name, *figures, *_measured(ours, instance, cells)])
    columns = [Column("instance"), *_columns(PAPER, theirs), *_columns(MEASURED, ours)]
    if rows and any(measure == EXTRA for _, measure in ours):
        rows += _summary(columns, rows)
    meanings = "; ".join(f"“{name}” is {' or else '.join(map(str, found))}" for name, found in solvers.items() if found)
    note = f"In our runs {meanings}." if meanings else ""
    note += f" The paper has {count(absent, 'more row')}, which this sweep did not run." * bool(absent)
    title = f"{authors}, {source['name']}: {source['subject']}"
    return Table("paper-" + re.sub(r"\W+", "-", source["name"].lower()), title, note, columns, rows)


def _described(instance: Group) -> dict[str, Any]:
    """Its settings, and as `model` the name of its file without the endings."""
    return instance.settings | {"model": Path(str(instance.settings.get("problem.path"))).name.partition(".")[0]}


def _columns(origin: str, pairs: Sequence[Sequence[str]]) -> Iterator[Column]:
    for solver, measure in pairs:
        form = MEASURES[measure][1] if solver else ",.0f"
        yield Column(measure, form, (origin, solver) if solver else (origin,), published=origin == PAPER)


def _measured(pairs: Sequence[Sequence[str]], instance: Group, cells: dict[str, Cell]) -> Iterator[Value]:
    """A solver that failed has its status in its first column, and no figures."""
    base, seen = next(iter(cells.values())), set()
    for solver, measure in pairs:
        if not solver:
            yield instance.size.get(measure)
        elif not cells[solver].solved:
            yield None if solver in seen else cells[solver].status
        else:
            own, reference = (cell.cost(MEASURES[measure][0]) for cell in (cells[solver], base))
            if measure.endswith("%"):
                yield 100 * (1 - own / reference) if reference else None
            else:
                yield own - reference if measure == EXTRA else own
        seen.add(solver)


def _summary(columns: Sequence[Column], rows: Sequence[Sequence[Value]]) -> list[list[Value]]:
    """Column by column, so that the paper's figures and ours never meet."""
    failed: list[Value] = ["unsolved, of these rows"]
    means: list[Value] = ["mean, where solved"]
    for column, values in list(zip(columns, zip(*rows, strict=True), strict=True))[1:]:
        numbers = [value for value in values if isinstance(value, int | float) and value == value]
        failed.append(sum(isinstance(value, str) for value in values))
        means.append(round(fmean(numbers), 2) if numbers and column.heading == EXTRA else None)
    return [failed, means]
