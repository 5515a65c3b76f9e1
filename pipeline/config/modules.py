"""Import what a `_target_` names: as its file is now, and whatever else is called `problems` or `plugins`."""

import os
import pkgutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from pipeline.config.catalogue import CONF, Catalogue

ROOT = CONF.parent
COMMON_NAMES = ("problems", "plugins")
"""Two of our packages, whose names a user's own files may well have too."""

_loaded: dict[str, tuple[Path, Path, bytes | None]] = {}
"""The modules that came from users' folders: the folder, the file, and its content at that time."""
_namesakes: dict[tuple[str, Path], ModuleType] = {}
_built_in: dict[str, Any] = {}


def load(target: str, catalogue: Catalogue) -> Any:
    if target in _built_in:
        return _built_in[target]
    module = target.partition(":")[0] if ":" in target else target.rpartition(".")[0]
    top = module.partition(".")[0]
    place = ROOT.joinpath(*module.split("."))
    if top in (*COMMON_NAMES, "pipeline") and module != top and (place.is_dir() or Path(f"{place}.py").is_file()):
        with _standing_for(top, ROOT):
            return _built_in.setdefault(target, pkgutil.resolve_name(target))
    with user_code(catalogue):
        homes = [folder for folder in catalogue.user_folders if PathFinder.find_spec(top, [str(folder)])]
        with _standing_for(top, homes[0] if homes else None):
            found = pkgutil.resolve_name(target)
    if not homes and top not in _loaded and (home := _editable_home(top)):
        _note([home], top)
    return found


def _editable_home(top: str) -> Path | None:
    """The folder from which a module or package was imported, unless it was installed for good."""
    file = Path(getattr(sys.modules.get(top), "__file__", None) or "site-packages")
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return None if is_installed else file.parents[1 if file.stem == "__init__" else 0]


@contextmanager
def user_code(catalogue: Catalogue) -> Iterator[None]:
    """For importing from the user's folders. If a module of theirs has changed, all are imported anew."""
    folders = [*catalogue.user_folders]
    stale = any(_content(file) != then for _, file, then in _loaded.values())
    for name, (home, _, _) in _loaded.items():  # or another folder has a module of the same name
        if home not in folders and any(PathFinder.find_spec(name.partition(".")[0], [str(own)]) for own in folders):
            stale = True
            with suppress(ValueError):
                sys.path.remove(str(home))
    if stale:
        _forget()
    sys.path.extend(folder for folder in map(str, folders) if folder not in sys.path)
    known = len(sys.modules)
    try:
        yield
    finally:
        if folders and (len(sys.modules) != known or not any(home in folders for home, _, _ in _loaded.values())):
            _note(folders)


def _note(folders: list[Path], top: str | None = None) -> None:
    """The modules that came from these folders, or only those of the package `top`."""
    for name, module in list(sys.modules.items()):
        if top and name.partition(".")[0] != top:
            continue
        file = getattr(module, "__dict__", {}).get("__file__") or ""
        for folder in folders:
            place = f"{folder}{os.sep}{name.replace('.', os.sep)}"
            is_ours = folder == ROOT and name.partition(".")[0] in (*COMMON_NAMES, "pipeline")
            if file in (f"{place}.py", f"{place}{os.sep}__init__.py") and not is_ours:
                _loaded.setdefault(name, (folder, Path(file), _content(Path(file))))


def _content(file: Path) -> bytes | None:
    with suppress(OSError):
        return file.read_bytes()
    return None


def _forget() -> None:
    for name in _loaded:
        cached = getattr(sys.modules.pop(name, None), "__cached__", None)
        with suppress(OSError, TypeError):  # Python trusts bytecode whose source changed within the same second
            Path(cached).unlink()  # type: ignore[arg-type]
    _loaded.clear()
    _namesakes.clear()
    invalidate_caches()


@contextmanager
def _standing_for(name: str, home: Path | None) -> Iterator[None]:
    """For a while, one of the `COMMON_NAMES` means the module in `home`, where Python would take another."""
    spec = PathFinder.find_spec(name, [str(home)]) if home and name in COMMON_NAMES else None
    usual = spec and (sys.modules[name].__spec__ if name in sys.modules else find_spec(name))
    if not (spec and home) or (usual and spec.origin and usual.origin == spec.origin):
        yield
        return
    other = sys.modules.pop(name, None)
    try:
        sys.modules[name] = module = _namesakes.get((name, home)) or module_from_spec(spec)
        if (name, home) not in _namesakes:
            module.__path__ = [*dict.fromkeys([*getattr(module, "__path__", ()), str(ROOT / name)])]
            if spec.loader and spec.origin:
                spec.loader.exec_module(module)
                if home != ROOT:
                    _loaded[f"{name}.__init__"] = home, Path(spec.origin), _content(Path(spec.origin))
            _namesakes[name, home] = module
        yield
    finally:
        del sys.modules[name]
        if other:
            sys.modules[name] = other
