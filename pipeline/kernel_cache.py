"""Where a kernel's machine code is kept: in ROOT/MODULE/VERSION/LINE.

VERSION is a digest of all that the code depends on: the module's source, that of our modules which it imports directly
or not, the compiler and the processor. No path or time enters it, so a cache can be moved and shared.
"""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import binding

T = TypeVar("T")

SITE = Path(__file__).parents[1]
VERSIONS_KEPT = 10
"""Of each module, the most recently used. Several branches or environments may share a cache."""
NOT_COMPILED_IN = ("pipeline.contracts", "pipeline.jit")
"""Nearly every module imports these, and no kernel takes code or a constant from them, as a test checks."""
IMPORT = re.compile(r"^(?:from|import) ((?:pipeline|plugins|problems)\b[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)


def filled_folder(function: Callable[..., Any]) -> Path | None:
    """A folder, perhaps read-only, that has this kernel's machine code."""
    for root in roots():
        with contextlib.suppress(OSError):
            folder = root / _place(function)
            if any(folder.iterdir()):
                with contextlib.suppress(OSError):
                    os.utime(folder.parent)  # marks the version as used
                return folder
    return None


def writable_folder(function: Callable[..., Any]) -> Path | None:
    for root in roots():
        with contextlib.suppress(OSError):
            folder = root / _place(function)
            _prepare(folder.parent)
            return folder
    return None


def roots() -> list[Path]:
    """In order of preference: NUMBA_CACHE_DIR, the installation, and the user's cache."""
    named = [Path(numba.config.CACHE_DIR).absolute() / "ipm-workbench"] if numba.config.CACHE_DIR else []
    personal = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with contextlib.suppress(RuntimeError):  # a container's user may have no home
        personal = personal or str(Path.home() / ".cache")
    last = [Path(personal, "ipm-workbench")] if personal else []
    return [*named, SITE / "pipeline" / "__pycache__" / "kernels", *last]


@functools.cache
def _prepare(version: Path) -> None:
    """Makes the folder or raises OSError, and removes the module's versions that were used longest ago."""
    version.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=version).close()
    with contextlib.suppress(OSError):
        os.utime(version)
        for stale in sorted(version.parent.iterdir(), key=os.path.getmtime)[:-VERSIONS_KEPT]:
            shutil.rmtree(stale)


def _place(function: Callable[..., Any]) -> Path:
    code = function.__code__
    return Path(function.__module__, _version(function.__module__, code.co_filename), str(code.co_firstlineno))


def _once_per_import(read: Callable[[str, str], T]) -> Callable[[str, str], T]:
    """Kernels are compiled from what is loaded, so a later edit of a file counts only once its module is reloaded."""
    known: dict[str, tuple[object, T]] = {}

    def remembered(module: str, file: str) -> T:
        spec = getattr(sys.modules.get(module), "__spec__", None)
        if file not in known or known[file][0] is not spec:
            known[file] = spec, read(module, file)
        return known[file][1]

    return remembered


@_once_per_import
def _version(module: str, file: str) -> str:
    digests, pending = {}, {module: file}
    while pending:
        name, source = pending.popitem()
        digests[name], imports = _source(name, source)
        pending |= {each: path for each, path in imports.items() if each not in digests}
    return hashlib.sha256(repr((sorted(digests.items()), _toolchain())).encode()).hexdigest()[:16]


@_once_per_import
def _source(module: str, file: str) -> tuple[str, dict[str, str]]:
    """The file's digest, and the files of the modules that it imports at its top level."""
    text = Path(file).read_text("utf-8")
    names = [
        name
        for origin, members in IMPORT.findall(text)
        for name in (origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", members)))
        if not name.startswith(NOT_COMPILED_IN)
    ]
    return hashlib.sha256(text.encode()).hexdigest(), {name: path for name in names if (path := _file_of(name))}


@functools.cache
def _file_of(module: str) -> str | None:
    *packages, last = module.split(".")
    folder = SITE.joinpath(*packages)
    # The names are compared here because a file system may ignore case, and take the class Graph for graph.py.
    present = _listing(folder)
    if f"{last}.py" in present:
        return str(folder / f"{last}.py")
    return str(folder / last / "__init__.py") if last in present and "__init__.py" in _listing(folder / last) else None


@functools.cache
def _listing(folder: Path) -> set[str]:
    return {path.name for path in folder.iterdir()} if folder.is_dir() else set()


@functools.cache
def _toolchain() -> tuple[object, ...]:
    config = numba.config
    features = config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):  # LLVM cannot tell them on every system
            features = binding.get_host_cpu_features().flatten()
    processor = binding.get_process_triple(), config.CPU_NAME or binding.get_host_cpu_name(), features
    return sys.implementation.cache_tag, numba.__version__, np.__version__, config.BOUNDSCHECK, *processor
