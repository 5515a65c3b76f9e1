"""Hydra's composition, with plain settings as its result.

Settings are a nested dict. Each group that was named holds its choice under `_name_`; any other is absent or holds only
the options that the user set.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.catalogue import CONF, GROUPS, Catalogue, suggest
from pipeline.contracts.errors import InputError

Settings = dict[str, Any]


def compose(overrides: Sequence[str], catalogue: Catalogue) -> Settings:
    """The settings of one run. Hydra's global state is left alone, so this works inside a user's own Hydra app."""
    words = normalize(overrides, catalogue)
    with hydra_errors():
        config = loader(catalogue).load_configuration("config", words, RunMode.RUN, from_shell=False)
    return to_settings(config, config.hydra.runtime.choices)


def normalize(overrides: Sequence[str], catalogue: Catalogue) -> list[str]:
    """The user's overrides as Hydra should get them.

    An option such as `stop.tol=1e-6` is forced in, so that it may precede the choice of its group; it is checked
    against the choice later. A value outside Hydra's grammar, such as a path with brackets or accents, is quoted.
    """
    return [_normalize(override, catalogue) for override in overrides]


def loader(catalogue: Catalogue) -> ConfigLoaderImpl:
    search_path = create_config_search_path(str(CONF))
    for folder in catalogue.folders[1:]:
        search_path.append("plugins", f"file://{folder}")
    return ConfigLoaderImpl(search_path)


def to_settings(config: DictConfig, choices: Mapping[str, str | None]) -> Settings:
    """Plain settings from a composed config and Hydra's `runtime.choices`."""
    with hydra_errors():
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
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
    if not _parses(override):
        escaped = re.sub(r"(\\*)('|$)", lambda match: 2 * match[1] + ("\\'" if match[2] else ""), value)
        override = f"{key}='{escaped}'"
        if not _parses(override):
            raise InputError(f"cannot read the override {key}={value}")
    group, dot, _ = key.lstrip("+").partition(".")
    if group in GROUPS and not dot and re.fullmatch(r"[\w,.-]*", value) and value != "null":
        for name in value.split(","):
            catalogue.settings(group, name)
    return f"++{override.lstrip('+')}" if dot and group in GROUPS else override


@lru_cache(maxsize=1024)
def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return False
    return True
