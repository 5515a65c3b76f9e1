"""A sweep in the terminal: a progress bar, or a line for each job when piped, then a table."""

import shlex
from collections import Counter
from typing import Any

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn
from rich.segment import Segments
from rich.table import Column, Table
from rich.text import Text

from pipeline.cli.main import INTERRUPTED
from pipeline.cli.single import print_whereabouts
from pipeline.cli.terminal import Spinner, count, out, printable, status, tally
from pipeline.config.catalogue import Catalogue
from pipeline.progress import number
from pipeline.records import Run, Sweep
from pipeline.records.remarks import remarks
from pipeline.records.run import spell
from pipeline.records.sweep import TABLE
from pipeline.sweeps.driver import SweepWatcher
from pipeline.sweeps.planner import short_values
from pipeline.sweeps.spec import read_spec
from pipeline.sweeps.sweep import run_sweep
from pipeline.tracking.uploader import Uploader, shown

MOST_ROWS, MOST_CAUSES = 100, 20
FIGURES = {
    "objective": ("objective", ".7g"),
    "outer_iterations": ("outer", "d"),
    "inner_iterations": ("inner", "d"),
    "operator_products": ("products", "d"),
    "solve_seconds": ("seconds", ".3f"),
}


class SweepView(SweepWatcher):
    def __init__(self, spinner: Spinner) -> None:
        self.spinner = spinner
        clocks = (TimeElapsedColumn(), TextColumn("left"), TimeRemainingColumn())
        columns = (BarColumn(24), MofNCompleteColumn(), *clocks, TextColumn("{task.description}", markup=False))
        self.bar = Progress(*columns, console=out, transient=True, refresh_per_second=1, disable=not out.is_terminal)
        self.statuses: Counter[str] = Counter()
        self.reused = 0
        self.runs: list[Run] = []

    def opened(self, sweep: Sweep, total: int) -> None:
        self.spinner.stop()
        out.print(Text.assemble((printable(sweep.name), "bold"), f": {count(total, 'job')} in {shown(sweep.folder)}"))
        self.total, self.task = total, self.bar.add_task("", total=total)
        self.bar.start()

    def collected(self, run: Run, reused: bool) -> None:
        self.statuses[run.status] += 1
        self.reused += reused
        self.bar.update(self.task, advance=1, description=tally(self.statuses))
        if not reused and not (out.is_terminal and run.finished):
            outcome = f"{run.solve_seconds:.3f} s" if run.solved else run.message
            place = f"[{self.statuses.total()}/{self.total}] {printable(run.name)}: "
            out.print(Text.assemble(place, status(run.status), f", {printable(outcome)}"))

    def recorded(self, sweep: Sweep, runs: list[Run]) -> None:
        if out.is_terminal:
            self.bar.stop()
        self.runs = runs
        if runs:
            out.print()
            _print_table(sweep, runs[:MOST_ROWS])
            if len(runs) > MOST_ROWS:
                out.print(f"and {len(runs) - MOST_ROWS:,} more in {TABLE}", style="dim")
            _print_causes(runs)
        out.print()
        statuses = Counter(run.status for run in runs) + Counter({"not run": self.total - len(runs)})
        out.field("jobs", tally(statuses) + (f" ({self.reused:,} from earlier launches)" if self.reused else ""))
        if sweep.search:
            out.field("best", _winner(sweep.search))
        out.field("files", shown(sweep.folder))
        if sweep.tracking:
            self.spinner.start("logging to MLflow")


def main(overrides: list[str], catalogue: Catalogue, uploader: Uploader) -> int:
    spec = read_spec(overrides, catalogue)
    with Spinner("planning the jobs") as spinner:
        driver = run_sweep(spec, uploader, view := SweepView(spinner))
    sweep, runs = driver.sweep, view.runs
    if spec.store and driver.in_mlflow:
        print_whereabouts(spec.store, str(sweep.mlflow_run_id))
    out.field("compare", f"python -m pipeline report {shlex.quote(shown(sweep.folder))}")
    complete = sweep.status == "finished" and all(run.finished for run in runs)
    if not complete:
        out.field("go on", "the same command with resume=true")
    if driver.stopped:
        return INTERRUPTED
    succeeded = sweep.search["best"] if sweep.search else complete and any(run.status != "skipped" for run in runs)
    return 0 if succeeded else 1


def _print_table(sweep: Sweep, runs: list[Run]) -> None:
    """As wide as it needs to be: a figure that is cut short is worse than a line that wraps."""
    right = [Column(heading, justify="right") for heading, _ in FIGURES.values()]
    table = Table(
        Column("job", justify="right"), *map(printable, sweep.varies), "status", *right, box=None, pad_edge=False
    )
    for run, values in zip(runs, short_values([run.varied for run in runs]), strict=True):
        assert run.job
        varied = (printable(values.get(key, "")) for key in sweep.varies)
        figures = (
            number(getattr(run, key), form) if run.history or run.threads else "-" for key, (_, form) in FIGURES.items()
        )
        table.add_row(str(run.job["number"]), *varied, status(run.status), *figures)
    unbounded = out.options.update(width=10_000)
    out.print(Segments(out.render(table, unbounded)))


def _print_causes(runs: list[Run]) -> None:
    if causes := remarks(runs):
        out.print()
    for jobs, text in causes[:MOST_CAUSES]:
        out.print(Text.assemble((f"{jobs}: ", "dim"), printable(text)))
    if len(causes) > MOST_CAUSES:
        out.print(f"and {len(causes) - MOST_CAUSES:,} more causes in {TABLE}", style="dim")


def _winner(search: dict[str, Any]) -> str:
    if not (best := search["best"]):
        return "none, as no trial solved all its jobs"
    values = " ".join(f"{key}={spell(value)}" for key, value in best["varied"].items())
    return f"{values}: {search['minimize']} {best['value']:.6g}, in trial {best['trial']}"
