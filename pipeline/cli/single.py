"""One run in the terminal: a line for each iteration as it comes, then a summary."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import yaml
from rich.text import Text

from pipeline.cli.main import INTERRUPTED
from pipeline.cli.terminal import count, number, out, printable, status
from pipeline.cli.ui import browse_command
from pipeline.config.catalogue import SOLVER_GROUPS, Catalogue
from pipeline.config.compose import Settings
from pipeline.config.plan import plan
from pipeline.contracts import QP
from pipeline.records import Run
from pipeline.runs.execute import Watcher
from pipeline.runs.folder import TRACEBACK
from pipeline.runs.single import Request, perform, request
from pipeline.tracking.uploader import Uploader, shown

COLUMNS = {  # key: heading, width, format
    "iteration": ("iter", 4, ".0f"),
    "objective": ("objective", 17, ".8e"),
    "primal_residual": ("primal", 9, ".1e"),
    "dual_residual": ("dual", 9, ".1e"),
    "gap": ("gap", 9, ".1e"),
    "mu": ("mu", 9, ".1e"),
    "step": ("step", 6, ".2f"),
    "inner_iterations": ("inner", 7, ".0f"),
    "seconds": ("seconds", 9, ".2f"),
}


class RunView(Watcher):
    """It prints only when it is called: no thread redraws the screen while the solve is timed."""

    def __init__(self) -> None:
        self.heading: list[Text] = []

    @contextmanager
    def solving(self, settings: Settings, qp: QP) -> Iterator[None]:
        name = printable(qp.name or settings["problem"]["_name_"])
        size = f"{'LP' if qp.is_linear else 'QP'} with {count(qp.n, 'variable')} and {count(qp.m, 'row')}"
        out.print(Text.assemble((name, "bold"), f": {size}"))
        out.print(" ".join(f"{group}={settings[group]['_name_']}" for group in SOLVER_GROUPS if settings[group]))
        self.heading = [Text(), Text("".join(heading.rjust(width) for heading, width, _ in COLUMNS.values()), "bold")]
        yield

    def iteration(self, row: dict[str, float]) -> None:
        while self.heading:
            out.print(self.heading.pop(0))
        cells = row | {"step": min(row["primal_step"], row["dual_step"])}
        out.print("".join(number(cells[key], form).rjust(width) for key, (_, width, form) in COLUMNS.items()))

    def recorded(self, run: Run) -> None:
        assert run.folder
        out.print()
        out.print(Text.assemble(status(run.status), f": {printable(run.message)}"))
        if number(run.objective, "") != "-":
            out.field("objective", f"{run.objective:.12g}")
            out.field("residuals", f"primal {run.primal_residual:.1e}, dual {run.dual_residual:.1e}, gap {run.gap:.1e}")
        if run.history or run.threads:
            work = f"{run.outer_iterations:,} outer and {count(run.inner_iterations, 'inner iteration')}"
            out.field("work", f"{work}, {count(run.operator_products, 'operator product')}")
            out.field(
                "time", f"{run.solve_seconds:.3f} s" + (f" on {count(run.threads, 'thread')}" if run.threads else "")
            )
        if run.quality:
            out.field("quality", ", ".join(f"{name} {value:.4g}" for name, value in run.quality.items()))
        for warning in run.warnings[:3]:
            out.field("warning", warning)
        out.field("files", shown(run.folder))
        if TRACEBACK in run.files:
            out.field("traceback", shown(run.folder / TRACEBACK))


def main(arguments: Namespace, uploader: Uploader) -> int:
    wanted = request(arguments.overrides, Catalogue.of(*arguments.config_dir))
    if arguments.cfg:
        out.print(yaml.safe_dump(plan(wanted.settings, wanted.catalogue).settings, sort_keys=False), end="")
        return 0
    return exit_status(show(wanted, uploader))


def show(wanted: Request, uploader: Uploader) -> Run:
    run, _ = perform(wanted, uploader, RunView())
    if wanted.store and run.mlflow_run_id:
        out.field("mlflow", f"run {run.mlflow_run_id}")
        out.field("browse", browse_command(wanted.store))
    return run


def exit_status(run: Run) -> int:
    return 0 if run.solved else INTERRUPTED if run.status == "interrupted" else 1
