"""The choices on offer: the YAML files of `conf/`, of installed plugin packages and of the user's folders."""

import copy
import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any, Self

import yaml
from omegaconf import OmegaConf

from pipeline.contracts.errors import InputError

CONF = Path(__file__).resolve().parents[2] / "conf"
SOLVER_GROUPS = ("method", "krylov", "system", "precond", "stop")
GROUPS = ("problem", *SOLVER_GROUPS)
ENTRY_POINTS = "pipeline.plugins"


@dataclass(frozen=True)
class Catalogue:
    user_folders: tuple[Path, ...] = ()
    """The folders given by `--config-dir`. Each holds group folders, and the Python files that their YAML names."""

    @classmethod
    def of(cls, *folders: str | Path | None) -> Self:
        """The catalogue with these folders of the user's; None stands for no folder."""
        given = [Path(folder) for folder in folders if folder is not None]
        for folder in given:
            if not folder.is_dir():
                raise InputError(f"the config folder {folder} does not exist")
        return cls(tuple(folder.resolve() for folder in given))

    @property
    def folders(self) -> tuple[Path, ...]:
        """In Hydra's order: the first that has a file wins."""
        return (CONF, *_installed_folders(), *self.user_folders)

    def files(self, group: str) -> dict[str, Path]:
        found = {path.stem: path for folder in reversed(self.folders) for path in (folder / group).glob("*.yaml")}
        return dict(sorted(found.items()))

    def settings(self, group: str, name: str) -> dict[str, Any]:
        """The defaults of one choice, with its name under `_name_`."""
        files = self.files(group)
        if name not in files:
            raise InputError(f"{group}={name} is not a choice. {suggest(name, files)}")
        return {"_name_": name, **copy.deepcopy(_read(files[name], files[name].stat().st_mtime_ns))}


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence or two that lead from a wrong word to the valid ones."""
    valid = list(valid)
    close = difflib.get_close_matches(word, valid, n=1)
    return (f"Did you mean {close[0]}? " if close else "") + f"Valid: {', '.join(valid) or 'none'}."


@lru_cache(maxsize=512)
def _read(path: Path, modified: int) -> Any:
    try:
        content = OmegaConf.to_container(OmegaConf.load(path))
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values")
    return content


@cache
def _installed_folders() -> tuple[Path, ...]:
    """An installed package registers itself by naming, in an entry point, a subpackage that holds group folders."""
    return tuple(Path(str(resources.files(entry.module))) for entry in metadata.entry_points(group=ENTRY_POINTS))
