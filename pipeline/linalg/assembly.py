"""Sparse matrices whose pattern stays fixed while their values follow the outer iterations."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Matrix, Vector


class Shifted:
    """M + diag(shift), for a fixed square M. Every diagonal entry is stored, even a zero."""

    def __init__(self, M: Matrix) -> None:
        entries, diagonal = sp.coo_array(M), np.arange(M.shape[0], dtype=np.int32)
        coordinates = np.concatenate([entries.row, diagonal]), np.concatenate([entries.col, diagonal])
        self.base = sp.csc_array((np.concatenate([entries.data, np.zeros(diagonal.size)]), coordinates), M.shape)
        self.positions = np.flatnonzero(self.base.indices == np.repeat(diagonal, np.diff(self.base.indptr)))

    def __call__(self, shift: Vector) -> Matrix:
        data = self.base.data.copy()
        data[self.positions] += shift
        return sp.csc_array((data, self.base.indices, self.base.indptr), self.base.shape)


def weighted_gram(A: Matrix, weights: Vector, shift: Vector) -> Matrix:
    """A diag(weights) Aᵀ + diag(shift) in CSC form, for A in CSR form."""
    scaled = sp.csr_array((A.data * weights[A.indices], A.indices, A.indptr), A.shape)
    return sp.csc_array(scaled @ A.T + sp.diags_array(shift))
