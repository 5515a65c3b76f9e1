"""The choices on offer: the YAML files of `conf/`, of installed plugin packages and of the user's folders."""

import difflib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from importlib import metadata, resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pipeline.config.files import read_yaml
from pipeline.contracts.errors import InputError
from pipeline.paths import expanded

if TYPE_CHECKING:
    from pipeline.config.objects import Held

CONF = Path(__file__).resolve().parents[2] / "conf"
SOLVER_GROUPS = ("method", "krylov", "system", "precond", "stop")
GROUPS = ("problem", *SOLVER_GROUPS, "peer")
ENTRY_POINTS = "pipeline.plugins"
FIRST_RELEASE = {
    "": "config",
    "problem": "banded file lasso logistic pde qpband sparco tomo tv",
    "method": "mehrotra neighbourhood path pdncg potential shortstep",
    "krylov": "bicgstab cg direct gmres minres ppcg sqmr",
    "system": "augmented condensed normal unreduced",
    "precond": "amg augmented_lagrangian band block coarse constraint huber ichol jacobi none schur splitting "
    "triangular",
    "stop": "auto forcing ipcg ipminres natural newton progress prqp residual schedule",
    "study": "constraint_qp gmres_banded ipcg_sparco ipcg_tomo ipminres_pde natural_netlib",
}


@dataclass(frozen=True)
class Catalogue:
    """It lists a group once, so each command or call makes its own."""

    config_dirs: tuple[Path, ...] = ()
    """The folders given by `--config-dir`. Each holds group folders, and the Python files that their YAML names."""
    config_path: Path | None = None
    """The one given by `--config-path`, whose files go before the built-in ones."""
    config_name: str = "config"
    objects: Mapping[str, "Held"] = field(default_factory=dict, compare=False, repr=False)
    """Those that a call from Python passed as choices, by their tokens."""
    _listed: dict[str, dict[str, Path]] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(
        cls, *folders: str | Path | None, config_path: str | Path | None = None, config_name: str = "config"
    ) -> Self:
        """The catalogue with these folders of the user's; None stands for no folder."""
        given = tuple(_existing(folder) for folder in folders if folder is not None)
        return cls(given, None if config_path is None else _existing(config_path), config_name)

    @classmethod
    def from_record(cls, environment: Mapping[str, Any]) -> Self:
        """Those of a record's folders that still exist."""
        path = environment.get("config_path")
        folders = (folder for folder in environment["config_dirs"] if Path(folder).is_dir())
        return cls.of(*folders, config_path=path if path and Path(path).is_dir() else None)

    def to_record(self) -> dict[str, Any]:
        path = str(self.config_path) if self.config_path else None
        return {"config_dirs": list(map(str, self.config_dirs)), "config_path": path, "config_name": self.config_name}

    def copying(self) -> Self:
        """For further solves: each gets its own copy of an instance that the user passed."""
        objects = {token: replace(held, is_copied=True) for token, held in self.objects.items()}
        return replace(self, objects=objects) if objects else self

    @property
    def user_folders(self) -> tuple[Path, ...]:
        return (self.config_path, *self.config_dirs) if self.config_path else self.config_dirs

    @property
    def folders(self) -> tuple[Path, ...]:
        """In Hydra's order: the first that has a file wins."""
        return (*filter(None, [self.config_path]), CONF, *_installed_folders(), *self.config_dirs)

    def files(self, group: str) -> dict[str, Path]:
        if group not in self._listed:
            self._listed[group] = _choices(group, *((folder, _names(folder, group)) for folder in self.folders))
        return self._listed[group]

    def settings(self, group: str, name: str) -> dict[str, Any]:
        """The defaults of one choice, with its name under `_name_`."""
        files = self.files(group)
        if name not in files:
            raise InputError(f"{group}={name} is not a choice. {suggest(name, files)}")
        if not isinstance(content := read_yaml(files[name]), dict):
            raise InputError(f"{files[name]} must hold keys and values")
        return {"_name_": name, **content}


def yields(group: str, name: str) -> bool:
    """Whether a user's file goes before this built-in one. It does where the user's may be the older of the two."""
    return name not in FIRST_RELEASE.get(group, "").split()


def suggest(word: str, valid: Iterable[str]) -> str:
    """A sentence or two that lead from a wrong word to the valid ones."""
    valid = list(valid)
    close = difflib.get_close_matches(word, valid, n=1)
    return (f"Did you mean {close[0]}? " if close else "") + f"Valid: {', '.join(valid) or 'none'}."


def _existing(folder: str | Path) -> Path:
    if not expanded(folder).is_dir():
        raise InputError(f"the config folder {folder} does not exist")
    return expanded(folder).resolve()


def _names(folder: Path, group: str) -> tuple[str, ...]:
    with suppress(OSError):
        return tuple(os.listdir(f"{folder}/{group}"))  # noqa: PTH208
    return ()


@lru_cache(maxsize=256)
def _choices(group: str, *listings: tuple[Path, tuple[str, ...]]) -> dict[str, Path]:
    files = [folder / group / name for folder, names in reversed(listings) for name in names]
    files.sort(key=lambda file: not (file.parent == CONF / group and yields(group, file.stem)))
    return dict(sorted({file.stem: file for file in files if file.suffix == ".yaml" and file.name[0] != "."}.items()))


@cache
def _installed_folders() -> tuple[Path, ...]:
    """An installed package registers itself by naming, in an entry point, a subpackage that holds group folders."""
    return tuple(Path(str(resources.files(entry.module))) for entry in metadata.entry_points(group=ENTRY_POINTS))
