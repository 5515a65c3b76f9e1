"""Hydra's composition, with plain settings as its result.

Settings are a nested dict. Each group that was named holds its choice under `_name_`; any other is absent or holds only
the options that the user set.
"""

import copy
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from pipeline.config.catalogue import CONF, GROUPS, Catalogue
from pipeline.config.direct import direct_settings
from pipeline.config.files import read_yaml
from pipeline.config.overrides import FRAME_KEYS, as_typed, is_frame_key, key_of, normalize, parse, require_single
from pipeline.config.refusals import hydra_errors
from pipeline.config.source import Reading, initialized
from pipeline.contracts.errors import InputError

Settings = dict[str, Any]
REMEMBERED = 128
PLAIN_KEYS = ("tol", "max_iter", "time_limit", "presolve", "scaling", "seed", "threads", "pictures", "resume")


def compose(overrides: Sequence[str], catalogue: Catalogue) -> Settings:
    """The settings of one run that writes nothing."""
    words = normalize(overrides, catalogue)
    require_single(words)
    words, held, catalogue = _without_objects(words, catalogue)
    settings = direct_settings(words, catalogue) or copy.deepcopy(_composition(tuple(words), catalogue).constant)
    return (settings or to_settings(configuration(words, catalogue))) | held


def configuration(words: Sequence[str], catalogue: Catalogue) -> DictConfig:
    """Hydra's whole configuration, unresolved, from normalized overrides with one value each."""
    others, held, catalogue = _without_objects(words, catalogue)
    config = copy.deepcopy(_composition(tuple(others), catalogue).config)
    config.hydra.runtime.cwd = literal(Path.cwd())
    if held:
        adopt(config, held, words)
    return config


def adopt(config: DictConfig, settings: Settings, words: Sequence[str]) -> None:
    """Write into a config settings that Hydra did not compose, and the overrides that stand for them."""
    with open_dict(config):
        for key, value in settings.items():
            config[key] = _escaped(value)
    describe(config, words)


def _without_objects(words: Sequence[str], catalogue: Catalogue) -> tuple[list[str], Settings, Catalogue]:
    """What is left for Hydra, the settings of the groups that have an object, and the catalogue of files alone."""
    if not catalogue.objects:
        return list(words), {}, catalogue
    named = {key_of(word): catalogue.objects.get(str(parse(word).value())) for word in words if key_of(word) in GROUPS}
    held = {group: own for group, own in named.items() if own}
    settings = {group: dict(own.settings) for group, own in held.items()}
    for word in words:
        group, _, option = key_of(word).partition(".")
        if group in held and option:
            if not isinstance(held[group].value, type):
                raise InputError(f"{as_typed(word)} has no effect: {group} is an instance, which has its own options")
            settings[group][option] = parse(word).value()
    others = [word for word in words if key_of(word).partition(".")[0] not in held]
    return others, settings, replace(catalogue, objects={})


@dataclass
class Composition:
    config: DictConfig
    reading: Reading

    @cached_property
    def constant(self) -> Settings | None:
        """The settings, unless they hold an interpolation: that may read the clock or the environment."""
        return None if "${" in str(OmegaConf.to_container(_own(self.config))) else to_settings(self.config)


_compositions: dict[tuple[tuple[str, ...], Catalogue], Composition] = {}


def _composition(words: tuple[str, ...], catalogue: Catalogue) -> Composition:
    """Hydra takes a tenth of a second, so its result stands until a file that it looked for changes."""
    known = _compositions.pop((words, catalogue), None)
    if not (known and known.reading.is_current):
        known = _derived(words, catalogue) or _composed(words, catalogue)
        if not known.reading.is_complete or known.config.hydra.job.env_copy:
            return known
        for oldest in list(_compositions)[:-REMEMBERED]:
            _compositions.pop(oldest, None)
    _compositions[words, catalogue] = known
    return known


def _composed(words: Sequence[str], catalogue: Catalogue) -> Composition:
    with hydra_errors(), initialized(catalogue) as reading:
        config = hydra.compose(catalogue.config_name, list(words), return_hydra_config=True)
        _complete(config, words)
    return Composition(config, reading)


def _derived(words: Sequence[str], catalogue: Catalogue) -> Composition | None:
    """Hydra sets plain values last, so they can be set on what the other overrides compose. None leaves all to it."""
    plain = [word for word in words if _is_plain(word, catalogue)]
    others = tuple(word for word in words if word not in plain)
    sections = {re.split("[./@]", key_of(word))[0] for word in others if word.partition("=")[0] not in GROUPS}
    if not plain or any(key_of(word).partition(".")[0] in sections - {"study"} for word in plain):  # order matters
        return None
    try:
        base = _composition(others, catalogue)
        config = copy.deepcopy(base.config)
        for word in plain:
            OmegaConf.update(config, key_of(word), parse(word).value(), force_add=word.startswith("++"))
    except (InputError, OmegaConfBaseException):
        return None
    describe(config, words)
    return Composition(config, base.reading)


def _is_plain(word: str, catalogue: Catalogue) -> bool:
    """Whether it sets a value, and names no config file."""
    key = key_of(word)
    is_read_early = key.startswith(("hydra", "study.options"))
    if not re.match(r"(\+\+)?\w+(\.\w+)*=", word) or is_read_early or isinstance(parse(word).value(), dict):
        return False
    return "." in key or (key in PLAIN_KEYS and not catalogue.files(key))


def _complete(config: DictConfig, words: Sequence[str]) -> None:
    """Name each group's choice, and give our defaults to a primary config that lacks them."""
    with open_dict(config):
        for key, default in read_yaml(CONF / "config.yaml").items():
            if key not in ("defaults", "hydra") and key not in config.keys():  # noqa: SIM118 (`in` would resolve it)
                config[key] = default
            elif isinstance(default, dict) and key != "hydra" and OmegaConf.is_dict(config[key]):
                config[key].update({name: default[name] for name in default.keys() - config[key].keys()})
        for group in GROUPS:
            if name := config.hydra.runtime.choices.get(group):
                config[group] = OmegaConf.merge({"_name_": name}, config.get(group) or {})
                # A study's options for one choice, which must not pass to another that the user names.
                for option, value in OmegaConf.select(config, f"study.options.{group}.{name}", default={}).items():
                    if f"{group}.{option}" not in map(key_of, words):
                        config[group][option] = value
    describe(config, words)


def describe(config: DictConfig, words: Sequence[str]) -> None:
    """Have Hydra's account of the overrides show them as they were typed. A folder is not named by the frame's keys."""
    job, own = config.hydra.job, [as_typed(word) for word in words if not key_of(word).startswith("hydra")]
    form = job.config.override_dirname
    named = sorted(word for word in own if not is_frame_key(word) and key_of(word) not in form.exclude_keys)
    config.hydra.overrides.task = list(map(literal, own))
    job.override_dirname = literal(form.item_sep.join(named).replace("=", form.kv_sep))


def literal(text: object) -> str:
    """As a value that OmegaConf will not read as an interpolation."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", str(text))


def _escaped(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _escaped(part) for key, part in value.items()}
    if isinstance(value, list):
        return list(map(_escaped, value))
    return literal(value) if isinstance(value, str | Path) else value


@contextmanager
def current(config: DictConfig) -> Iterator[None]:
    """What `${hydra:...}` and `HydraConfig.get()` read, for a while."""
    state = HydraConfig.instance()
    earlier, was_readonly = state.cfg, OmegaConf.is_readonly(config.hydra)
    state.set_config(config)
    try:
        yield
    finally:
        state.cfg = earlier
        OmegaConf.set_readonly(config.hydra, was_readonly)


def value_at(config: DictConfig, key: str) -> Any:
    """One key of a configuration, resolved and plain."""
    *sections, last = key.split(".")
    with hydra_errors():
        section = OmegaConf.select(config, ".".join(sections))
        is_plain = OmegaConf.is_dict(section) and not (
            last in list(section) and OmegaConf.is_interpolation(section, last)
        )
        if is_plain and "${" not in str(OmegaConf.select(section, last)):  # skip `current`, which copies
            return _plain(config, key)
        with current(config):
            return _plain(config, key)


def _plain(config: DictConfig, key: str) -> Any:
    value = OmegaConf.select(config, key, throw_on_missing=True)
    return (
        OmegaConf.to_container(value, resolve=True, throw_on_missing=True, enum_to_str=True)
        if OmegaConf.is_config(value)
        else value
    )


def to_settings(config: DictConfig) -> Settings:
    with hydra_errors():
        plain = cast(Settings, OmegaConf.to_container(_own(config), throw_on_missing=True))
    plain |= {key: value_at(config, key) for key, value in plain.items() if "${" in str(value)}
    plain.pop("study", None)  # a preset's own keys have done their work once the others are resolved
    return plain


def _own(config: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(config, [str(key) for key in config if key not in FRAME_KEYS])
