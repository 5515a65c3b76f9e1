"""The calls that return a report."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline.config.catalogue import Catalogue, suggest
from pipeline.config.keywords import with_keywords
from pipeline.config.overrides import values_of
from pipeline.contracts import InputError
from pipeline.paths import expanded
from pipeline.reports.measures import COSTS
from pipeline.reports.page import Source
from pipeline.reports.report import Report, attached, gathered, written
from pipeline.sweeps.named import run_named
from pipeline.sweeps.replay import replay_named


def compare(
    problems: Mapping[str, Any],
    solvers: Mapping[str, Any],
    *overrides: str,
    by: str | None = None,
    baseline: str | None = None,
    config_dir: str | Path | None = None,
    verbose: bool | None = None,
    **keywords: Any,
) -> Report:
    """Run and log each solver on each problem: `compare({"mine": qp}, {"ours": {}, "HiGHS": {"peer": "highs"}})`.

    A problem is a `QP`, a model file's path, or overrides. A solver is a dict of the keywords of `solve`, or overrides.
    The other overrides and keywords apply to every job. `by` is the cost to rank by, and `baseline` a solver's name.
    """
    _require_cost(by)
    wanted = _baseline(baseline, solvers)
    sweep = run_named(problems, solvers, *with_keywords(overrides, keywords, Catalogue.of(config_dir)), verbose)
    return _report([sweep.folder], by, wanted, None)


def replay(
    problem: Any,
    solvers: Mapping[str, Any],
    *overrides: str,
    reference: Any = None,
    by: str | None = None,
    baseline: str | None = None,
    config_dir: str | Path | None = None,
    verbose: bool | None = None,
    **keywords: Any,
) -> Report:
    """Let each solver meet the Newton systems of one solve: `replay(qp, {"a": {"precond": "amg"}, "b": ...})`.

    The arguments are those of `compare`, for one problem. A solver may name its own system, Krylov method,
    preconditioner and stopping rule. `reference` makes the systems: a solver's name, keywords or overrides, or by
    default the first solver. `to_dataframe("solves")` has a row for each solver and solve.
    """
    _require_cost(by)
    wanted = _baseline(baseline, solvers)
    words, catalogue = with_keywords(overrides, keywords, Catalogue.of(config_dir))
    return _report([replay_named(problem, solvers, reference, words, catalogue, verbose).folder], by, wanted, None)


def report(
    *folders: str | Path, by: str | None = None, baseline: str | None = None, output: str | Path | None = None
) -> Report:
    """What `python -m pipeline report` writes for these sweeps and runs, or for the latest sweep."""
    _require_cost(by)
    return _report(list(map(expanded, folders)), by, values_of(baseline or "", "baseline"), output)


def _report(folders: list[Path], by: str | None, baseline: dict[str, Any], output: str | Path | None) -> Report:
    source = Source("Runs compared", "pipeline.report")
    sweep, runs = gathered(folders, source, warnings.warn)
    made = written(sweep, runs, source, by, baseline, output)
    if sweep and sweep.mlflow_run_id and not output:
        attached(sweep, made.path, warnings.warn)
    return made


def _baseline(name: str | None, solvers: Mapping[str, Any]) -> dict[str, Any]:
    if name is not None and isinstance(solvers, Mapping) and name not in solvers:
        raise InputError(f"baseline={name} is none of the solvers. {suggest(str(name), map(str, solvers))}")
    return {} if name is None else {"solver": str(name)}


def _require_cost(by: str | None) -> None:
    if by is not None and by not in COSTS:
        raise InputError(f"by={by} is not a cost. {suggest(str(by), COSTS)}")
