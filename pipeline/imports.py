"""Importing takes longer than a small solve. These shorten it, in processes that are ours alone."""

import gc
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

UNUSED_NUMPY = ("numpy.f2py", "numpy.testing")
"""SciPy imports these only because it copies every name of NumPy."""


def preload(name: str, deferred: Collection[str] = UNUSED_NUMPY) -> ModuleType:
    """Import a module for the life of the process, so the garbage collector never walks what it defines.

    A `deferred` package runs its `__init__` only when one of its names is first used, so importing one of its modules
    no longer imports all the others.
    """
    if name not in sys.modules:
        with _uncollected(), _deferring(deferred):
            import_module(name)
    return sys.modules[name]


@contextmanager
def _uncollected() -> Iterator[None]:
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _deferring(packages: Collection[str]) -> Iterator[None]:
    sys.meta_path.insert(0, finder := _Finder(packages))
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


class _Finder:
    def __init__(self, packages: Collection[str]) -> None:
        self.packages = packages

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in self.packages else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    """Unlike `importlib.util.LazyLoader`, it lets the import system read `__path__` without running the package."""

    def exec_module(self, module: ModuleType) -> None:
        def first_use(name: str) -> Any:
            del vars(module)["__getattr__"]
            SourceFileLoader.exec_module(self, module)
            return getattr(module, name)

        vars(module)["__getattr__"] = first_use
