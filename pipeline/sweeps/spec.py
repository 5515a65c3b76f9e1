"""What a `-m` command asks for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from omegaconf import DictConfig, OmegaConf

from pipeline.config.catalogue import Catalogue, suggest
from pipeline.config.compose import configuration, value_at
from pipeline.config.options import checked
from pipeline.config.overrides import is_frame_key, key_of, normalize, parse
from pipeline.contracts import InputError, Positive, PositiveCount
from pipeline.paths import expanded
from pipeline.tracking.store import Store, redact

STUDY_KEYS = ("study", "study.size", "study.data")
Cost = Literal[
    "solve_seconds", "inner_iterations", "operator_products", "outer_iterations", "preconditioner_applications"
]


@dataclass(frozen=True)
class SweepOptions:
    """`conf/config.yaml` holds their defaults and meanings."""

    jobs: list[str]
    repeats: PositiveCount
    timeout: Positive | None
    memory: Positive | None
    minimize: Cost | None


@dataclass
class Spec:
    config: DictConfig
    """Hydra's configuration, composed from the overrides that do not vary."""
    catalogue: Catalogue
    typed: list[str]
    """The command line, without credentials."""
    words: list[str]
    """Its overrides that reach the jobs, normalized."""
    params: list[str]
    """Those of `hydra.sweeper.params`."""
    lines: list[list[str]]
    """Those of each line of `sweep.jobs`."""
    options: SweepOptions
    resume: bool
    store: Store | None
    folder: Path
    fixed_folder: bool
    """Whether each launch of this command names the same folder."""
    searching: bool


def read_spec(overrides: Sequence[str], catalogue: Catalogue) -> Spec:
    words = normalize(overrides, catalogue)
    for word in words:
        if parse(word).is_sweep_override() and (is_frame_key(word) or key_of(word) in STUDY_KEYS):
            raise InputError(f"{key_of(word)} holds for the whole sweep, so it cannot have several values")
        if key_of(word) == "hydra.run.dir":
            raise InputError("hydra.run.dir is for a single run: a sweep has hydra.sweep.dir")
    config = configuration([word for word in words if not parse(word).is_sweep_override()], catalogue)
    _check_study(value_at(config, "study") or {})
    options = SweepOptions(**checked(SweepOptions, value_at(config, "sweep"), "sweep."))
    if not isinstance(resume := value_at(config, "resume"), bool):
        raise InputError(f"resume={resume} is not valid: it must be true or false")
    sweeper = config.hydra.sweeper._target_.rpartition(".")[2]
    if sweeper not in ("BasicSweeper", "OptunaSweeper"):
        raise InputError(f"{sweeper} is not supported: hydra/sweeper must be basic or optuna")
    if options.minimize and sweeper == "BasicSweeper":
        raise InputError("sweep.minimize applies to a search: add hydra/sweeper=optuna")
    if config.hydra.sweeper.get("max_batch_size"):
        raise InputError("hydra.sweeper.max_batch_size has no effect here: the launcher says how many jobs run at once")
    params = [f"{key}={_text(value)}" for key, value in (value_at(config, "hydra.sweeper.params") or {}).items()]
    folders = OmegaConf.to_container(config.hydra.sweep)
    return Spec(
        config,
        catalogue,
        typed=[redact(override) for override in overrides],
        words=[word for word in words if not is_frame_key(word)],
        params=_of_jobs(params, catalogue),
        lines=[_of_jobs(re.split(r"\s+(?=~[\w./]+|\+*[\w./]+=)", line.strip()), catalogue) for line in options.jobs],
        options=options,
        resume=resume,
        store=Store.from_settings(value_at(config, "tracking")),
        folder=expanded(str(value_at(config, "hydra.sweep.dir"))).absolute(),
        fixed_folder="${now:" not in str(folders),
        searching=sweeper == "OptunaSweeper",
    )


def _check_study(study: dict[str, Any]) -> None:
    """A preset may offer `study.sizes` to choose from, and may need the folder `study.data`."""
    if "sizes" in study and (size := str(study.get("size"))) not in study["sizes"]:
        raise InputError(f"study.size={size} is not valid. {suggest(size, study['sizes'])}")
    if "data" in study and not study["data"]:
        raise InputError("this study reads model files: give their folder as study.data=DIR, or set PIPELINE_DATA")
    if "data" in study and not expanded(str(study["data"])).is_dir():
        raise InputError(f"there is no folder {study['data']}, which study.data or PIPELINE_DATA names")


def _text(value: object) -> str:
    return "null" if value is None else str(value)


def _of_jobs(overrides: Sequence[str], catalogue: Catalogue) -> list[str]:
    for word in overrides:
        if is_frame_key(word):
            raise InputError(f"{key_of(word)} holds for the whole sweep, so a job cannot set it")
    return normalize(overrides, catalogue)
