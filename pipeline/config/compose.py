"""Hydra's composition, with plain settings as its result.

Settings are a nested dict. Each group that was named holds its choice under `_name_`; any other is absent or holds only
the options that the user set.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any, cast

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_repository import CachingConfigRepository
from hydra._internal.defaults_list import create_defaults_list
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.catalogue import CONF, GROUPS, Catalogue, suggest
from pipeline.contracts.errors import InputError

Settings = dict[str, Any]

FRAME_KEYS = ("hydra", "tracking", "resume", "sweep")
"""These say where and how a run is launched, not what it computes, so they are not among its settings."""
SWEEP_ONLY = re.compile(r"(resume|study|sweep|hydra[./](sweep|sweeper|launcher))\b")
HONOURED = re.compile(r"hydra\.(run\.dir|sweep\.dir|job\.(name|chdir))|hydra[./](launcher|sweeper)\b.*")


def compose(overrides: Sequence[str], catalogue: Catalogue) -> Settings:
    """The settings of one run. Hydra's global state is left alone, so this works inside a user's own Hydra app."""
    words = normalize(overrides, catalogue)
    require_single(words)
    return Composer(catalogue).settings(words)


class Composer:
    """Composes as Hydra does, but without Hydra's own settings, which are most of its cost, and reading the files once
    for each combination of choices."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.loader = loader(catalogue)
        self._is_group = cache(self.loader.repository.group_exists)
        self._chosen = cache(self._choose)

    def settings(self, words: Sequence[str]) -> Settings:
        """`words` are normalized overrides."""
        words = [word for word in words if not parse(word).is_hydra_override()]
        choices = tuple(word for word in words if self._is_choice(parse(word)))
        with hydra_errors():
            self.loader.validate_sweep_overrides_legal(list(map(parse, words)), RunMode.RUN, from_shell=False)
            content, names = self._chosen(choices)
            config = OmegaConf.create(content)
            OmegaConf.set_struct(config, True)
            self.loader._apply_overrides_to_config([parse(word) for word in words if word not in choices], config)
        return to_settings(config, names)

    def _is_choice(self, override: Override) -> bool:
        return self._is_group(override.key_or_group) and not isinstance(override.value(), dict)

    def _choose(self, choices: tuple[str, ...]) -> tuple[Settings, dict[str, str | None]]:
        files = CachingConfigRepository(self.loader.repository)
        # A study may choose a launcher or a sweeper, so it needs Hydra's groups to exist.
        with_hydra = any(key_of(word) == "study" for word in choices)
        found = create_defaults_list(files, "config", list(map(parse, choices)), with_hydra, skip_missing=False)
        own = [default for default in found.defaults if not str(default.config_path).startswith("hydra/")]
        content = cast(Settings, OmegaConf.to_container(self.loader._compose_config_from_defaults_list(own, files)))
        content.pop("hydra", None)
        return content, dict(found.overrides.known_choices)


def configuration(words: Sequence[str], catalogue: Catalogue) -> DictConfig:
    """Hydra's whole configuration, with its own settings under `hydra`, from normalized overrides."""
    for word in words:
        if parse(word).is_hydra_override() and not HONOURED.fullmatch(key_of(word)):
            raise InputError(
                f"{key_of(word)} has no effect here. "
                "Of Hydra's own keys these do: hydra.run.dir, hydra.sweep.dir, and the launcher's and the sweeper's."
            )
    with hydra_errors():
        config = loader(catalogue).load_configuration("config", list(words), RunMode.RUN, from_shell=False)
    if config.hydra.job.chdir:
        raise InputError("hydra.job.chdir=true is not supported: a run stays in the folder that it was started in")
    return config


def require_single(words: Sequence[str]) -> None:
    """Refuse what has a meaning only in a sweep."""
    for word in words:
        if parse(word).is_sweep_override():
            raise InputError(f"{word.lstrip('+')} has several values: add -m to sweep over them, or quote a single one")
        if SWEEP_ONLY.match(key_of(word)) and word not in ("resume=false", "study=null"):
            raise InputError(f"{word} applies to sweeps: run `python -m pipeline -m ...`")


def key_of(word: str) -> str:
    return word.lstrip("+~").partition("=")[0]


def is_frame_key(word: str) -> bool:
    return re.split("[./]", key_of(word))[0] in FRAME_KEYS


@lru_cache(maxsize=4096)
def parse(word: str) -> Override:
    return OverridesParser.create().parse_overrides([word])[0]


def quote(text: str) -> str:
    """`text` as one string in Hydra's grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda match: 2 * match[1] + ("\\'" if match[2] else ""), text) + "'"


def value_at(config: DictConfig, key: str) -> Any:
    """One key of a configuration, resolved and plain."""
    with hydra_errors():
        value = OmegaConf.select(config, key, throw_on_missing=True)
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def normalize(overrides: Sequence[str], catalogue: Catalogue) -> list[str]:
    """The user's overrides as Hydra should get them.

    An option such as `stop.tol=1e-6` is forced in, so that it may precede the choice of its group; it is checked
    against the choice later. A value outside Hydra's grammar, such as a path with brackets or accents, is quoted.
    """
    return [_normalize(override, catalogue) for override in overrides]


def loader(catalogue: Catalogue) -> ConfigLoaderImpl:
    if not OmegaConf.has_resolver("now"):
        setup_globals()
    search_path = create_config_search_path(str(CONF))
    for folder in catalogue.folders[1:]:
        search_path.prepend("plugins", f"file://{folder}", anchor=SearchPathQuery(provider="schema"))
    return ConfigLoaderImpl(search_path)


def to_settings(config: DictConfig, choices: Mapping[str, str | None]) -> Settings:
    """Plain settings from a composed config and Hydra's `runtime.choices`."""
    with hydra_errors():
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key not in FRAME_KEYS])
        settings = cast(Settings, OmegaConf.to_container(own, resolve=True, throw_on_missing=True))
    for group in GROUPS:
        if choices.get(group):
            settings[group] = {"_name_": choices[group], **settings.get(group, {})}
    return settings


@contextmanager
def hydra_errors() -> Iterator[None]:
    """Restate what Hydra refuses as one `InputError`."""
    try:
        yield
    except MissingConfigException as error:
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        raise InputError(f"{group}={name} is not a choice. {suggest(name, error.options or [])}") from None
    except (HydraException, OmegaConfBaseException) as error:
        raise InputError(_restate(str(error))) from None
    except yaml.YAMLError as error:
        raise InputError(f"a config file is not valid YAML: {' '.join(str(error).split())}") from None


def _restate(message: str) -> str:
    if unknown := re.match(r"Could not override '([^']+)'", message):
        common = cast(Settings, OmegaConf.to_container(OmegaConf.load(CONF / "config.yaml")))
        section = unknown[1].rpartition(".")[0]
        if isinstance(common.get(section), dict):
            keys = [f"{section}.{key}" for key in common[section]]
        else:
            keys = [*GROUPS, *(key for key in common if key not in ("defaults", "hydra"))]
        return f"{unknown[1]} is not a setting. {suggest(unknown[1], keys)}"
    if missing := re.search(r"Missing mandatory value.*full_key: (\S+)", message, re.DOTALL):
        return f"{missing[1]} must be given"
    return " ".join(message.split("\n\n")[0].split())


def _normalize(override: str, catalogue: Catalogue) -> str:
    if not isinstance(override, str) or not ("=" in override or override.startswith("~")):
        raise InputError(f"{override!r} is not an override: write key=value, as in precond=schur")
    key, _, value = override.partition("=")
    if not _parses(override) or (key == "tracking.uri" and re.match(r"[\w+]+://", value)):
        override = f"{key}={quote(value)}"
        if not _parses(override):
            raise InputError(f"cannot read the override {key}={value}")
    group, dot, _ = key.lstrip("+").partition(".")
    if group in GROUPS and not dot and re.fullmatch(r"[\w,.-]*", value) and value != "null":
        for name in value.split(","):
            catalogue.settings(group, name)
    return f"++{override.lstrip('+')}" if dot and group in GROUPS else override


def _parses(override: str) -> bool:
    try:
        parse(override)
    except HydraException:
        return False
    return True
