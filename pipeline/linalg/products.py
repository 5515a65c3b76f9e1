"""Matrix-vector products with one interface for entries and operators."""

import numpy as np
import scipy.sparse as sp
from numba import njit

from pipeline.contracts import Indices, Matrix, Vector


class Multiplier:
    """`M @ v` as a new contiguous array, counted. On small matrices SciPy's dispatch would cost more than the sum."""

    def __init__(self, M: Matrix) -> None:
        self.matrix, self.count = M, 0
        self.rows, self.columns = M.shape
        self.is_zero = 0 in M.shape or (sp.issparse(M) and M.nnz == 0)
        self.arrays = None
        if sp.issparse(M) and not self.is_zero:
            M = M.tocsr()
            self.arrays = M.indptr.astype(np.uint64), M.indices.astype(np.int32, copy=False).view(np.uint32), M.data

    def __matmul__(self, v: Vector) -> Vector:
        if v.shape != (self.columns,):
            raise ValueError(f"a matrix with {self.columns} columns cannot multiply an array of shape {v.shape}")
        if self.is_zero:
            return np.zeros(self.rows)
        self.count += 1
        if self.arrays:
            return _csr_product(*self.arrays, np.ascontiguousarray(v, dtype=float))
        return np.array(self.matrix @ v, dtype=float)  # an operator may hand back v itself, or a buffer that it reuses


@njit("f8[::1](u8[::1], u4[::1], f8[::1], f8[::1])", cache=True, fastmath={"contract"})
def _csr_product(starts: Indices, columns: Indices, values: Vector, v: Vector) -> Vector:
    """Unsigned indices spare the test for negative ones."""
    product = np.empty(starts.size - 1)
    for i in range(product.size):
        total = 0.0
        for p in range(starts[i], starts[i + 1]):
            total += values[p] * v[columns[p]]
        product[i] = total
    return product
