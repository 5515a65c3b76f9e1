"""Numba's decorators for our kernels, with the machine code kept where `pipeline.kernel_cache` says.

Numba's own cache misses an edit to a callee in another file, and refuses a folder that it cannot write to.
"""

import contextlib
import functools
import inspect
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import numba

from pipeline import kernel_cache

Function = Callable[..., Any]

MAX_SECONDS_TO_WAIT = 120
"""For another process that compiles the same kernel, and may have been suspended."""


def njit(signature: Any = None, *, cache: bool = False, **options: Any) -> Any:
    """As `numba.njit`. Give a signature to each kernel that Python calls, so that it compiles at import."""
    if inspect.isfunction(signature):
        return njit(cache=cache, **options)(signature)
    decorator = functools.partial(numba.njit, signature, **options)
    return functools.partial(_cached, decorator, signature is not None) if cache else decorator()


def cfunc(signature: Any, *, cache: bool = False, **options: Any) -> Any:
    """As `numba.cfunc`."""
    decorator = functools.partial(numba.cfunc, signature, **options)
    return functools.partial(_cached, decorator, True) if cache else decorator()


def _cached(decorator: Function, compiles_now: bool, function: Function) -> Any:
    # A kernel without a signature may meet new types at any time, and Numba then insists on saving them.
    filled = kernel_cache.filled_folder(function) if compiles_now else None
    folder = filled or kernel_cache.writable_folder(function)
    missing = compiles_now and not filled
    if missing and not numba.config.DISABLE_JIT:
        announce(kept=folder is not None)
    if folder is not None:
        turn = _one_process_at_a_time(folder) if missing else contextlib.nullcontext()
        # If the code cannot be saved, as on a full disk, it is compiled again for this process alone.
        with contextlib.suppress(OSError), turn, Locator.offering(function, folder):
            return decorator(cache=True)(function)
    return decorator()(function)


@functools.cache
def announce(kept: bool) -> None:
    advice = "Later runs reuse them." if kept else "To keep them, set NUMBA_CACHE_DIR to a writable folder."
    if sys.stderr:
        print(f"Compiling numerical kernels, which may take a minute. {advice}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def _one_process_at_a_time(folder: Path) -> Iterator[None]:
    """The first compiles the kernel, and the others then load it."""
    from filelock import FileLock

    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, NotImplementedError):  # a timeout, or a file system without locks
            held.enter_context(FileLock(f"{folder}.lock", MAX_SECONDS_TO_WAIT))
        yield


class Locator:
    """Tells Numba a kernel's folder, by the protocol of its setting CACHE_LOCATOR_CLASSES."""

    USUAL = "UserProvidedCacheLocator,InTreeCacheLocator,UserWideCacheLocator,IPythonCacheLocator,ZipCacheLocator"
    _offered: ClassVar[dict[Function, Path]] = {}
    _editing = threading.Lock()

    def __init__(self, folder: Path, source: str) -> None:
        self.folder, self._py_file = folder, source  # Numba's warnings read `_py_file`

    @classmethod
    @contextlib.contextmanager
    def offering(cls, function: Function, folder: Path) -> Iterator[None]:
        """Heads the setting for a while. A function of another thread falls through to the usual places."""
        config, ours = numba.config, f"{__name__}.{cls.__name__},"
        with cls._editing:
            cls._offered[function] = folder
            config.CACHE_LOCATOR_CLASSES = ours + (config.CACHE_LOCATOR_CLASSES or cls.USUAL)
        try:
            yield
        finally:
            with cls._editing:
                del cls._offered[function]
                rest = config.CACHE_LOCATOR_CLASSES.removeprefix(ours)
                config.CACHE_LOCATOR_CLASSES = "" if rest == cls.USUAL else rest

    @classmethod
    def from_function(cls, function: Function, source: str) -> "Locator | None":
        return cls(cls._offered[function], source) if function in cls._offered else None

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        """The folder's path already depends on the sources."""
        return ""

    def get_disambiguator(self) -> str:
        return ""
