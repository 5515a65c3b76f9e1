"""Compare runs on one page, which says which solver is best. Its tables are also CSV and LaTeX, and its figures PDF."""

import shlex
from argparse import Namespace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline import InputError
from pipeline.cli.main import CommandLine
from pipeline.cli.terminal import complain, count, out
from pipeline.paths import expanded
from pipeline.records import Run, Sweep, find_sweeps, read_run, read_sweep
from pipeline.records.run import RESULT
from pipeline.records.sweep import SWEEP, SWEEPS, command
from pipeline.reports.measures import COSTS, SECONDS
from pipeline.tracking.store import Store, redact
from pipeline.tracking.uploader import shown

if TYPE_CHECKING:
    from pipeline.reports.page import Source

REPORTS = Path("outputs", "reports")
EXAMPLES = """\
examples:
  python -m pipeline report
  python -m pipeline report outputs/sweeps/FOLDER --by inner_iterations --baseline stop=residual
  python -m pipeline report --filter "params.problem = 'pde'" tracking.experiment=mine"""


def main(argv: list[str]) -> int:
    arguments = _arguments(argv)

    from pipeline.reports.comparison import Comparison
    from pipeline.reports.conclusion import conclusion_of
    from pipeline.reports.page import Source, write_report

    baseline = _settings(arguments.baseline)
    source = Source("Runs compared", shlex.join(["python", "-m", "pipeline", "report", *map(redact, argv)]))
    sweep, runs = _gather(arguments, source)
    by = arguments.by or (sweep.search["minimize"] if sweep and sweep.search else SECONDS.key)
    comparison = Comparison(runs, COSTS[by], baseline)
    conclusion = conclusion_of(comparison)
    folder = sweep.folder / "report" if sweep else REPORTS / f"{datetime.now():%Y-%m-%d_%H-%M-%S_%f}"
    page = write_report(comparison, conclusion, source, expanded(arguments.output or folder))

    out.print("".join(map(str, conclusion.headline)), style="bold")
    out.print(" ".join("".join(map(str, reason)) for reason in conclusion.reasons))
    for doubt in source.doubts + conclusion.doubts:
        out.print(doubt, style="yellow")
    out.print()
    out.field("report", shown(page))
    if sweep and sweep.tracking:
        _attach(sweep, page)
    return 0


def _arguments(argv: list[str]) -> Namespace:
    parser = CommandLine("report", __doc__, EXAMPLES)
    add = parser.add_argument
    add("words", nargs="*", metavar="FOLDER", help="a sweep (default: the latest), or several sweeps and runs")
    add("--filter", help="MLflow's runs that pass this filter instead; it takes tracking.uri and tracking.experiment")
    add("--by", choices=list(COSTS), metavar="COST", help=f"{', '.join(COSTS)} (the default, but for a search)")
    add("--baseline", metavar="'KEY=VALUE ...'", help="settings that single out a solver (default: the first)")
    add("-o", "--output", type=Path, metavar="DIR", help=f"default: report/ in the sweep's folder, or else {REPORTS}/")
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


def _gather(arguments: Namespace, source: "Source") -> tuple[Sweep | None, list[Run]]:
    """The runs, and their sweep if they are just one. `source` learns what the page should say of them."""
    if arguments.filter is not None:
        from pipeline.tracking.query import search_runs

        store = Store.from_words(arguments.tracking)
        if not (runs := search_runs(store, arguments.filter)):
            raise InputError(f"no run of the experiment {store.experiment} at {store.public} passes the filter")
        source.title = f"Runs where {arguments.filter}" if arguments.filter else f"Experiment {store.experiment}"
        return None, runs

    folders = arguments.folders or find_sweeps()[:1]
    if not folders:
        raise InputError(f"there is no sweep in {SWEEPS}: run one with -m, or name its folder")
    records = [_read(folder) for folder in folders]
    sweeps = [record for record in records if isinstance(record, Sweep)]
    found = [own for record in records for own in (_runs(record, source) if isinstance(record, Sweep) else [record])]
    if not (runs := list({run.copy_of or run.id: run for run in found}.values())):
        raise InputError(f"no job of {shown(folders[0])} has a result yet")
    if len(records) > 1 or not sweeps:
        return None, runs
    [sweep] = sweeps
    source.title, source.study = sweep.name or sweep.folder.name, sweep.study
    source.command = command(sweep)
    return sweep, runs


def _read(path: Path) -> Sweep | Run:
    if path.name == SWEEP or (path / SWEEP).is_file():
        return read_sweep(path)
    if path.name == RESULT or (path / RESULT).is_file():
        return read_run(path)
    raise InputError(f"{path} is not the folder of a sweep or a run" if path.exists() else f"there is no folder {path}")


def _runs(sweep: Sweep, source: "Source") -> list[Run]:
    """One damaged record does not cost the report."""
    runs = []
    for folder in map(sweep.folder_of, sweep.jobs):
        try:
            runs += [read_run(folder)] if (folder / RESULT).is_file() else []
        except InputError as error:
            complain("warning", f"passed over: {error}")
    if len(runs) < len(sweep.jobs):
        source.doubts.append(f"Only {len(runs):,} of the sweep's {count(len(sweep.jobs), 'job')} have a result.")
    return runs


def _settings(words: str | None) -> dict[str, Any]:
    from pipeline.config.compose import hydra_errors
    from pipeline.config.overrides import key_of, parse

    given = (words or "").split()
    with hydra_errors():
        if all("=" in word and not parse(word).is_sweep_override() for word in given):
            return {key_of(word): parse(word).value() for word in given}
    raise InputError(f"--baseline {words} is not valid: write key=value, as in 'stop=residual stop.tol=1e-6'")


def _attach(sweep: Sweep, page: Path) -> None:
    """The page is on the disk by now, so a store that fails is worth only a warning."""
    from pipeline.tracking.query import attach

    try:
        attach(sweep, [page])
    except InputError as error:
        complain("warning", f"the report is not attached to the parent run: {error}")
    else:
        out.field("mlflow", f"attached to run {sweep.mlflow_run_id}")
