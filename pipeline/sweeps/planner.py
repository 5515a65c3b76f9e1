"""Each job's settings, name and key, found before anything is solved."""

import os
import pickle
import zlib
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import Any

from omegaconf import DictConfig, OmegaConf

from pipeline.config.compose import Settings, configuration, literal, to_settings, value_at
from pipeline.config.overrides import as_typed, key_of, parse
from pipeline.config.pairing import Pairing
from pipeline.config.peering import named_peer
from pipeline.config.plan import chosen_problem, common_options, plan
from pipeline.contracts import InputError, PairingError
from pipeline.records import Job
from pipeline.records.run import spell
from pipeline.runs.folder import EARLIER
from pipeline.runs.launch import Tracking, disclose
from pipeline.runs.provenance import digest, file_digests
from pipeline.sweeps.grid import require_few
from pipeline.sweeps.names import job_names
from pipeline.sweeps.spec import Spec, SweepOptions, whole_sweep
from pipeline.tracking.store import Store

LONGEST_NAME = 240
"""Bytes, of a folder's name."""


@dataclass
class PlannedJob:
    job: Job
    overrides: list[str]
    settings: Settings
    config: str
    """Hydra's, packed for the worker."""
    options: SweepOptions
    tracking: Tracking
    store: Store | None
    refusal: InputError | None
    """Why it cannot run, if that is known already."""


class Planner:
    def __init__(self, spec: Spec, code: str, varies: Sequence[str]) -> None:
        self.spec, self.code, self.varies = spec, code, varies
        self._seen: Counter[str] = Counter()
        self._subdirs: set[PurePath] = set()
        self._above: set[PurePath] = set()

    def plan(
        self, jobs: Sequence[list[str]], trial: int | None = None, labels: Sequence[dict[str, str]] = ()
    ) -> list[PlannedJob]:
        """Numbered on from the last call. Each job runs once before any is repeated, so drift affects all alike."""
        typed = ({key: value for key, value in typed_values(words).items() if key in self.varies} for words in jobs)
        values = labels or list(typed)
        names = [", ".join(own.values()) for own in labels] or job_names(short_values(values))
        waiting, planned, repeat = list(zip(jobs, values, names, strict=True)), list[PlannedJob](), 0
        while waiting:
            latest = [self._planned(words, Job(0, name, "", varied, repeat, trial)) for words, varied, name in waiting]
            require_few(sum(own.options.repeats for own in latest))
            planned, repeat = planned + latest, repeat + 1
            waiting = [job for job, own in zip(waiting, latest, strict=True) if own.options.repeats > repeat]
        return planned

    def _planned(self, words: list[str], job: Job) -> PlannedJob:
        spec, job.number = self.spec, self._seen.total()
        config = self._configuration(words, job)
        tracking, options, store = Tracking.of(config), SweepOptions.of(config), spec.store
        if store and tracking.experiment != spec.tracking.experiment:
            store = replace(store, experiment=Store.at(store.uri, tracking.experiment).experiment)
        disclose(config, store)
        settings, identity, refusal = self._resolved(to_settings(config))
        job.key = digest([identity, self._seen[identity]])
        self._seen[identity] += 1
        label = [job.name] * bool(job.name) + [f"repeat={job.repeat}"] * (options.repeats > 1)
        job.name = " ".join(label) or f"job {job.number}"
        packed = b64encode(zlib.compress(pickle.dumps(config), 1)).decode()
        return PlannedJob(job, list(map(as_typed, words)), settings, packed, options, tracking, store, refusal)

    def _configuration(self, words: list[str], job: Job) -> DictConfig:
        spec = self.spec
        config = configuration([*spec.frame, *words], spec.catalogue)
        for key in (key for key, value in whole_sweep(config).items() if value != spec.whole[key]):
            raise InputError(f"{key} holds for the whole sweep, but {' '.join(map(as_typed, words))} has its own")
        OmegaConf.copy_cache(spec.config, config)  # one ${now:...} for all
        hydra = config.hydra
        hydra.mode, hydra.job.num, hydra.job.id = spec.config.hydra.mode, job.number, str(job.number)
        hydra.sweep.dir = literal(spec.folder)
        job.subdir = self._subdir(str(value_at(config, "hydra.sweep.subdir")), job.number)
        hydra.runtime.output_dir = literal(spec.folder / (job.subdir or str(job.number)))
        return config

    def _subdir(self, wanted: str, number: int) -> str | None:
        """A name that is taken, as by an earlier repeat, gets the job's number added."""
        path = PurePath(wanted) if PurePath(wanted).parts else PurePath(str(number))
        if path in self._subdirs or path in self._above:
            path = path.with_name(f"{path.name}_{number}")
        is_inside = not path.is_absolute() and ".." not in path.parts and path.parts[0] not in (EARLIER, "report")
        if not is_inside or not self._subdirs.isdisjoint([path, *path.parents]):
            raise InputError(f"hydra.sweep.subdir gives {wanted}, which is no folder of its own inside the sweep's")
        if any(len(os.fsencode(part)) > LONGEST_NAME for part in path.parts):
            raise InputError(f"hydra.sweep.subdir gives a name that is too long: {wanted}")
        self._subdirs.add(path)
        self._above.update(path.parents)
        return None if str(path) == str(number) else str(path)

    def _resolved(self, settings: Settings) -> tuple[Settings, str, InputError | None]:
        """A problem that must be read to be known has its choices resolved by the worker, where reading is safe."""
        catalogue, inputs, refusal = self.spec.catalogue, {}, None
        with suppress(Exception):  # a plugin's own failure recurs in the worker, which records it
            try:
                common_options(settings)
                problem = chosen_problem(settings, catalogue)
                inputs = file_digests(problem.inputs())
                if peer := named_peer(settings, catalogue):
                    inputs["peer"] = str(peer.version())  # a job that lacked the package is another computation
                if problem.outline() is None:
                    Pairing(settings, (), catalogue)  # checks the options
                else:
                    settings = plan(settings, catalogue).settings
            except InputError as error:
                refusal = error.with_traceback(None)
        return settings, digest([settings, inputs, self.code]), refusal


def unpacked(config: str) -> DictConfig:
    return pickle.loads(zlib.decompress(b64decode(config)))


def varying(jobs: Sequence[list[str]]) -> list[str]:
    values = [typed_values(words) for words in jobs]
    keys = dict.fromkeys(key for job in values for key in job)
    return [key for key in keys if len({repr(job.get(key, ...)) for job in values}) > 1]


def require_runnable(planned: Sequence[PlannedJob]) -> None:
    """A mistake that leaves nothing to run is bad input, not a table of failures."""
    if all(own.refusal for own in planned):
        for own in planned:
            if own.refusal and not isinstance(own.refusal, PairingError):
                raise own.refusal


def typed_values(words: Sequence[str]) -> dict[str, Any]:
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
