"""What a `-m` command asks for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from pathlib import Path
from typing import Any, Literal, cast

from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from pipeline.config.catalogue import GROUPS, Catalogue, suggest
from pipeline.config.compose import configuration, describe, value_at
from pipeline.config.options import checked
from pipeline.config.overrides import is_frame_key, key_of, normalize, parse, split
from pipeline.contracts import InputError, Positive, PositiveCount
from pipeline.paths import expanded
from pipeline.runs.launch import Tracking, disclose
from pipeline.sweeps.grid import merged, values
from pipeline.sweeps.guesses import other_guesses, size_of_guesses
from pipeline.tracking.store import Store, redact

STUDY_KEYS = ("study", "study.size", "study.data", "study.guesses")
WHOLE = (
    "hydra.launcher",
    "hydra.sweeper",
    "hydra.sweep.dir",
    "resume",
    "sweep.minimize",
    "tracking.enabled",
    "tracking.uri",
    "tracking.artifacts",
)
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

    @staticmethod
    def of(config: DictConfig) -> "SweepOptions":
        return SweepOptions(**checked(SweepOptions, value_at(config, "sweep"), "sweep."))


@dataclass
class Spec:
    config: DictConfig
    """Hydra's, without credentials: of the overrides that do not vary, and the first of any experiments that do."""
    catalogue: Catalogue
    typed: list[str]
    """The command line, without credentials."""
    frame: list[str]
    """Its overrides of the frame's keys, normalized."""
    words: list[str]
    """The others."""
    whole: dict[str, Any]
    """What `whole_sweep` says of the config."""
    options: SweepOptions
    resume: bool
    tracking: Tracking
    store: Store | None
    folder: Path
    fixed_folder: bool
    """Whether each launch of this command names the same folder."""
    searching: bool

    def grids(self) -> Iterator[list[str]]:
        """For each experiment: a line of its `sweep.jobs` overrides its `params`, and the command line both.

        A study's jobs come first with its own guesses, and then again with each of the others.
        """
        for variant in _variants(self.words, self.catalogue):
            typed = merged(self.words, variant)
            config = configuration([*self.frame, *_fixed(typed)], self.catalogue)
            study = value_at(config, "study") or {}
            yield from self._grids(config, typed, study.get("once", ()))
            for words in other_guesses(study, set(map(key_of, typed))):
                guess = merged(of_jobs(words, self.catalogue), typed)
                resized = _fixed(merged(guess, size_of_guesses(study)))
                yield from self._grids(configuration([*self.frame, *resized], self.catalogue), guess)

    def _grids(self, config: DictConfig, words: list[str], more: Sequence[str] = ()) -> Iterator[list[str]]:
        for line in (*lines(config, self.catalogue), *(of_jobs(split(own), self.catalogue) for own in more)):
            yield merged(params(config, self.catalogue), line, words)


def first_configuration(words: Sequence[str], catalogue: Catalogue) -> DictConfig:
    return configuration(_fixed(merged(words, next(_variants(words, catalogue)))), catalogue)


def read_spec(overrides: Sequence[str], catalogue: Catalogue) -> Spec:
    words = normalize(overrides, catalogue)
    for word in words:
        if parse(word).is_sweep_override() and (is_frame_key(word) or key_of(word) in STUDY_KEYS):
            raise InputError(f"{key_of(word)} holds for the whole sweep, so it cannot have several values")
        if key_of(word) == "hydra.run.dir":
            raise InputError("hydra.run.dir is for a single run: a sweep has hydra.sweep.dir")
    config = first_configuration(words, catalogue)
    whole, config.hydra.mode, config.hydra.job.num = whole_sweep(config), RunMode.MULTIRUN, 0
    describe(config, words)
    _check_study(value_at(config, "study") or {})
    options = SweepOptions.of(config)
    if not isinstance(resume := value_at(config, "resume"), bool):
        raise InputError(f"resume={resume} is not valid: it must be true or false")
    sweeper = config.hydra.sweeper._target_.rpartition(".")[2]
    if sweeper not in ("BasicSweeper", "OptunaSweeper"):
        raise InputError(f"{sweeper} is not supported: hydra/sweeper must be basic or optuna")
    if options.minimize and sweeper == "BasicSweeper":
        raise InputError("sweep.minimize applies to a search: add hydra/sweeper=optuna")
    if config.hydra.sweeper.get("max_batch_size"):
        raise InputError("hydra.sweeper.max_batch_size has no effect here: the launcher says how many jobs run at once")
    store = (tracking := Tracking.of(config)).store()
    disclose(config, store)
    return Spec(
        config,
        catalogue,
        typed=[redact(override) for override in overrides],
        frame=[word for word in words if is_frame_key(word)],
        words=[word for word in words if not is_frame_key(word)],
        whole=whole,
        options=options,
        resume=resume,
        tracking=tracking,
        store=store,
        folder=expanded(str(value_at(config, "hydra.sweep.dir"))).absolute(),
        fixed_folder="${now:" not in str(whole["hydra.sweep.dir"]),
        searching=sweeper == "OptunaSweeper",
    )


def whole_sweep(config: DictConfig) -> dict[str, Any]:
    """The keys in which jobs cannot differ, as they are written."""
    plain = OmegaConf.to_container(config)
    found = {key: reduce(lambda node, name: (node or {}).get(name), key.split("."), cast(Any, plain)) for key in WHOLE}
    return found | {"hydra.sweeper": found["hydra.sweeper"] | {"params": None}}


def params(config: DictConfig, catalogue: Catalogue) -> list[str]:
    given = value_at(config, "hydra.sweeper.params")
    older = {key: _span(axis) for key, axis in (value_at(config, "hydra.sweeper.search_space") or {}).items()}
    return of_jobs([f"{key}={_text(value)}" for key, value in (given or older).items()], catalogue)


def lines(config: DictConfig, catalogue: Catalogue) -> list[list[str]]:
    """The overrides of each line of `sweep.jobs`, or one empty line."""
    texts = SweepOptions.of(config).jobs
    return [of_jobs(split(line), catalogue) for line in texts] or [[]]


def _fixed(words: Sequence[str]) -> list[str]:
    return [word for word in words if not parse(word).is_sweep_override()]


def _variants(words: Sequence[str], catalogue: Catalogue) -> Iterator[tuple[str, ...]]:
    """Each combination of the choices in the user's own groups, such as `+experiment=a,b`."""
    groups = (word for word in words if parse(word).is_sweep_override() and key_of(word) not in GROUPS)
    return product(*(values(word, catalogue) for word in groups if catalogue.files(parse(word).key_or_group)))


def _span(axis: dict[str, Any]) -> str:
    """An entry of the Optuna plugin's older `search_space`, which includes its end, as an override's value."""
    if axis["type"] == "categorical":
        return f"choice({','.join(map(_text, axis['choices']))})"
    low, high = (int(axis[end]) if axis["type"] == "int" else float(axis[end]) for end in ("low", "high"))
    if step := axis.get("step"):
        return f"range({low},{high + (1 if axis['type'] == 'int' else step / 2)},{step})"
    return f"tag(log,interval({low},{high}))" if axis.get("log") else f"interval({low},{high})"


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


def of_jobs(overrides: Sequence[str], catalogue: Catalogue) -> list[str]:
    for word in overrides:
        if is_frame_key(word):
            raise InputError(f"{key_of(word)} holds for the whole sweep, so a job cannot set it")
    return normalize(overrides, catalogue)
