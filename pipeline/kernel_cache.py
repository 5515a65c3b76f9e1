"""Where a kernel's machine code is kept: in ROOT/MODULE/VERSION/LINE.

VERSION is a digest of all that the code depends on: the module's source, that of our modules which it imports directly
or not, the compiler and the processor. No path or time enters it, so a cache can be moved and shared.
"""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
import numpy as np
from llvmlite import binding

from pipeline.sources import SITE, closure, once_per_import, source

VERSIONS_KEPT = 10
"""Of each module, the most recently used. Several branches or environments may share a cache."""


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
    with contextlib.suppress(OSError):  # a function may have no source file
        if root := writable_root():
            folder = root / _place(function)
            _prepare(folder.parent)
            return folder
    return None


def is_begun(module: str) -> bool:
    """Whether some process has at least started to compile the module as it now is."""
    for root in roots():
        with contextlib.suppress(OSError):
            if (root / module / _version(module)).is_dir():
                return True
    return False


def writable_root() -> Path | None:
    return next(filter(_is_writable, roots()), None)


def roots() -> list[Path]:
    """In order of preference: NUMBA_CACHE_DIR, the installation, and the user's cache."""
    named = [Path(numba.config.CACHE_DIR).absolute() / "ipm-workbench"] if numba.config.CACHE_DIR else []
    personal = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    with contextlib.suppress(RuntimeError):  # a container's user may have no home
        personal = personal or str(Path.home() / ".cache")
    last = [Path(personal, "ipm-workbench")] if personal else []
    return [*named, SITE / "pipeline" / "__pycache__" / "kernels", *last]


@functools.cache
def _is_writable(root: Path) -> bool:
    """On Windows `os.access` ignores permissions, and `tempfile` retries without end where they refuse it."""
    try:
        root.mkdir(parents=True, exist_ok=True)
        (probe := root / uuid4().hex).touch()
        probe.unlink()
    except OSError:
        return False
    return True


@functools.cache
def _prepare(version: Path) -> None:
    """Makes the folder, and removes the module's versions that were used longest ago."""
    version.mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(OSError):
        os.utime(version)
        for stale in sorted(version.parent.iterdir(), key=os.path.getmtime)[:-VERSIONS_KEPT]:
            shutil.rmtree(stale)


def _place(function: Callable[..., Any]) -> Path:
    return Path(function.__module__, _version(function.__module__), str(function.__code__.co_firstlineno))


@once_per_import
def _version(module: str) -> str:
    digests = sorted((name, source(name).digest) for name in closure(module))
    return hashlib.sha256(repr((digests, _toolchain())).encode()).hexdigest()[:16]


@functools.cache
def _toolchain() -> tuple[object, ...]:
    config = numba.config
    features = config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):  # LLVM cannot tell them on every system
            features = binding.get_host_cpu_features().flatten()
    processor = binding.get_process_triple(), config.CPU_NAME or binding.get_host_cpu_name(), features
    return sys.implementation.cache_tag, numba.__version__, np.__version__, config.BOUNDSCHECK, *processor
