"""Compare runs on one page, which says which solver is best. Its tables are also CSV and LaTeX, and its figures PDF."""

import shlex
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline import InputError
from pipeline.cli.main import CommandLine
from pipeline.cli.terminal import complain, out
from pipeline.paths import expanded
from pipeline.records import Run, Sweep
from pipeline.records.sweep import REPORTS
from pipeline.reports.measures import COSTS
from pipeline.tracking.store import Store, redact
from pipeline.tracking.uploader import shown

if TYPE_CHECKING:
    from pipeline.reports.page import Source
    from pipeline.reports.report import Report

EXAMPLES = """\
examples:
  python -m pipeline report
  python -m pipeline report outputs/sweeps/FOLDER --by inner_iterations --baseline stop=residual
  python -m pipeline report --filter "params.problem = 'pde'" tracking.experiment=mine"""


def main(argv: list[str]) -> int:
    arguments = _arguments(argv)

    from pipeline.config.overrides import values_of
    from pipeline.reports.page import Source
    from pipeline.reports.report import gathered, written

    baseline, warn = values_of(arguments.baseline or "", "--baseline"), partial(complain, "warning")
    source = Source("Runs compared", shlex.join(["python", "-m", "pipeline", "report", *map(redact, argv)]))
    is_query = arguments.filter is not None
    sweep, runs = (None, _filtered(arguments, source)) if is_query else gathered(arguments.folders, source, warn)
    report = written(sweep, runs, source, arguments.by, baseline, arguments.output)
    show(report, None if arguments.output else sweep)
    return 0


def show(report: "Report", sweep: Sweep | None) -> None:
    """Print its conclusion, and attach it to the sweep's parent run."""
    from pipeline.reports.published import beside_paper
    from pipeline.reports.report import attached

    if paper := beside_paper(report.source.study, report.comparison):
        for verdict in paper.verdicts:
            out.print(f"{verdict.claim} {verdict.outcome[0].upper()}{verdict.outcome[1:]}.")
        out.print()
    headline, reasons, doubts = report.words()
    out.print(headline, style="bold")
    out.print(reasons)
    for doubt in doubts:
        out.print(doubt, style="yellow")
    out.print()
    out.field("report", shown(report.path))
    if sweep and sweep.tracking and attached(sweep, report.path, partial(complain, "warning")):
        out.field("mlflow", f"attached to run {sweep.mlflow_run_id}")


def _arguments(argv: list[str]) -> Namespace:
    parser = CommandLine("report", __doc__, EXAMPLES)
    add = parser.add_argument
    add("words", nargs="*", metavar="FOLDER", help="a sweep (default: the latest), or several sweeps and runs")
    add("--filter", help="MLflow's runs that pass this filter instead; it takes tracking.uri and tracking.experiment")
    add("--by", choices=list(COSTS), metavar="COST", help=f"{', '.join(COSTS)} (the default, but for a search)")
    add("--baseline", metavar="'KEY=VALUE ...'", help="settings that single out a solver (default: the first)")
    add(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help=f"default: MLflow and the sweep's report/, or {REPORTS}/",
    )
    arguments = parser.parse_intermixed_args(argv)
    arguments.tracking = [word for word in arguments.words if word.startswith("tracking.") and "=" in word]
    arguments.folders = [expanded(word) for word in arguments.words if word not in arguments.tracking]
    if arguments.filter is not None and arguments.folders:
        parser.error("give folders or --filter, not both")
    if arguments.filter is None and arguments.tracking:
        parser.error("tracking.uri and tracking.experiment go with --filter: a sweep knows its own store")
    if arguments.output and expanded(arguments.output).is_file():
        parser.error(f"--output must be a folder, and {arguments.output} is a file")
    return arguments


def _filtered(arguments: Namespace, source: "Source") -> list[Run]:
    from pipeline.tracking.query import search_runs

    store = Store.from_words(arguments.tracking)
    if not (runs := search_runs(store, arguments.filter)):
        raise InputError(f"no run of the experiment {store.experiment} at {store.public} passes the filter")
    source.title = f"Runs where {arguments.filter}" if arguments.filter else f"Experiment {store.experiment}"
    return runs
