"""Problem generators and file readers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from problems.files import read, write
    from problems.lasso import basis_pursuit, l1_least_squares
    from problems.logistic.problem import logistic_regression
    from problems.pde.general import control
    from problems.tomo.fan import FanBeam
    from problems.tomo.system import tomography

__all__ = [
    "FanBeam",
    "basis_pursuit",
    "control",
    "l1_least_squares",
    "logistic_regression",
    "read",
    "tomography",
    "write",
]

_HOMES = {
    "FanBeam": "tomo.fan",
    "basis_pursuit": "lasso",
    "control": "pde.general",
    "l1_least_squares": "lasso",
    "logistic_regression": "logistic.problem",
    "tomography": "tomo.system",
}


def __getattr__(name: str) -> Any:
    """The names load on first use, so that a generator does not pay for the readers."""
    if name not in __all__:
        raise AttributeError(f"module 'problems' has no attribute {name!r}")
    return getattr(import_module(f"problems.{_HOMES.get(name, 'files')}"), name)
