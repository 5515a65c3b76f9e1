"""A study's paper beside our runs. The paper's figures are read from `papers/`, and enter no mean and no ranking."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import yaml

from pipeline.cli.terminal import count
from pipeline.records import Run
from pipeline.reports.claims import Claim, Instances, Verdict
from pipeline.reports.comparison import NOT_RUN, Cell, Comparison
from pipeline.reports.figures import draw
from pipeline.reports.measures import SECONDS
from pipeline.reports.outcomes import EXTRA, MEASURES, OPTIMUM, has_ended
from pipeline.reports.plotting import Chart
from pipeline.reports.roles import Group, Settings, matches
from pipeline.reports.sensitivity import sensitivity_chart, sensitivity_table
from pipeline.reports.table import Column, Table, Value
from pipeline.sweeps.guesses import GUESS

PAPERS = Path(__file__).with_name("papers")
PAPER, MEASURED, STATUS = "paper", "measured", "status"

Layout = Mapping[str, Sequence[str]]
"""The measures of each solver, with the baseline first. Those under "" are the instance's own."""


class Row(NamedTuple):
    name: str
    published: list[Value]
    instance: Group
    cells: dict[str, Cell]


class Runs:
    """Those of one set of guesses, sorted into the rows of the paper's tables."""

    def __init__(self, source: dict[str, Any], runs: Sequence[Run]) -> None:
        self._solvers = source["solvers"]
        self._cells = Comparison(runs, SECONDS).cells if runs else {}
        self.rows = {table["name"]: list(self._rows(table)) for table in source["tables"]}

    def of(self, claim: Claim) -> Instances:
        return [(row.name, row.cells) for row in self.rows[claim.table]]

    def instances(self, wanted: Settings) -> list[Group]:
        """Those on which one of the paper's solvers ran."""
        return [
            instance
            for instance in dict.fromkeys(instance for instance, _ in self._cells)
            if matches(_described(instance), wanted)
            and any(cell.runs for cell in self.cells(instance, self._solvers).values())
        ]

    def cells(self, instance: Group, names: Iterable[str]) -> dict[str, Cell]:
        """Of several solvers that fit a name, the first one that ran on this instance."""
        ran = [cell for (own, _), cell in self._cells.items() if own is instance]
        wanted = {name: self._solvers[name]["settings"] for name in names if name}
        return {
            name: next((cell for cell in ran if matches(cell.runs[0].params, settings)), Cell([]))
            for name, settings in wanted.items()
        }

    def _rows(self, table: dict[str, Any]) -> Iterator[Row]:
        for label, wanted, published in table["rows"]:
            instances = self.instances(table.get("of", {}) | wanted)
            for instance in instances:
                name = label if len(instances) == 1 else f"{label} ({instance})"
                yield Row(name, published, instance, self.cells(instance, [*table["measured"], *self._solvers]))


class Paper:
    """A file of `papers/`, and what a sweep has to say to it. docs/studies.md describes the file."""

    def __init__(self, source: dict[str, Any], runs: Sequence[Run]) -> None:
        self._source = source
        self.citation: str = source["citation"]
        self.differences: list[str] = source["differences"]
        self.legend = " ".join(f"“{name}” is {solver['is']}." for name, solver in source["solvers"].items())
        by_guess = defaultdict(list)
        for run in _with_optima(runs, source["same problem"]) if "same problem" in source else runs:
            by_guess[run.varied.get(GUESS, "")].append(run)
        self._ours = Runs(source, by_guess.pop("", []))
        others = {label: Runs(source, own) for label, own in by_guess.items()}
        self._claims = [Claim(**claim) for claim in source["claims"]]
        self.verdicts: list[Verdict] = [
            claim.verdict(self._ours.of(claim), {label: own.of(claim) for label, own in others.items()})
            for claim in self._claims
        ]
        self.tables = [self._table(own, rows) for own in source["tables"] if (rows := self._ours.rows[own["name"]])]
        self.sensitivity = sensitivity_table(self.verdicts)

    def charts(self) -> list[Chart]:
        """The paper's figures, drawn from those of our runs that they need."""
        charts, ours = list(filter(None, [sensitivity_chart(self._claims, self.verdicts)])), self._ours
        for figure in self._source.get("figures", ()):
            found = [ours.cells(instance, figure["solvers"]) for instance in ours.instances(figure.get("of", {}))]
            if drawn := draw(figure["draw"], found):
                picture, instance = drawn
                note = f"{figure['note']} Drawn from our runs on {instance}."
                charts.append(Chart(_file_name(figure), self._title(figure), note, picture))
        return charts

    def _table(self, source: dict[str, Any], rows: list[Row]) -> Table:
        ours = source["measured"]
        columns = [Column("instance"), *_columns(PAPER, source.get("published", {})), *_columns(MEASURED, ours)]
        body: list[list[Value]] = [[row.name, *row.published, *_measured(ours, row)] for row in rows]
        if len(body) > 1 and any(column.heading == EXTRA for column in columns):
            body += _summary(columns, body)
        absent = sum(not self._ours.instances(source.get("of", {}) | wanted) for _, wanted, _ in source["rows"])
        note = f"The paper has {count(absent, 'more row')}, which this sweep did not run." * bool(absent)
        return Table(_file_name(source), self._title(source), note, columns, body)

    def _title(self, part: dict[str, Any]) -> str:
        return f"{self._source['authors']}, {part['name']}: {part['subject']}"


def beside_paper(study: str | None, comparison: Comparison) -> Paper | None:
    """None if no paper belongs to the study."""
    file = {file.stem: file for file in PAPERS.glob("*.yaml")}.get(study or "")
    return Paper(yaml.safe_load(file.read_bytes()), comparison.runs) if file else None


def _with_optima(runs: Sequence[Run], keys: Sequence[str]) -> list[Run]:
    """Each run learns the objective of the most accurate verified run that agrees with it on these keys."""

    def problem(run: Run) -> str:
        return repr(list(map(run.params.get, keys)))

    verified = sorted((run for run in runs if run.solved), key=lambda run: run.error, reverse=True)
    optima = {problem(run): {OPTIMUM: run.objective} for run in verified}
    return [replace(run, quality=run.quality | optima.get(problem(run), {})) for run in runs]


def _file_name(part: dict[str, Any]) -> str:
    return "paper-" + re.sub(r"\W+", "-", part["name"].lower())


def _described(instance: Group) -> dict[str, Any]:
    """Its settings, and as `model` the name of its file without the endings."""
    return instance.settings | {"model": Path(str(instance.settings.get("problem.path"))).name.partition(".")[0]}


def _columns(origin: str, layout: Layout) -> Iterator[Column]:
    for solver, measures in layout.items():
        for name in measures:
            form = MEASURES[name].form if name in MEASURES else ",.0f"
            yield Column(name, form, (origin, solver) if solver else (origin,), published=origin == PAPER)


def _measured(layout: Layout, row: Row) -> Iterator[Value]:
    """A solver that failed keeps its counts, and has its status in place of its first comparison."""
    base = next(iter(row.cells.values()))
    for solver, names in layout.items():
        if not solver:
            yield from map(row.instance.size.get, names)
            continue
        cell = row.cells[solver]
        status = None if has_ended(cell) else cell.status
        for name in names:
            if name == STATUS or (status and MEASURES[name].against):
                yield status
                status = None
            else:
                yield MEASURES[name](cell, base)


def _summary(columns: Sequence[Column], rows: Sequence[Sequence[Value]]) -> list[list[Value]]:
    """Column by column, so that the paper's figures and ours never meet."""
    failed: list[Value] = ["unsolved, of these rows"]
    means: list[Value] = ["mean, where solved"]
    for column, values in list(zip(columns, zip(*rows, strict=True), strict=True))[1:]:
        numbers = [value for value in values if isinstance(value, int | float) and value == value]
        unsolved = sum(isinstance(value, str) and value != NOT_RUN for value in values)
        failed.append(unsolved if column.heading in (EXTRA, STATUS) else None)
        means.append(round(fmean(numbers), 2) if numbers and column.heading == EXTRA else None)
    return [failed, means]
