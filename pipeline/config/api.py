"""The calls that compose a run from Python and write nothing."""

from collections.abc import Callable
from pathlib import Path

from pipeline.config.catalogue import Catalogue
from pipeline.config.compose import compose
from pipeline.config.overrides import key_of
from pipeline.config.plan import build, chosen_problem, common_options, plan
from pipeline.contracts import QP, InputError, Result


def solve(
    qp: QP,
    *overrides: str,
    config_dir: str | Path | None = None,
    on_iteration: Callable[[dict[str, float]], None] | None = None,
) -> Result:
    """Solve `qp`, with overrides as on the command line: `solve(qp, "precond=ichol", "tol=1e-6")`.

    A failed solve returns its status; bad input raises `InputError`, a `ValueError`. `config_dir` is a folder of the
    user's plugins, and `on_iteration` receives each row of the history, off the clock.
    """
    if not isinstance(qp, QP):
        raise InputError(f"solve takes a pipeline.QP, not {type(qp).__name__}; problems.read makes one from a file")
    catalogue = Catalogue.of(config_dir)
    settings = compose(overrides, catalogue)
    for override in overrides:
        if key_of(override).partition(".")[0] in ("problem", "tracking", "hydra", "pictures"):
            raise InputError(f"{override} has no effect: solve has its problem and writes nothing. Use pipeline.run")
    run = plan(settings, catalogue, qp)
    result = run.solver.solve(qp, on_iteration)
    result.settings = run.settings
    return result


def generate(*overrides: str, config_dir: str | Path | None = None) -> QP:
    """The problem that the overrides describe, unsolved: `generate("problem=pde", "problem.nc=5")`."""
    catalogue = Catalogue.of(config_dir)
    settings = compose(overrides, catalogue)
    for override in overrides:
        if key_of(override).partition(".")[0] not in ("problem", "seed"):
            raise InputError(f"{override} has no effect: generate takes the problem's keys and seed. Pass it to solve")
    return build(chosen_problem(settings, catalogue), common_options(settings).seed)
