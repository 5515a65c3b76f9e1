"""Compare inner solvers on the Newton systems of one reference solve, and write the report."""

from functools import partial

from pipeline.cli.main import INTERRUPTED, CommandLine
from pipeline.cli.terminal import complain

EXAMPLES = """\
The values of system, krylov, precond, stop and their options make the solvers. Other keys make the problems.

examples:
  python -m pipeline replay problem=pde precond=schur,amg stop=residual
  python -m pipeline replay problem=pde problem.nc=5,6 precond=schur,amg --reference krylov=direct"""


def main(argv: list[str]) -> int:
    parser = CommandLine("replay", __doc__, EXAMPLES)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="as for a sweep")
    parser.add_argument("--reference", metavar="'KEY=VALUE ...'", help="its inner solver (default: the first)")
    parser.add_config_dir()
    arguments = parser.parse_intermixed_args(argv)

    from pipeline.config.catalogue import Catalogue
    from pipeline.reports.command import show
    from pipeline.reports.page import Source
    from pipeline.reports.report import gathered, written
    from pipeline.sweeps.replay import replay_grid

    made = replay_grid(arguments.overrides, arguments.reference, Catalogue.of(*arguments.config_dir))
    if made.status != "finished":
        return INTERRUPTED
    source = Source("", "")
    sweep, runs = gathered([made.folder], source, partial(complain, "warning"))
    report = written(sweep, runs, source, None, {}, None)
    print()
    show(report, sweep)
    return 0 if report.best and all(run.finished for run in runs) else 1
