"""Array types, and the ranges that a component's options are checked against."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from annotated_types import Ge, Gt, Lt
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Matrix: TypeAlias = Any
"""A `scipy.sparse` array or a `scipy.sparse.linalg.LinearOperator`."""

Finite: TypeAlias = Annotated[float, Gt(-np.inf), Lt(np.inf)]
Positive: TypeAlias = Annotated[float, Gt(0), Lt(np.inf)]
NonNegative: TypeAlias = Annotated[float, Ge(0), Lt(np.inf)]
Fraction: TypeAlias = Annotated[float, Gt(0), Lt(1)]
Count: TypeAlias = Annotated[int, Ge(0)]
PositiveCount: TypeAlias = Annotated[int, Ge(1)]
