"""Problem generators and file readers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from problems.files import read, write

__all__ = ["read", "write"]


def __getattr__(name: str) -> Any:
    """The names load on first use, so that a generator does not pay for the readers."""
    if name not in __all__:
        raise AttributeError(f"module 'problems' has no attribute {name!r}")
    return getattr(import_module("problems.files"), name)
