"""Hydra's composition, with plain settings as its result.

Settings are a nested dict. Each group that was named holds its choice under `_name_`; any other is absent or holds only
the options that the user set.
"""

import copy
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
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.catalogue import CONF, GROUPS, Catalogue, suggest
from pipeline.config.overrides import FRAME_KEYS, key_of, normalize, parse, require_single
from pipeline.contracts.errors import InputError

Settings = dict[str, Any]


def compose(overrides: Sequence[str], catalogue: Catalogue) -> Settings:
    """The settings of one run. Hydra's global state is left alone, so this works inside a user's own Hydra app."""
    words = normalize(overrides, catalogue)
    require_single(words)
    return composer(catalogue).settings(words)


class Composer:
    """Composes as Hydra does, in milliseconds instead of a fifth of a second. It leaves out Hydra's own settings, reads
    each file once, and turns to OmegaConf only for what plain dicts cannot do, such as interpolation."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._loader = loader(catalogue)
        self._files = CachingConfigRepository(self._loader.repository)
        self._contents: dict[tuple[str | None, str | None], Settings] = {}
        self._is_group = cache(self._files.group_exists)
        self._chosen = cache(self._choose)

    def settings(self, words: Sequence[str]) -> Settings:
        """`words` are normalized overrides, each with one value."""
        content, names, overrides = self._split(words)
        settings = copy.deepcopy(content)
        if all(_assign(settings, override) for override in overrides):
            settings = {key: value for key, value in settings.items() if key not in (*FRAME_KEYS, "study")}
            if not re.search(r"\$\{|\?\?\?", repr(settings)):
                return _named(settings, names)
        return to_settings(self.config(words), names)

    def config(self, words: Sequence[str]) -> DictConfig:
        """With the frame's keys too. Under `hydra` it has only what our own files set."""
        content, _, overrides = self._split(words)
        with hydra_errors():
            config = OmegaConf.create(content)
            OmegaConf.set_struct(config, True)
            self._loader._apply_overrides_to_config(overrides, config)
        return config

    def _split(self, words: Sequence[str]) -> tuple[Settings, dict[str, str | None], list[Override]]:
        """What the chosen files hold, the choices, and the overrides that are still to be applied."""
        choices = tuple(word for word in words if self._is_choice(parse(word)))
        with hydra_errors():
            return *self._chosen(choices), [parse(word) for word in words if word not in choices]

    def _is_choice(self, override: Override) -> bool:
        return self._is_group(override.key_or_group) and not isinstance(override.value(), dict)

    def _choose(self, choices: tuple[str, ...]) -> tuple[Settings, dict[str, str | None]]:
        # A study may choose a launcher or a sweeper, so it needs Hydra's groups to exist.
        with_hydra = any(key_of(word) == "study" for word in choices)
        found = create_defaults_list(self._files, "config", list(map(parse, choices)), with_hydra, skip_missing=False)
        content: Settings = {}
        for default in found.defaults:
            if not str(default.config_path).startswith("hydra/"):
                if (place := (default.config_path, default.package)) not in self._contents:
                    config = self._loader._compose_config_from_defaults_list([default], self._files)
                    self._contents[place] = cast(Settings, OmegaConf.to_container(config))
                content = _merged(content, self._contents[place])
        return content, dict(found.overrides.known_choices)


def composer(catalogue: Catalogue) -> Composer:
    """The same one until a file changes."""
    files = [CONF / "config.yaml", *(file for group in (*GROUPS, "study") for file in catalogue.files(group).values())]
    return _composer(catalogue, *((file, file.stat().st_mtime_ns) for file in files))


@lru_cache(maxsize=8)
def _composer(catalogue: Catalogue, *stamps: object) -> Composer:
    return Composer(catalogue)


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key, value), value) for key, value in new.items()}
    return old if new == "???" else new


def _assign(settings: Settings, override: Override) -> bool:
    """Apply an override that plainly sets a scalar. For any other, return False."""
    *sections, key = override.key_or_group.split(".")
    forced, value, node = override.is_force_add(), override.value(), settings
    for section in sections:
        node = node.setdefault(section, {}) if forced else node.get(section, {})
        if not isinstance(node, dict):
            return False
    if override.is_add() or override.is_delete() or override.package or isinstance(value, dict | list):
        return False
    known = forced or key in node
    node[key] = value
    return known


def configuration(words: Sequence[str], catalogue: Catalogue) -> DictConfig:
    """Hydra's whole configuration, with its own settings under `hydra`, from normalized overrides."""
    with hydra_errors():
        return loader(catalogue).load_configuration("config", list(words), RunMode.RUN, from_shell=False)


def value_at(config: DictConfig, key: str) -> Any:
    """One key of a configuration, resolved and plain."""
    with hydra_errors():
        value = OmegaConf.select(config, key, throw_on_missing=True)
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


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
    return _named(settings, choices)


def _named(settings: Settings, choices: Mapping[str, str | None]) -> Settings:
    settings.pop("study", None)  # a preset's own keys have done their work once the others are resolved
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
