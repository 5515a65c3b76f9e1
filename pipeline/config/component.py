"""A built-in part as an object, to wrap or combine."""

from pathlib import Path
from typing import Any

from pipeline.config.catalogue import GROUPS, Catalogue, suggest
from pipeline.config.options import instantiate
from pipeline.contracts import InputError


def component(group: str, name: str, /, *, config_dir: str | Path | None = None, **options: Any) -> Any:
    """A new instance of a choice, with its defaults and checked options: `component("precond", "ichol", drop=0.01)`."""
    catalogue = Catalogue.of(config_dir)
    if group not in GROUPS:
        raise InputError(f"{group} is not a group. {suggest(str(group), GROUPS)}")
    return instantiate(group, catalogue.settings(group, str(name)) | options, catalogue)
