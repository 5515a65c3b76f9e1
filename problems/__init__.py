"""Problem generators and file readers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from problems.files import read, write
    from problems.lasso import l1_least_squares
    from problems.pde.general import control

__all__ = ["control", "l1_least_squares", "read", "write"]

_HOMES = {"control": "pde.general", "l1_least_squares": "lasso"}


def __getattr__(name: str) -> Any:
    """The names load on first use, so that a generator does not pay for the readers."""
    if name not in __all__:
        raise AttributeError(f"module 'problems' has no attribute {name!r}")
    return getattr(import_module(f"problems.{_HOMES.get(name, 'files')}"), name)
