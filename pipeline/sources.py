"""What our modules import, read from their text. Parsing or importing them would take too long."""

import functools
import hashlib
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")

SITE = Path(__file__).parents[1]
PACKAGES = ("pipeline", "plugins", "problems")
NOT_COMPILED_IN = ("pipeline.contracts", "pipeline.jit")
"""Nearly every module imports these, and no kernel takes code or a constant from them, as a test checks."""
IMPORT = re.compile(rf"\n(?:from|import) ((?:{'|'.join(PACKAGES)})\b[\w.]*)(?: import (\([^)]*|.*))?")


class Source(NamedTuple):
    digest: str
    imports: set[str]
    """Those at the top level, which alone can reach a kernel."""
    has_kernels: bool
    """By a decorator of `pipeline.jit`, or by one named `kernel` that adds a signature to it."""


def once_per_import(read: Callable[[str], T]) -> Callable[[str], T]:
    """Kernels are compiled from what is loaded, so an edit of a loaded module counts only once that is reloaded."""
    known: dict[str, tuple[object, T]] = {}

    def remembered(module: str) -> T:
        spec = getattr(sys.modules.get(module), "__spec__", None)
        if module not in known or known[module][0] is not spec:
            known[module] = spec, read(module)
        return known[module][1]

    return remembered


@once_per_import
def source(module: str) -> Source:
    if not (file := _file_of(module)):
        raise FileNotFoundError(f"{module} has no source in {SITE}")
    text = file.read_text("utf-8")
    imports = IMPORT.findall("\n" + text)
    names = {
        name
        for origin, members in imports
        if not origin.startswith(NOT_COMPILED_IN)
        for name in (origin, *(f"{origin}.{member}" for member in re.findall(r"\w+", members)))
    }
    has_kernels = "pipeline.jit" in dict(imports) or "\n@kernel(" in text
    return Source(hashlib.sha256(text.encode()).hexdigest(), set(filter(_file_of, names)), has_kernels)


def closure(module: str) -> set[str]:
    """The module, and all that it imports directly or not."""
    found, pending = {module}, [module]
    while pending:
        new = source(pending.pop()).imports - found
        found |= new
        pending += new
    return found


def all_modules() -> list[str]:
    files = (file for package in PACKAGES for file in sorted((SITE / package).rglob("*.py")))
    return [".".join(file.relative_to(SITE).with_suffix("").parts).removesuffix(".__init__") for file in files]


@functools.cache
def _file_of(module: str) -> Path | None:
    """Names are compared here, as a file system that ignores case would take the class Graph for graph.py."""
    package, _, last = module.rpartition(".")
    if f"{last}.py" in _listing(package):
        return SITE.joinpath(*package.split("."), f"{last}.py")
    if last in _listing(package) and "__init__.py" in _listing(module):
        return SITE.joinpath(*module.split("."), "__init__.py")
    return None


@functools.cache
def _listing(package: str) -> set[str]:
    folder = SITE.joinpath(*package.split("."))
    return {path.name for path in folder.iterdir()} if folder.is_dir() else set()
