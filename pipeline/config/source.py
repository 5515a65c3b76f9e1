"""The catalogue's folders on Hydra's search path, through its interfaces for plugins."""

import re
import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

import hydra
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from hydra.version import VersionBase
from omegaconf import OmegaConf
from packaging.version import Version

from pipeline.config.catalogue import CONF, Catalogue, yields
from pipeline.config.files import read_text, read_yaml, stamp

VERSION_BASE = "1.3"


@dataclass
class Reading:
    """What Hydra looked at in the catalogue's folders."""

    catalogue: Catalogue
    stamps: dict[str, Hashable] = field(default_factory=dict)
    sought: set[str] = field(default_factory=set)
    found: set[str] = field(default_factory=set)

    @property
    def is_complete(self) -> bool:
        """Whether no config of the user's came from elsewhere: from `hydra.searchpath`, or from Hydra's own store."""
        missed = (name for name in self.sought - self.found if not name.endswith("/None.yaml"))  # a group left null
        return all(name.startswith("hydra/") for name in missed)

    @property
    def is_current(self) -> bool:
        return all(stamp(path) == earlier for path, earlier in self.stamps.items())


_READING: ContextVar[Reading | None] = ContextVar("reading", default=None)
_TURN = threading.RLock()


@contextmanager
def searching(catalogue: Catalogue) -> Iterator[Reading]:
    """Hydra is uninitialized, and finds the catalogue once it is. A user's own Hydra app gets its state back."""
    with _TURN:
        for plugin in (FolderSource, CataloguePath):
            Plugins.instance().register(plugin)
        state, base, name = GlobalHydra.instance(), VersionBase.instance().getbase(), JobRuntime().get("name")
        theirs, token = state.hydra, _READING.set(reading := Reading(catalogue))
        state.clear()
        try:
            yield reading
        finally:
            _READING.reset(token)
            GlobalHydra.instance().clear()
            JobRuntime().set("name", name)
            if theirs:
                GlobalHydra.instance().initialize(theirs)
            if isinstance(base, Version):
                VersionBase.instance().setbase(base)


@contextmanager
def initialized(catalogue: Catalogue) -> Iterator[Reading]:
    with searching(catalogue) as reading, hydra.initialize(None, "pipeline", version_base=VERSION_BASE):
        yield reading


class CataloguePath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        reading = _READING.get()
        for folder in reading.catalogue.folders if reading else ():
            search_path.append("pipeline", f"{FolderSource.scheme()}://{folder}")


class FolderSource(ConfigSource):
    """Unlike Hydra's `file://`, it reads any encoding, and notes what it has looked at."""

    @staticmethod
    def scheme() -> str:
        return "folder"

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        return self._look(Path(self.path, config_path)) is True

    def is_config(self, config_path: str) -> bool:
        name, reading = _file_name(config_path), _READING.get()
        # Hydra's own plugin for a launcher or a sweeper has the same keys as our file, and Hydra refuses to have both.
        stored = name.startswith("hydra/") and ConfigStore.instance().get_type(name) == ObjectType.CONFIG
        found = self._look(Path(self.path, name)) not in (None, True) and not (stored and Path(self.path) == CONF)
        group, _, choice = name.removesuffix(".yaml").rpartition("/")
        if found and reading and Path(self.path) == CONF and yields(group, choice):
            others = (folder / name for folder in reading.catalogue.folders if folder != CONF)
            found = not any(self._look(file) is not None for file in others)
        if reading:
            reading.sought.add(name)
            reading.found.update([name] * found)
        return found

    def load_config(self, config_path: str) -> ConfigResult:
        file = Path(self.path, _file_name(config_path))
        package = re.match(r"(?:\s*#[ \t]*@.*\n)*?\s*#[ \t]*@package[ \t]+(\S+)", read_text(file))
        header = {"package": package[1] if package else None}
        return ConfigResult(self.provider, self.full_path(), OmegaConf.create(read_yaml(file)), header)

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        entries = list(Path(self.path, config_path).glob("[!._]*"))
        groups = [entry.name for entry in entries if entry.is_dir() and results_filter != ObjectType.CONFIG]
        configs = [entry.stem for entry in entries if entry.suffix == ".yaml" and results_filter != ObjectType.GROUP]
        return sorted({*groups, *configs})

    def _look(self, path: Path) -> Hashable:
        reading = _READING.get()
        return reading.stamps.setdefault(str(path), stamp(path)) if reading else stamp(path)


def _file_name(config_path: str) -> str:
    return config_path.removesuffix(".yaml") + ".yaml"
