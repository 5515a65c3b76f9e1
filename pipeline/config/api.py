"""The calls that compose a run from Python and write nothing."""

import pickle
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pipeline.config.catalogue import CONF, GROUPS, Catalogue
from pipeline.config.compose import REMEMBERED, compose
from pipeline.config.direct import direct_settings
from pipeline.config.files import stamp
from pipeline.config.keywords import with_keywords
from pipeline.config.overrides import key_of, normalize
from pipeline.config.plan import Plan, build, chosen_problem, common_options, plan
from pipeline.contracts import NLP, QP, InputError, Result, Status
from pipeline.contracts.errors import out_of_memory
from pipeline.peers.referee import Referee
from pipeline.progress import Progress


def solve(
    qp: QP | NLP,
    *overrides: str,
    config_dir: str | Path | None = None,
    on_iteration: Callable[[dict[str, float]], None] | None = None,
    verbose: bool | None = None,
    start: Any = None,
    **keywords: Any,
) -> Result:
    """Solve `qp`, with keywords or with overrides as on the command line: `solve(qp, "precond=ichol", tol=1e-6)`.

    A group's keyword takes a name, a class or an instance, and a dict sets options: `stop={"tol": 1e-6}`. A failed
    solve returns its status; bad input raises `InputError`, a `ValueError`. `config_dir` is a folder of the user's
    plugins, and `on_iteration` receives each row of the history, off the clock, and may raise `StopIteration`.
    `verbose=True` prints those rows. `start` is an earlier result, or a vector x, to start from.
    """
    planned, progress = _planned(qp, *with_keywords(overrides, keywords, Catalogue.of(config_dir))), Progress(verbose)
    if on_iteration is not None and not callable(on_iteration):
        raise InputError(f"on_iteration must be a function, not {type(on_iteration).__name__}")
    if on_iteration and isinstance(planned.solver, Referee):
        raise InputError(f"on_iteration cannot take effect with peer={planned.solver.name}, which shows no iterates")

    def watch(row: dict[str, float]) -> None:
        progress.iteration(row)
        if on_iteration:
            on_iteration(row)

    planned.start_from(start)
    progress.begin(qp)
    try:
        result = planned.solve(qp, *((watch, progress.note) if progress.is_on else (on_iteration, None)))
    except MemoryError as error:
        result = Result(Status.ERROR, out_of_memory(error), settings=planned.settings, problem=qp)
    progress.end(result)
    return result


def generate(*overrides: str, config_dir: str | Path | None = None, **keywords: Any) -> QP | NLP:
    """The problem that the overrides describe, unsolved: `generate("problem=pde", "problem.nc=5")`."""
    words, catalogue = with_keywords(overrides, keywords, Catalogue.of(config_dir))
    settings = compose(words, catalogue)
    for word in words:
        if key_of(word).partition(".")[0] not in ("problem", "seed"):
            raise InputError(f"{word} has no effect: generate takes the problem's keys and seed. Pass it to solve")
    return build(chosen_problem(settings, catalogue), common_options(settings).seed)


@dataclass
class Remembered:
    plan: Plan
    settings: bytes
    """Pickled, as that is the quickest way to a copy."""
    stamps: dict[str, Hashable]


_plans: dict[Hashable, Remembered] = {}


def _planned(qp: QP | NLP, words: Sequence[str], catalogue: Catalogue) -> Plan:
    """A plan of built-in choices serves each problem that gives the same facts, until one of its files changes."""
    if not isinstance(qp, QP | NLP):
        raise InputError(f"solve takes a pipeline.QP or NLP, not {type(qp).__name__}; problems.read reads a file")
    key: Hashable = None if catalogue.user_folders or catalogue.objects else (qp.facts(), tuple(words))
    if (known := _plans.get(key)) and all(stamp(path) == earlier for path, earlier in known.stamps.items()):
        return replace(known.plan, settings=pickle.loads(known.settings))
    settings = compose(words, catalogue)
    for word in words:
        if key_of(word).partition(".")[0] in ("problem", "tracking", "hydra", "pictures"):
            raise InputError(f"{word} has no effect: solve has its problem and writes nothing. Use pipeline.run")
    planned = plan(settings, catalogue, qp)
    if key and direct_settings(normalize(words, catalogue), catalogue):
        chosen = [(group, planned.settings[group]["_name_"]) for group in GROUPS if planned.settings.get(group)]
        files = [CONF / "config.yaml", *(catalogue.files(group)[name] for group, name in chosen)]
        if all(CONF in file.parents for file in files):
            if len(_plans) >= REMEMBERED:
                _plans.clear()
            stamps = {str(file): stamp(file) for file in files}
            _plans[key] = Remembered(replace(planned, built=None), pickle.dumps(planned.settings), stamps)
    return planned
