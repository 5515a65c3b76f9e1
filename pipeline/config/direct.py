"""Settings without Hydra, for overrides that only name built-in choices and set plain values.

Hydra takes a tenth of a second to compose, which is a thousand times a tiny solve.
"""

from collections.abc import Sequence
from typing import Any

from pipeline.config.catalogue import CONF, GROUPS, Catalogue
from pipeline.config.files import read_yaml
from pipeline.config.overrides import FRAME_KEYS, key_of, parse


def direct_settings(words: Sequence[str], catalogue: Catalogue) -> dict[str, Any] | None:
    """What Hydra would make of these normalized overrides, or None if there is any doubt."""
    if catalogue.config_path or catalogue.config_name != "config":
        return None
    config = read_yaml(CONF / "config.yaml")
    settings = {key: value for key, value in config.items() if key not in ("defaults", *FRAME_KEYS)}
    choices = {group: name for entry in config["defaults"][1:] for group, name in entry.items() if group in GROUPS}
    named = {key_of(word): parse(word).value() for word in words if word.partition("=")[0] in GROUPS}
    for group, name in (choices | named).items():
        if name is None and group not in named:
            continue
        if catalogue.files(group).get(str(name)) != CONF / group / f"{name}.yaml":
            return None
        settings[group] = catalogue.settings(group, str(name))
    is_plain = all(_set(settings, word) for word in words if word.partition("=")[0] not in GROUPS)
    return settings if is_plain and "${" not in (text := str(settings)) and "???" not in text else None


def _set(settings: dict[str, Any], word: str) -> bool:
    section, _, key = word.partition("=")[0].rpartition(".")
    if is_option := section.startswith("++") and section[2:] in GROUPS:
        node = settings.setdefault(section[2:], {})
    else:
        node = settings.get(section) if section else settings
    if not isinstance(node, dict) or not (is_option or key in node) or not key.isidentifier():
        return False
    earlier, node[key] = node.get(key), parse(word).value()
    return not isinstance(earlier, dict) and not isinstance(node[key], dict)
