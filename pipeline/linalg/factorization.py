"""Sparse symmetric factorizations: our supernodal LDLᵀ, or by name CHOLMOD's or QDLDL's."""

import time
from collections.abc import Callable
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
import qdldl
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from pipeline.contracts import Breakdown, Indices, InputError, Matrix, Vector, require_memory
from pipeline.jit import njit
from pipeline.linalg.ldl.analysis import Analysis
from pipeline.linalg.ldl.numeric import Supernodal
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.meter import off_clock, require_time, spend, timed
from pipeline.linalg.team import team_size

try:
    from sksparse import cholmod
except ImportError:
    cholmod = None

Backend: TypeAlias = Literal["supernodal", "cholmod", "qdldl"]
FASTEST = 2.5e-10
"""Seconds for a step of counted work, on a machine faster than any that we have met."""
SINGLE_WORK = 0.75
"""The work of a factorization or a solve in single precision, relative to double."""


def choose_backend(wanted: Backend | None) -> Backend:
    if wanted == "cholmod" and cholmod is None:
        raise InputError("backend=cholmod needs scikit-sparse: install the extra `cholmod`, or use backend=supernodal")
    return wanted or "supernodal"


class Factor(Protocol):
    """A back end, for matrices of one pattern in CSC form."""

    def factorize(self, matrix: Matrix, floor: float) -> Vector:
        """Return the pivots, or raise `Breakdown`."""

    def solve(self, b: Vector) -> Vector: ...


class Factorization:
    """LDLᵀ, without pivoting, of positive definite or quasi-definite matrices.

    `negative` is the number of negative eigenvalues that the matrices should have. The ordering and the symbolic
    analysis are kept for as long as the pattern stays the same. `analysis` is that of the first, if it is at hand.
    """

    def __init__(self, backend: Backend | None = None, negative: int = 0, analysis: Analysis | None = None) -> None:
        self.backend = choose_backend(backend)
        self.negative, self.analysis = negative, analysis
        self.count = 0
        self._pattern: tuple[Any, ...] = ()
        self._seconds = 0.0

    @timed("factorization")
    def factorize(self, matrix: Matrix, floor: float = 0.0, single: bool = False) -> None:
        """Raise `Breakdown` if a pivot is zero or the inertia is wrong. Only the lower triangle is read.

        In a matrix that is known to be quasi-definite, a pivot under `floor` times its diagonal entry is rounding
        error. The supernodal back end then replaces it, which leaves that equation out.

        With `single`, that back end works in single precision, and its solves still take and return doubles. The
        kernels compile on the first such call, or on import of `ldl.single`.
        """
        if single and self.backend != "supernodal":
            raise InputError(f"backend={self.backend} has no single precision: use backend=supernodal")
        matrix = matrix.tocsc()
        if matrix.shape[0] == 0:
            return
        matrix.sort_indices()
        pattern = (matrix.indptr, matrix.indices)
        if not (self._pattern and all(map(_same, pattern, self._pattern))):
            self.analysis = None if self._pattern else self.analysis
            self._seconds, self._pattern = 0.0, (None, None)
            self._prepare(matrix)
            self._pattern = pattern
        require_time(self._seconds, "the next factorization")
        share = SINGLE_WORK if single else 1.0
        spend(share * self._symbolic.work)
        self._factor = _in_single_precision(self._double) if single else self._double
        self._solve_work = share * self._symbolic.solve_work
        self.count += 1
        begin = time.perf_counter()
        pivots = self._factor.factorize(matrix, floor)
        self._seconds = 0.5 * (time.perf_counter() - begin)  # it serves the time limit, and no other choice
        if (found := _negatives(pivots)) < 0:
            raise Breakdown("the factorization met a zero pivot")
        if found != self.negative:
            raise Breakdown(f"the factorization has {found} negative pivots, where {self.negative} are expected")

    def solve(self, b: Vector) -> Vector:
        if b.size == 0:
            return b.copy()
        spend(self._solve_work)
        return self._factor.solve(b)

    def _prepare(self, matrix: Matrix) -> None:
        """The other back ends order for themselves, but our analysis tells roughly what they will need."""
        if self.analysis is None:
            self.analysis = Analysis.of(matrix)
            self.analysis.dissect()
        self._symbolic = symbolic = self.analysis.best
        require_memory(symbolic.memory, f"a factor of {symbolic.entries:,.0f} nonzeros")
        require_time(FASTEST * symbolic.work / team_size(), "a factorization")
        self._double: Factor = BACKENDS[self.backend](symbolic, matrix, self.negative)


class CholmodFactor:
    def __init__(self, symbolic: Symbolic, matrix: Matrix, negative: int) -> None:
        self.matrix = sp.csc_matrix(matrix)  # the only type that scikit-sparse takes without a warning
        self.negative = negative
        self.factor: Any = None

    def factorize(self, matrix: Matrix, floor: float) -> Vector:
        self.matrix.data = matrix.data
        try:
            if self.factor is None:  # the supernodal code is LLᵀ only, so it cannot take a negative pivot
                self.factor = cholmod.analyze(self.matrix, mode="simplicial" if self.negative else "auto")
            self.factor.cholesky_inplace(self.matrix)
        except cholmod.CholmodNotPositiveDefiniteError:
            self.factor = None if self.negative else self.factor
            raise Breakdown("the factorization met a pivot that is zero or has the wrong sign") from None
        except (cholmod.CholmodOutOfMemoryError, cholmod.CholmodTooLargeError):
            raise MemoryError("the Cholesky factor does not fit in memory") from None
        return np.array(self.factor.D())

    def solve(self, b: Vector) -> Vector:
        return self.factor(b)


class QdldlFactor:
    def __init__(self, symbolic: Symbolic, matrix: Matrix, negative: int) -> None:
        places = sp.csc_array((np.arange(1, matrix.nnz + 1), matrix.indices, matrix.indptr), matrix.shape)
        self.places = sp.tril(places).T.tocsc()
        self.factor: Any = None

    def factorize(self, matrix: Matrix, floor: float) -> Vector:
        places = self.places
        upper = sp.csc_matrix((matrix.data[places.data - 1], places.indices, places.indptr), matrix.shape)
        try:
            if self.factor is None:
                self.factor = qdldl.Solver(upper, upper=True)
            else:
                self.factor.update(upper, upper=True)  # says nothing of a zero pivot, so the pivots are read
        except (RuntimeError, ValueError):
            raise Breakdown("the factorization met a zero pivot") from None
        return np.array(self.factor.factors()[1])

    def solve(self, b: Vector) -> Vector:
        return self.factor.solve(b)


BACKENDS: dict[Backend, Callable[[Symbolic, Matrix, int], Factor]] = {
    "supernodal": lambda symbolic, matrix, negative: Supernodal(symbolic, matrix),
    "cholmod": CholmodFactor,
    "qdldl": QdldlFactor,
}


def _in_single_precision(factor: Any) -> Factor:
    with off_clock():
        from pipeline.linalg.ldl.single import SingleSupernodal
    return SingleSupernodal(factor)


def _same(a: Indices, b: Indices) -> bool:
    return a is b or np.array_equal(a, b)


@njit("i8(f8[:])", cache=True)
def _negatives(pivots: Vector) -> int:
    """Their number, or −1 if a pivot is zero or not finite."""
    count = 0
    for pivot in pivots:
        if not 0 < abs(pivot) < np.inf:
            return -1
        count += pivot < 0
    return count


class PivotedLU:
    """SuperLU with row pivoting, for nonsymmetric matrices."""

    backend = "superlu"
    count = 0

    @timed("factorization")
    def factorize(self, matrix: Matrix) -> None:
        self.count += 1
        try:
            self.solve = splu(sp.csc_array(matrix)).solve
        except RuntimeError:
            raise Breakdown("the factorization met a zero pivot") from None
