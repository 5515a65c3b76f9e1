"""Solves with the matrix K of a state equation and with Kᵀ. K need not be symmetric."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from pipeline.contracts import QP, Breakdown, Indices, InputError, Matrix, PairingError, Vector, require_memory
from pipeline.contracts.structure import is_symmetric
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.ldl.analysis import Analysis
from pipeline.linalg.meter import off_clock, spend, timed
from pipeline.linalg.rows import Rows
from pipeline.linalg.vectors import norm

Coarsening: TypeAlias = Literal["classical", "aggregation"]
STAGES = 500
"""A stage holds at least this fraction of the unknowns, since each costs a few calls from Python."""
USES = 3
"""A factor that is made once and often applied is worth ordering as well as if it were made so many times."""
MAX_SEPARATOR_WORK = 3000
"""The cube of a separator's size over the nonzeros of K, from which multigrid is the faster. Q1 elements reach it at
some 8,000 nodes in three dimensions. In two, the memory runs out first."""


class Blocks(NamedTuple):
    """Those of a problem with a `StateEquation`. R includes the factor β."""

    K: Matrix
    B: Matrix
    M: Matrix
    R: Matrix

    @classmethod
    def of(cls, qp: QP) -> "Blocks":
        m = qp.m
        if not 0 < m < qp.n:
            raise InputError(f"a state equation needs fewer rows than variables, not {m} and {qp.n}")
        A, Q, states, controls = Rows.of(qp.A), Rows.of(qp.Q), np.arange(m), np.arange(m, qp.n)
        B = A.take(states, controls)
        blocks = A.take(states, states), B.with_values(-B.values), Q.take(states, states), Q.take(controls, controls)
        return cls(*(block.to_scipy() for block in blocks))


class Exact:
    """A Cholesky factor where there is one, and otherwise LU factors; or only the `kind` that is named."""

    def __init__(self, kind: Literal["cholesky", "lu"] | None = None) -> None:
        self.kind, self.count, self.backend = kind, 0, "supernodal"
        self.analysis: Analysis | None = None

    def factorize(self, matrix: Matrix) -> None:
        self.count += 1
        self.symmetric = symmetric = is_symmetric(matrix)
        if self.kind == "cholesky" and not symmetric:
            raise InputError("K is not symmetric, so it has no Cholesky factor. Use precond.solver=lu or amg")
        if self.analysis is None:
            self.analysis = Analysis(sp.csc_array(matrix if symmetric else abs(matrix) + abs(matrix.T)))
            self.analysis.dissect(USES)
            self.factor = Factorization(analysis=self.analysis if symmetric else None)
        if symmetric and self.kind != "lu":
            try:
                self.factor.factorize(matrix.T)  # CSC, without a copy
            except Breakdown:
                if self.kind:
                    raise
            else:
                self.backend = self.factor.backend
                return
        self._factorize_lu(matrix, self.analysis.best)

    def solve(self, b: Vector, transposed: bool = False) -> Vector:
        if self.backend != "superlu":
            return self.factor.solve(b)
        spend(0.8 * self.lu.nnz)
        x = np.empty_like(b)
        x[self.order] = self.lu.solve(b[self.order], "T" if transposed else "N")
        return x

    @timed("factorization")
    def _factorize_lu(self, matrix: Matrix, symbolic: Any) -> None:
        """In the order of a Cholesky factor, which fills far less than SuperLU's own, and pivoting only at need."""
        require_memory(4 * symbolic.memory, f"LU factors of {2 * symbolic.entries:,.0f} nonzeros")
        spend(10 * symbolic.work)
        self.backend, self.order = "superlu", symbolic.order.astype(np.intp)
        ordered = sp.csc_array(matrix[self.order][:, self.order])
        try:
            self.lu = _LU(ordered)
        except RuntimeError:
            raise Breakdown("K is singular") from None


def multigrid(coarsening: Coarsening | None, cycles: int, rng: np.random.Generator, **options: Any) -> Any:
    """PyAMG and the kernels of the cycle are slow to import, so only a solve that uses them does."""
    with off_clock():
        from pipeline.linalg.multigrid import Multigrid
    return Multigrid(coarsening, cycles, rng, **options)


class ExactOrMultigrid:
    """`Exact`, unless a factor would be slow or would not fit, and multigrid reaches the relative `error`."""

    def __init__(self, rng: np.random.Generator, error: float) -> None:
        self.solver: Any = Exact()
        self.new_multigrid, self.count = partial(multigrid, None, 1, rng, is_pde=True, error=error), 0
        self.reason = ""
        """Why multigrid is in use, if it is."""

    @property
    def backend(self) -> str:
        return self.solver.backend

    @property
    def symmetric(self) -> bool:
        return self.solver.symmetric

    def factorize(self, matrix: Matrix) -> None:
        self.count += 1
        if self.count == 1 and (size := _separator_size(matrix)) ** 3 > MAX_SEPARATOR_WORK * matrix.nnz:
            self.reason = f"a factor of K would hold a dense block of some {size:,} rows"
        if self.reason and self._has_multigrid(matrix):
            return
        try:
            self.solver.factorize(matrix)
        except InputError as too_large:
            self.reason = str(too_large)
            if not self._has_multigrid(matrix):
                raise

    def solve(self, b: Vector, transposed: bool = False) -> Vector:
        return _solve(self.solver, b, transposed)

    def _has_multigrid(self, matrix: Matrix) -> bool:
        """Set it up, or go back to a factor if it does not suit this matrix."""
        if self.backend != "pyamg":
            self.solver = self.new_multigrid()
        try:
            self.solver.factorize(matrix)
        except (Breakdown, PairingError):
            self.solver, self.reason = Exact(), ""
        return bool(self.reason)


class StateSolver:
    """Block substitution through the stages of K, such as the steps of an evolution equation.

    Each diagonal block has a solver from `new_solver`, and equal blocks in a row share theirs. One whose attribute
    `symmetric` is false must take `transposed=True`.
    """

    def __init__(self, new_solver: Callable[[], Any] = Exact) -> None:
        self.new_solver, self.count = new_solver, 0
        self.solvers = {0: new_solver()}
        self.pattern: Matrix | None = None

    @property
    def backend(self) -> str:
        return "+".join(sorted({solver.backend for solver in self.solvers.values()}))

    @property
    def reason(self) -> str:
        """Why multigrid was chosen for a block, if it was."""
        return max((getattr(solver, "reason", "") for solver in self.solvers.values()), default="")

    def factorize(self, matrix: Matrix) -> None:
        K = sp.csr_array(matrix)
        if self.pattern is None or not _equal(K, self.pattern, "indptr", "indices"):
            self.solvers = self.solvers if self.pattern is None else {}
            self.pattern, (self.order, self.cuts) = K, _stages(K)
        self.count += 1
        self.stages: list[_Stage] = []
        if self.order is None:
            self._solver(0, K)
            return
        K, previous = K[self.order][:, self.order], None
        columns = K.tocsc()
        for k, (start, end) in enumerate(pairwise(self.cuts)):
            block = K[start:end, start:end]
            if previous is None or not _equal(block, previous, "indptr", "indices", "data"):
                solver, previous = self._solver(k, block), block
            earlier, later = K[start:end, :start], columns[end:, start:end].T
            self.stages.append(_Stage(slice(start, end), solver, earlier, later))

    def solve(self, b: Vector, transposed: bool = False) -> Vector:
        if self.order is None:
            return _solve(self.solvers[0], b, transposed)
        x = b[self.order]
        for stage in reversed(self.stages) if transposed else self.stages:
            own = stage.unknowns
            known = stage.later @ x[own.stop :] if transposed else stage.earlier @ x[: own.start]
            x[own] = _solve(stage.solver, x[own] - known, transposed)
        solution = np.empty_like(x)
        solution[self.order] = x
        return solution

    def require_regular(self, K: Matrix) -> None:
        """Rounding gives a singular K, such as that of a pure Neumann problem, a factor all the same."""
        if "pyamg" in self.backend:  # it is not exact, and has made a trial of its own
            return
        b = np.random.default_rng(0).random(K.shape[0]) * abs(K).sum(axis=1)
        if not norm(K @ self.solve(b) - b) <= 1e-5 * norm(b):
            raise Breakdown("K is singular, or too nearly so")

    def _solver(self, stage: int, block: Matrix) -> Any:
        solver = self.solvers[stage] = self.solvers.get(stage) or self.new_solver()
        solver.factorize(block)
        return solver


class _LU:
    """SuperLU's factors cannot be pickled, so a copy makes them again."""

    def __init__(self, matrix: Matrix) -> None:
        factors = splu(matrix, "NATURAL", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
        self.matrix, self.solve, self.nnz = matrix, factors.solve, factors.nnz

    def __reduce__(self) -> tuple[Any, ...]:
        return _LU, (self.matrix,)


class _Stage(NamedTuple):
    unknowns: slice
    solver: Any
    earlier: Matrix
    """Its rows of K, left of the diagonal block."""
    later: Matrix
    """Its rows of Kᵀ, right of the diagonal block."""


def _solve(solver: Any, b: Vector, transposed: bool) -> Vector:
    differs = transposed and not getattr(solver, "symmetric", True)
    return solver.solve(b, transposed=True) if differs else solver.solve(b)


def _separator_size(K: Matrix) -> int:
    """The median length of the queue of a breadth-first search, which parts the nodes that it has seen from the rest.

    It takes one pass, where an ordering of a large K would take longer than all the solves of multigrid.
    """
    order, parents = breadth_first_order(K, 0)
    place = np.empty(K.shape[0], int)
    place[order] = np.arange(order.size)
    return int(np.median(place[order[1:]] - place[parents[order[1:]]])) if order.size > 1 else 0


def _stages(K: Matrix) -> tuple[Indices | None, list[int]]:
    """An order that makes K block lower triangular, and where its blocks begin and end. None is for one block.

    The blocks are the strong components of its graph, with the small ones joined. SciPy numbers a component after all
    those that it depends on, but does not promise to, so that is checked.
    """
    size, whole = K.shape[0], (None, [0, K.shape[0]])
    _, labels = connected_components(K, connection="strong")
    if np.any(np.repeat(labels, np.diff(K.indptr)) < labels[K.indices]):
        return whole
    counts = np.bincount(labels)
    ends, large = np.cumsum(counts), counts >= max(2, size / STAGES)
    cuts = np.unique(np.r_[0, (ends - counts)[large], ends[large], size]).tolist()
    return (np.argsort(labels, kind="stable"), cuts) if len(cuts) > 2 else whole


def _equal(A: Matrix, B: Matrix, *parts: str) -> bool:
    return all(np.array_equal(getattr(A, part), getattr(B, part)) for part in parts)
