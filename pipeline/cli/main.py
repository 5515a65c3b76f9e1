"""`python -m pipeline`. Nothing heavy is imported until the command is known."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

import pipeline
from pipeline.processes import imported, on_interrupt
from pipeline.tracking import ENVIRONMENT

COMMANDS = {
    "list": "pipeline.listing",
    "report": "pipeline.reports.command",
    "replay": "pipeline.reports.replay_command",
    "ui": "pipeline.cli.ui",
    "rerun": "pipeline.cli.rerun",
    "upload": "pipeline.cli.upload",
    "compile": "pipeline.cli.compile",
}
BAD_INPUT, INTERRUPTED = 2, 130
MODES = ("run", "multirun", "cfg", "info", "hydra_help", "shell_completion")
INFO = ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath")

DESCRIPTION = """\
Solve an LP or a QP by an inexact interior point method, and log the run to MLflow.

  python -m pipeline problem=pde precond=schur stop=ipminres
  python -m pipeline problem=file problem.path=sample:bakery.mps
  python -m pipeline -m problem=pde problem.beta=1e-4,1e-6 precond=schur stop=residual,ipminres
  python -m pipeline -m study=ipminres_pde

commands, each with its own --help:
  list        every choice, its options, and what it can be paired with
  report      compare a sweep's runs on one page
  replay      compare inner solvers on the same Newton systems
  ui          browse the runs in MLflow
  rerun RUN   repeat a run from its record
  upload      log the runs that MLflow has missed
  compile     compile every kernel now, as when building an image"""
EPILOG = """\
keys:
  problem, method, system, krylov, precond, stop   a choice; those not named follow from the rest
  peer                                             another solver in place of ours, as in peer=highs
  GROUP.OPTION                                     an option of a choice, as in problem.nc=8
  tol, max_iter, time_limit, seed, threads, pictures
  tracking.uri, tracking.experiment, tracking.run_name, tracking.tags.NAME, tracking.enabled, hydra.run.dir

keys with -m:
  resume=true                                      run only what has no finished result
  sweep.repeats, sweep.timeout, sweep.memory, hydra.sweep.dir
  hydra/launcher=joblib|submitit_slurm             in parallel, or on a cluster
  hydra/sweeper=optuna, sweep.minimize             search instead of a grid

exit status: 0 solved, 1 any other outcome, 2 bad input, 130 interrupted"""


class CommandLine(argparse.ArgumentParser):
    def __init__(self, command: str, description: str | None, epilog: str | None = None) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(f"python -m pipeline {command}".strip(), None, description, epilog, formatter_class=layout)

    def add_config_dir(self) -> None:
        meaning = "a folder of your own plugins and their YAML files"
        self.add_argument("-cd", "--config-dir", action="append", default=[], metavar="DIR", help=meaning)

    def error(self, message: str) -> NoReturn:
        raise pipeline.InputError(f"{message}; see {self.prog} --help")


def main(argv: Sequence[str]) -> int:
    os.environ.update(ENVIRONMENT | dict(os.environ))
    try:
        with on_interrupt(signal.default_int_handler):
            if argv and argv[0] in COMMANDS:
                return import_module(COMMANDS[argv[0]]).main(list(argv[1:]))
            return _solve(argv)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except (ValueError, OSError) as error:
        if not isinstance(error, pipeline.InputError | OSError):
            raise
        from pipeline.cli.terminal import complain

        complain("error", str(error))
        return 1 if isinstance(error, OSError) else BAD_INPUT


def _solve(argv: Sequence[str]) -> int:
    parser = CommandLine("", DESCRIPTION, EPILOG)
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help="Hydra's overrides")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep over the keys that have several values")
    parser.add_config_dir()
    add = parser.add_argument
    add("-r", "--run", action="store_true", help="one run, as is the default")
    add("-cp", "--config-path", metavar="DIR", help="a folder whose config files go before the built-in ones")
    add("-cn", "--config-name", default="config", metavar="NAME", help="the primary config file, without .yaml")
    add("-c", "--cfg", choices=["job", "hydra", "all"], help="print the resolved settings, or Hydra's config")
    add("--resolve", action="store_true", help="with --cfg: resolve the interpolations of Hydra's config too")
    add("-p", "--package", metavar="KEY", help="with --cfg: print this part alone")
    add(
        "-i", "--info", nargs="?", const="all", choices=INFO, metavar="TOPIC", help=f"Hydra's report: {', '.join(INFO)}"
    )
    add("--hydra-help", action="store_true", help="Hydra's own help")
    add("-sc", "--shell-completion", action="store_true", help='eval "$(python -m pipeline -sc install=bash)"')
    add("--version", action="version", version=pipeline.__version__)
    arguments = parser.parse_intermixed_args(argv)
    if arguments.overrides and arguments.overrides[0].isalpha():
        parser.error(f"{arguments.overrides[0]} is neither KEY=VALUE nor, in first place, one of {', '.join(COMMANDS)}")
    given = [f"--{name.replace('_', '-')}" for name in MODES if getattr(arguments, name)]
    if len(given) > 1:
        parser.error(f"{given[0]} does not go with {given[1]}")
    if (arguments.resolve or arguments.package) and not arguments.cfg:
        parser.error("--resolve and --package go with --cfg")
    if given and not (arguments.run or arguments.multirun):
        return import_module("pipeline.cli.inspection").main(arguments)

    from pipeline.cli.terminal import uploading

    with uploading(soon="tracking.enabled=false" not in arguments.overrides) as uploader:
        imported("pipeline.precompile").before_first_solve()
        inspection = imported("pipeline.cli.inspection")
        overrides, catalogue = arguments.overrides, inspection.catalogue_of(arguments)
        sweeps = arguments.multirun or (not arguments.run and inspection.asks_for_sweep(overrides, catalogue))
        return imported("pipeline.cli.sweep" if sweeps else "pipeline.cli.single").main(overrides, catalogue, uploader)
