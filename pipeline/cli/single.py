"""One run in the terminal: a line for each iteration as it comes, then a summary."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.text import Text

from pipeline.cli.main import INTERRUPTED
from pipeline.cli.terminal import Spinner, count, out, printable, status
from pipeline.config.catalogue import GROUPS, Catalogue
from pipeline.config.compose import Settings
from pipeline.contracts import NLP, QP, BasisPursuit, Composite, LassoModel
from pipeline.progress import HEADING, coefficient_ranges, number, table_row
from pipeline.records import Run
from pipeline.records.remarks import capped
from pipeline.records.run import PHASES
from pipeline.runs.execute import Watcher
from pipeline.runs.folder import TRACEBACK
from pipeline.runs.single import Request, perform, request
from pipeline.tracking.store import DEFAULT_EXPERIMENT, Store
from pipeline.tracking.uploader import Uploader, shown


class RunView(Watcher):
    """The spinner stops for the solve, so that no thread redraws the screen while it is timed."""

    def __init__(self, spinner: Spinner) -> None:
        self.spinner = spinner
        self.heading: list[Text] = []

    def warned(self, warning: Warning | str) -> None:
        """The summary shows it."""

    @contextmanager
    def solving(self, settings: Settings, qp: QP | NLP) -> Iterator[None]:
        self.spinner.stop()
        name = printable(qp.name or settings["problem"]["_name_"])
        kind = "NLP" if isinstance(qp, NLP) else "LP" if qp.is_linear else "QP"
        kind = "smooth loss plus 1-norm" if qp.find(Composite) else kind
        kind = "basis pursuit" if qp.find(BasisPursuit) else kind
        size = f"{kind} with {count(qp.n, 'variable')} and {count(qp.m, 'row')}"
        out.print(Text.assemble((name, "bold"), f": {size}"))
        parts = " ".join(f"{group}={settings[group]['_name_']}" for group in GROUPS[1:] if settings.get(group))
        is_accelerated = settings.get("accelerate") and qp.find(LassoModel)  # other problems are only if they are large
        out.print(f"accelerate=true, and if that stalls, {parts}" if is_accelerated else parts)
        if ranges := coefficient_ranges(qp):
            out.print(ranges)
        self.heading = [Text(), Text(HEADING, "bold")]
        yield

    def iteration(self, row: dict[str, float]) -> None:
        while self.heading:
            out.print(self.heading.pop(0))
        out.print(table_row(row))

    def note(self, text: str) -> None:
        out.print(text)

    def recorded(self, run: Run) -> None:
        assert run.folder
        self.spinner.stop()
        out.print()
        out.print(Text.assemble(status(run.status), f": {printable(run.message)}"))
        if number(run.objective, "") != "-" and run.status not in ("infeasible", "unbounded"):
            out.field("objective", f"{run.objective:.12g}")
            out.field("residuals", f"primal {run.primal_residual:.1e}, dual {run.dual_residual:.1e}, gap {run.gap:.1e}")
        if run.history or run.threads:
            work = f"{run.outer_iterations:,} outer and {count(run.inner_iterations, 'inner iteration')}"
            out.field("work", f"{work}, {count(run.operator_products, 'operator product')}")
            out.field(
                "time", f"{run.solve_seconds:.3f} s" + (f" on {count(run.threads, 'thread')}" if run.threads else "")
            )
        if solves := capped(run):
            out.field("capped", solves)
        if split := phases(run.details):
            out.field("of which", split)
        if len(stages := run.details.get("stages", ())) > 1:
            for k, stage in enumerate(stages):
                work = f"{count(stage['outer_iterations'], 'iteration')}, {stage['seconds']:.3f} s"
                out.field("" if k else "stages", f"{stage['name']}: {stage['outcome']} ({work})")
        for choice in run.details.get("choices", ()):
            out.field("chose", choice)
        if run.quality:
            out.field("quality", ", ".join(f"{name} {value:.4g}" for name, value in run.quality.items()))
        for warning in (*run.details.get("warnings", ()), *run.warnings[:3]):
            out.field("warning", warning)
        if advice := run.details.get("advice"):
            out.field("advice", advice)
        out.field("files", shown(run.folder))
        if TRACEBACK in run.files:
            out.field("traceback", shown(run.folder / TRACEBACK))
        if run.tracking:
            self.spinner.start("logging to MLflow")


def main(overrides: list[str], catalogue: Catalogue, uploader: Uploader) -> int:
    return exit_status(show(request(overrides, catalogue), uploader))


def show(wanted: Request, uploader: Uploader) -> Run:
    with Spinner("preparing; a first run also compiles its kernels") as spinner:
        run, _ = perform(wanted, uploader, RunView(spinner))
    if wanted.store and run.mlflow_run_id:
        print_whereabouts(wanted.store, run.mlflow_run_id)
    return run


def phases(details: dict[str, Any]) -> str:
    """The solve's time by phase, largest first, without those that round to nothing."""
    spent = sorted(((details.get(f"seconds.{name}") or 0, name) for name in PHASES), reverse=True)
    return ", ".join(f"{name} {seconds:.3f}" for seconds, name in spent if seconds >= 5e-4)


def print_whereabouts(store: Store, run_id: str) -> None:
    usual = "MLFLOW_TRACKING_URI" not in os.environ and store.uri == Store.at().uri
    words = [] if usual else [f"tracking.uri={store.public}"]
    words += [] if store.experiment == DEFAULT_EXPERIMENT else [f"tracking.experiment={store.experiment}"]
    out.field("mlflow", f"run {run_id}")
    out.field(
        "browse", store.public if store.uri.startswith("http") else f"python -m pipeline {shlex.join(['ui', *words])}"
    )


def exit_status(run: Run) -> int:
    return 0 if run.solved else INTERRUPTED if run.status == "interrupted" else 1
