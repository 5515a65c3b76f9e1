"""A report that is written: from folders or from runs, to the page and an object that a notebook can show."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.cli.terminal import count
from pipeline.config.catalogue import suggest
from pipeline.contracts import InputError
from pipeline.paths import expanded
from pipeline.records import FIGURES, Run, Sweep, find_sweeps, read_run, read_sweep
from pipeline.records.run import RESULT
from pipeline.records.sweep import REPORTS, SWEEP, SWEEPS, command
from pipeline.reports.comparison import Comparison
from pipeline.reports.conclusion import Conclusion, conclusion_of
from pipeline.reports.measures import COSTS, SECONDS
from pipeline.reports.page import TABLES, Source, write_report
from pipeline.reports.replayed import comparable
from pipeline.reports.summaries import ranking
from pipeline.tracking.uploader import shown

if TYPE_CHECKING:
    from pandas import DataFrame

Warn = Callable[[str], None]


@dataclass(repr=False)
class Report:
    """In Jupyter it shows its page. Printed, it is the conclusion and the ranking."""

    path: Path
    """The page. Its tables and figures lie beside it."""
    comparison: Comparison
    conclusion: Conclusion
    source: Source

    @property
    def runs(self) -> list[Run]:
        return list(self.comparison.runs)

    @property
    def best(self) -> str | None:
        """The name of the solver that ranks first; None if none solved anything. See also `tied`."""
        first = self.comparison.ranking[0]
        return first.solver.name if first.solved else None

    @property
    def tied(self) -> list[str]:
        """The names of the leading solvers, if their times are too close to call a winner."""
        return [solver.name for solver in self.conclusion.tied]

    def to_dataframe(self, table: str | None = None) -> "DataFrame":
        """A row for each run, or one of the page's tables by its name, such as "ranking"."""
        from pandas import DataFrame

        if table is None:
            names = ("status", *FIGURES, "error", "message", "mlflow_run_id", "folder")
            return DataFrame(
                {"problem": instance.name, "solver": solver.name} | {key: getattr(run, key) for key in names}
                for (instance, solver), cell in self.comparison.cells.items()
                for run in cell.runs
            )
        tables = {made.name: made for made in (make(self.comparison) for make in TABLES)}
        if table not in tables:
            raise InputError(f"there is no table {table}. {suggest(table, tables)}")
        return DataFrame(tables[table].records())

    def words(self) -> tuple[str, str, list[str]]:
        """The headline, the reasons and the doubts."""
        headline, *reasons = ("".join(map(str, own)) for own in (self.conclusion.headline, *self.conclusion.reasons))
        return headline, " ".join(reasons), self.source.doubts + self.conclusion.doubts

    def __repr__(self) -> str:
        headline, reasons, doubts = self.words()
        return "\n".join([headline, reasons, *doubts, "", ranking(self.comparison).filled().text(), shown(self.path)])

    def _repr_html_(self) -> str:
        """In a frame, so that the page's style and the notebook's stay apart."""
        style = "width: 100%; height: 900px; border: 0; resize: vertical; background: white"
        page = html.escape(self.path.read_text("utf-8"))
        return f'<iframe title="report" sandbox="allow-downloads" style="{style}" srcdoc="{page}"></iframe>'


def written(
    sweep: Sweep | None,
    runs: Sequence[Run],
    source: Source,
    by: str | None,
    baseline: dict[str, Any],
    output: str | Path | None,
) -> Report:
    by = by or (sweep.search["minimize"] if sweep and sweep.search else SECONDS.key)
    runs, doubts = comparable(runs)
    source.doubts += doubts
    comparison = Comparison(runs, COSTS[by], baseline)
    conclusion = conclusion_of(comparison)
    folder = sweep.folder / "report" if sweep else REPORTS / f"{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"
    page = write_report(comparison, conclusion, source, expanded(output or folder))
    return Report(page.absolute(), comparison, conclusion, source)


def gathered(folders: Sequence[Path], source: Source, warn: Warn) -> tuple[Sweep | None, list[Run]]:
    """The runs, and their sweep if they are just one. `source` learns what the page should say of them."""
    folders = folders or find_sweeps()[:1]
    if not folders:
        raise InputError(f"there is no sweep in {SWEEPS}: run one with -m, or name its folder")
    records = [_read(folder) for folder in folders]
    sweeps = [record for record in records if isinstance(record, Sweep)]
    found = [run for own in records for run in (_runs(own, source, warn) if isinstance(own, Sweep) else [own])]
    if not (runs := list({run.copy_of or run.id: run for run in found}.values())):
        raise InputError(f"no job of {shown(folders[0])} has a result yet")
    if len(records) > 1 or not sweeps:
        return None, runs
    [sweep] = sweeps
    source.title, source.study = sweep.name or sweep.folder.name, sweep.study
    source.command = command(sweep)
    return sweep, runs


def attached(sweep: Sweep, page: Path, warn: Warn) -> bool:
    """To the sweep's parent run. The page is on the disk by now, so a store that fails is worth only a warning."""
    from pipeline.tracking.query import attach

    try:
        attach(sweep, [page])
    except InputError as error:
        warn(f"the report is not attached to the parent run: {error}")
        return False
    return True


def _read(path: Path) -> Sweep | Run:
    if path.name == SWEEP or (path / SWEEP).is_file():
        return read_sweep(path)
    if path.name == RESULT or (path / RESULT).is_file():
        return read_run(path)
    raise InputError(f"{path} is not the folder of a sweep or a run" if path.exists() else f"there is no folder {path}")


def _runs(sweep: Sweep, source: Source, warn: Warn) -> list[Run]:
    """One damaged record does not cost the report."""
    runs = []
    for folder in map(sweep.folder_of, sweep.jobs):
        try:
            runs += [read_run(folder)] if (folder / RESULT).is_file() else []
        except InputError as error:
            warn(f"passed over: {error}")
    if len(runs) < len(sweep.jobs):
        source.doubts.append(f"Only {len(runs):,} of the sweep's {count(len(sweep.jobs), 'job')} have a result.")
    return runs
