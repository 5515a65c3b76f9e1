"""Sparse symmetric factorizations: CHOLMOD where scikit-sparse is installed, and otherwise QDLDL, which is a wheel."""

from typing import Any, Literal, TypeAlias

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from pipeline.contracts import Breakdown, InputError, Matrix, Vector

try:
    from sksparse import cholmod
except ImportError:
    cholmod = None

Backend: TypeAlias = Literal["cholmod", "qdldl"]


def choose_backend(wanted: Backend | None) -> Backend:
    if wanted == "cholmod" and cholmod is None:
        raise InputError("backend=cholmod needs scikit-sparse: install the extra `cholmod`, or use backend=qdldl")
    return wanted or ("qdldl" if cholmod is None else "cholmod")


class Factorization:
    """LDLᵀ, without pivoting, of positive definite or quasi-definite matrices.

    `negative` is the number of negative eigenvalues that the matrices should have. The ordering and the symbolic
    analysis are kept for as long as the pattern stays the same.
    """

    def __init__(self, backend: Backend | None = None, negative: int = 0) -> None:
        self.backend = choose_backend(backend)
        self.negative = negative
        self.count = 0
        self._factor: Any = None
        self._pattern: tuple[Any, ...] = ()

    def factorize(self, matrix: Matrix) -> None:
        """Raise `Breakdown` if a pivot is zero or the inertia is wrong. `matrix` holds both triangles."""
        matrix = matrix.tocsc()
        if matrix.shape[0] == 0:
            return
        matrix.sort_indices()
        pattern = (matrix.indptr, matrix.indices)
        if not (self._pattern and all(map(np.array_equal, pattern, self._pattern))):
            self._factor, self._pattern = None, pattern
        self.count += 1
        pivots = self._cholmod(matrix) if self.backend == "cholmod" else self._qdldl(matrix)
        if not np.isfinite(pivots).all() or not pivots.all():
            raise Breakdown("the factorization met a zero pivot")
        if (found := np.count_nonzero(pivots < 0)) != self.negative:
            raise Breakdown(f"the factorization has {found} negative pivots, where {self.negative} are expected")

    def solve(self, b: Vector) -> Vector:
        if b.size == 0:
            return b.copy()
        return self._factor(b) if self.backend == "cholmod" else self._factor.solve(b)

    def _cholmod(self, matrix: Matrix) -> Vector:
        try:
            if self._factor is None:
                self._legacy = sp.csc_matrix(matrix)  # the only type that scikit-sparse takes without a warning
                # The supernodal code is LLᵀ only, so it cannot take a negative pivot.
                self._factor = cholmod.analyze(self._legacy, mode="simplicial" if self.negative else "auto")
            self._legacy.data = matrix.data
            self._factor.cholesky_inplace(self._legacy)
        except cholmod.CholmodNotPositiveDefiniteError:
            self._pattern = () if self.negative else self._pattern
            raise Breakdown("the factorization met a pivot that is zero or has the wrong sign") from None
        except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError):
            raise MemoryError("the Cholesky factor does not fit in memory") from None
        return self._factor.D()

    def _qdldl(self, matrix: Matrix) -> Vector:
        if self._factor is None:
            columns = np.repeat(np.arange(matrix.shape[1]), np.diff(matrix.indptr))
            self._upper = np.flatnonzero(matrix.indices <= columns)
            self._starts = np.searchsorted(self._upper, matrix.indptr)
        upper = sp.csc_matrix((matrix.data[self._upper], matrix.indices[self._upper], self._starts), matrix.shape)
        try:
            if self._factor is None:
                self._factor = qdldl.Solver(upper, upper=True)
            else:
                self._factor.update(upper, upper=True)  # says nothing of a zero pivot, so the pivots are read
        except (RuntimeError, ValueError):
            raise Breakdown("the factorization met a zero pivot") from None
        return self._factor.factors()[1]


class PivotedLU:
    """SuperLU with row pivoting, for nonsymmetric matrices."""

    backend = "superlu"
    count = 0

    def factorize(self, matrix: Matrix) -> None:
        self.count += 1
        try:
            self.solve = splu(sp.csc_array(matrix)).solve
        except RuntimeError:
            raise Breakdown("the factorization met a zero pivot") from None
