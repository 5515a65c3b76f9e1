"""A search by Hydra's Optuna sweeper, which proposes trials and hands them to us as if to its launcher."""

import logging
import random
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from math import inf, prod
from typing import Any

from hydra.core.override_parser.types import IntervalSweep
from hydra.core.plugins import Plugins
from hydra.core.utils import JobReturn, JobStatus
from hydra.errors import HydraException

from pipeline.config.compose import value_at
from pipeline.config.overrides import key_of, normalize, parse
from pipeline.contracts import InputError
from pipeline.sweeps.driver import Driver
from pipeline.sweeps.grid import expand, merged
from pipeline.sweeps.launchers import context
from pipeline.sweeps.resume import BEST
from pipeline.sweeps.spec import Spec
from pipeline.sweeps.tasks import Planner


class _Stopped(Exception):
    pass


def searched_keys(spec: Spec) -> list[str]:
    keys = [key_of(word) for word in merged(spec.params, spec.words) if parse(word).is_sweep_override()]
    if not keys and not spec.config.hydra.sweeper.custom_search_space:
        raise InputError("there is nothing to search: give a key a range, as in 'stop.itstart=range(1,30)'")
    return keys


def samples(spec: Spec) -> list[list[list[str]]]:
    """The jobs of one trial for each combination of listed values, so that mistakes show before the search starts."""

    def middle(word: str) -> str:
        override, key = parse(word), word.partition("=")[0]
        if isinstance(span := override.value(), IntervalSweep):
            total = (span.start or 0) + (span.end or 0)
            return f"{key}={total // 2 if isinstance(total, int) else total / 2}"
        return f"{key}={next(iter(override.sweep_string_iterator()), '')}" if override.is_range_sweep() else word

    words = list(map(middle, merged(spec.params, spec.words)))
    listed = [word for word in words if parse(word).is_sweep_override()]
    trials = expand([], [], listed, spec.catalogue)
    return [expand([], spec.lines, merged(words, trial), spec.catalogue) for trial in trials]


def identity(spec: Spec) -> dict[str, Any]:
    """What decides the sequence of trials. A search may be resumed with more of them."""
    sweeper = value_at(spec.config, "hydra.sweeper")
    words = sorted(merged(spec.params, spec.words))
    return {"words": words, "options": spec.options.minimize, **{key: sweeper[key] for key in ("sampler", "n_jobs")}}


class Search:
    def __init__(self, spec: Spec, planner: Planner, driver: Driver) -> None:
        self.spec, self.planner, self.driver = spec, planner, driver
        self.cost = spec.options.minimize or "solve_seconds"
        self.keys, self.words = searched_keys(spec), merged(spec.params, spec.words)
        self.best: dict[str, Any] | None = None
        options = driver.config.hydra.sweeper
        if getattr(options.direction, "name", options.direction) != "minimize":
            raise InputError("a search minimizes a cost: leave hydra.sweeper.direction at minimize")
        if options.storage:  # that of Optuna 2, which the sweeper needs, fails under MLflow's SQLAlchemy 2
            raise InputError("hydra.sweeper.storage is not supported: the sweep keeps the trials, for resume=true")
        if min(options.n_trials, options.n_jobs) < 1:
            raise InputError("hydra.sweeper.n_trials and hydra.sweeper.n_jobs must be at least 1")
        if options.sampler.get("seed", 0) is None:  # a resumed search then proposes the same trials again
            options.sampler.seed = value_at(spec.config, "seed")
        self.trials = options.n_trials
        if options.sampler._target_.endswith("GridSampler"):
            random.seed(value_at(spec.config, "seed"))  # it has no seed of its own
            axes = [axis for axis in map(parse, self.words) if axis.is_discrete_sweep()]
            self.trials = min(self.trials, prod(len(list(axis.sweep_iterator())) for axis in axes))
        options.params = None
        driver.sweep.search = {"minimize": self.cost, "best": None}
        with _optuna_quietly():
            sweeper: Any = Plugins.instance().instantiate_sweeper(
                hydra_context=context(), task_function=print, config=driver.config
            )
        sweeper.sweeper.launcher, self.sweeper = self, sweeper

    def run(self) -> None:
        try:
            with _optuna_quietly():
                self.sweeper.sweep(self.words)
        except _Stopped:
            pass
        if not self.best:  # Optuna names a winner even among failures
            (self.driver.folder / BEST).unlink(missing_ok=True)

    def launch(self, trials: Sequence[Sequence[str]], initial_job_idx: int) -> list[JobReturn]:
        """A trial costs the sum over its jobs, and infinitely much unless each of them is optimal."""
        batches = {}
        for number, trial in enumerate(trials, initial_job_idx):
            words = normalize(trial, self.spec.catalogue)
            self._notice(map(key_of, words))
            batches[number] = self.planner.tasks(expand([], self.spec.lines, words, self.spec.catalogue), number)
        runs = self.driver.run([task for tasks in batches.values() for task in tasks])
        returns = []
        for number, tasks in batches.items():
            optimal = [run for run in runs if run.job and run.job["trial"] == number and run.status == "optimal"]
            value = sum(getattr(run, self.cost) for run in optimal) if len(optimal) == len(tasks) else inf
            if value < (self.best["value"] if self.best else inf):
                varied = {key: item for key, item in tasks[0].job.varied.items() if key in self.keys}
                self.best = {"trial": number, "value": value, "varied": varied}
            returns.append(JobReturn(status=JobStatus.COMPLETED, _return_value=value))
        self.driver.sweep.search = {"minimize": self.cost, "best": self.best}
        self.driver.sweep.save()
        if self.driver.stopped:
            raise _Stopped
        return returns

    def _notice(self, keys: Iterable[str]) -> None:
        """The keys of a `custom_search_space` show only in its trials."""
        known = {*self.keys, *map(key_of, self.words)}
        self.keys += [key for key in keys if key not in known]
        self.planner.varies = self.driver.sweep.varies = list(dict.fromkeys([*self.keys, *self.planner.varies]))


@contextmanager
def _optuna_quietly() -> Iterator[None]:
    """Without its chatter, and with what it refuses as bad input."""
    logging.disable(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except (ValueError, NotImplementedError, HydraException) as error:
        raise InputError(f"Optuna refuses the search: {' '.join(str(error).split())}") from None
    finally:
        logging.disable(logging.NOTSET)
