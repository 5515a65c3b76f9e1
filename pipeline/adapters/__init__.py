"""The solver behind the calls of other libraries. CVXPY is imported only when `CvxpySolver` is asked for."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from pipeline.adapters.for_linprog import linprog
from pipeline.adapters.for_minimize import minimize
from pipeline.adapters.for_qpsolvers import solve_qp

if TYPE_CHECKING:
    from pipeline.adapters.for_cvxpy import CvxpySolver

__all__ = ["CvxpySolver", "linprog", "minimize", "solve_qp"]


def __getattr__(name: str) -> Any:
    if name != "CvxpySolver":
        raise AttributeError(f"module 'pipeline.adapters' has no attribute {name!r}")
    if find_spec("cvxpy") is None:
        raise ModuleNotFoundError('CvxpySolver needs the extra cvxpy: in a clone, pip install ".[cvxpy]"', name="cvxpy")
    from pipeline.adapters.for_cvxpy import CvxpySolver

    return CvxpySolver
