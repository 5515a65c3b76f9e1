"""Each job's settings, name and key, found before anything is solved."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.config.catalogue import GROUPS, Catalogue
from pipeline.config.compose import Settings, composer
from pipeline.config.overrides import key_of, parse
from pipeline.config.pairing import Pairing
from pipeline.config.plan import chosen_problem, common_options, plan
from pipeline.contracts import InputError, PairingError
from pipeline.records import Job
from pipeline.records.run import spell
from pipeline.runs.provenance import digest, file_digests


@dataclass
class Task:
    job: Job
    overrides: list[str]
    settings: Settings
    refusal: InputError | None
    """Why it cannot run, if that is known already."""


class Planner:
    def __init__(self, catalogue: Catalogue, code: str, varies: Sequence[str], repeats: int) -> None:
        self.catalogue, self.code, self.varies, self.repeats = catalogue, code, varies, repeats
        self._composer = composer(catalogue)
        self._seen: Counter[str] = Counter()

    def tasks(self, jobs: Sequence[list[str]], trial: int | None = None) -> list[Task]:
        """Numbered on from the last call. Each job runs once before any is repeated, so drift affects all alike."""
        values = [{key: value for key, value in _values(words).items() if key in self.varies} for words in jobs]
        planned = [self._plan(words) for words in jobs]
        names = [" ".join(map("=".join, job.items())) for job in short_values(values)]
        tasks = []
        for repeat in range(self.repeats):
            for words, varied, name, (settings, identity, refusal) in zip(jobs, values, names, planned, strict=True):
                number, key = self._seen.total(), digest([identity, self._seen[identity]])
                self._seen[identity] += 1
                label = " ".join([name] * bool(name) + [f"repeat={repeat}"] * (self.repeats > 1)) or f"job {number}"
                job = Job(number, label, key, varied, repeat, trial)
                tasks.append(Task(job, [_as_typed(word) for word in words], settings, refusal))
        return tasks

    def _plan(self, words: list[str]) -> tuple[Settings, str, InputError | None]:
        """A problem that must be read to be known has its choices resolved by the worker, where reading is safe."""
        settings, inputs, refusal = self._composer.settings(words), {}, None
        with suppress(Exception):  # a plugin's own failure recurs in the worker, which records it
            try:
                common_options(settings)
                problem = chosen_problem(settings, self.catalogue)
                inputs = file_digests(problem.inputs())
                if problem.outline() is None:
                    Pairing(settings, (), self.catalogue)  # checks the options
                else:
                    settings = plan(settings, self.catalogue).settings
            except InputError as error:
                refusal = error.with_traceback(None)
        return settings, digest([settings, inputs, self.code]), refusal


def varying(jobs: Sequence[list[str]]) -> list[str]:
    values = [_values(words) for words in jobs]
    keys = dict.fromkeys(key for job in values for key in job)
    return [key for key in keys if len({repr(job.get(key, ...)) for job in values}) > 1]


def require_runnable(tasks: Sequence[Task]) -> None:
    """A mistake that leaves nothing to run is bad input, not a table of failures."""
    if all(task.refusal for task in tasks):
        for task in tasks:
            if task.refusal and not isinstance(task.refusal, PairingError):
                raise task.refusal


def _values(words: Sequence[str]) -> dict[str, Any]:
    return {key_of(word): parse(word).value() for word in words}


def short_values(jobs: Sequence[dict[str, Any]]) -> list[dict[str, str]]:
    """For names and tables: numbers to six digits, and paths without the folder that they share."""
    paths = [str(job["problem.path"]) for job in jobs if "problem.path" in job]
    shared = ""
    with suppress(ValueError):  # there are none, or some are absolute and some not
        shared = os.path.commonpath([Path(path).parent for path in paths]) + os.sep

    def short(key: str, value: Any) -> str:
        text = f"{value:.6g}" if isinstance(value, float) else spell(value)
        return text.removeprefix(shared) if key == "problem.path" else text

    return [{key: short(key, value) for key, value in job.items()} for job in jobs]


def _as_typed(word: str) -> str:
    return word.lstrip("+") if key_of(word).partition(".")[0] in GROUPS else word
