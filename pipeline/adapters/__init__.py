"""The solver behind the calls of other libraries. A modelling tool is imported only when its adapter is asked for."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pipeline.adapters.for_linprog import linprog
from pipeline.adapters.for_minimize import minimize
from pipeline.adapters.for_qpsolvers import solve_qp

if TYPE_CHECKING:
    from pipeline.adapters.for_cvxpy import CvxpySolver
    from pipeline.adapters.for_linopy import solve_linopy, solve_pypsa
    from pipeline.adapters.for_pulp import PulpSolver
    from pipeline.adapters.for_pyomo import PyomoSolver

__all__ = ["CvxpySolver", "PulpSolver", "PyomoSolver", "linprog", "minimize", "solve_linopy", "solve_pypsa", "solve_qp"]

_EXTRAS = {
    "CvxpySolver": "cvxpy",
    "PulpSolver": "pulp",
    "PyomoSolver": "pyomo",
    "solve_linopy": "linopy",
    "solve_pypsa": "linopy",
}
__all__ = [name for name in __all__ if name not in _EXTRAS or find_spec(_EXTRAS[name])]  # so that `import *` works


def __getattr__(name: str) -> Any:
    if not (extra := _EXTRAS.get(name)):
        raise AttributeError(f"module 'pipeline.adapters' has no attribute {name!r}")
    if find_spec(extra) is None:
        raise ModuleNotFoundError(f'{name} needs the extra {extra}: in a clone, pip install ".[{extra}]"', name=extra)
    return getattr(import_module(f"pipeline.adapters.for_{extra}"), name)
