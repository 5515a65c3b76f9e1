"""Sparse matrices as the kernels of this package take them: tuples of arrays, with unsigned indices."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pipeline.contracts import Matrix, Vector

Array: TypeAlias = NDArray[Any]
Lines: TypeAlias = tuple[Array, Array, Vector]
"""The columns or the rows of a matrix: where each starts, and its indices and values."""
Entries: TypeAlias = tuple[Array, Array, Vector]
"""Rows, columns and values."""

U4, I8, F8, FLAGS = "u4[::1]", "i8[::1]", "f8[::1]", "b1[::1]"
LINES = ENTRIES = f"Tuple(({U4}, {U4}, {F8}))"
NEGLIGIBLE = 1e-14
"""An entry this small is rounding error, since each column is scaled to a largest entry of 1."""


def lines(M: Matrix) -> Lines:
    return M.indptr.astype(np.uint32), M.indices.astype(np.uint32), M.data


def empty_entries(size: int) -> Entries:
    """Memory is taken only as they are written."""
    return np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size)
