"""A linear model's data, reduced in steps to those of a plain lasso: real, and with every coefficient weighted 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import orth
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Matrix, Vector, require_memory
from pipeline.contracts.composite import DataMatrix
from pipeline.contracts.lasso import stacked, unstacked
from problems.operators import gram_diagonal, real_form, transposed
from problems.regression import shifted


@dataclass(frozen=True)
class Design:
    """Each step gives the next design. A dense A is centred in place."""

    A: Matrix
    b: Vector
    diagonal: Vector
    """Of AᴴA."""
    entries: DataMatrix | None
    read: Callable[[Vector], tuple[Vector, Any]] = lambda w: (w, 0.0)
    """Takes a solution for these data to the user's coefficients and intercept."""

    @classmethod
    def of(cls, A: Matrix, b: Vector, diagonal: Vector | None, intercept: bool) -> "Design":
        """The best intercept is the mean of b − Aw, which leaves a lasso of the centred data."""
        if not intercept:
            return cls(A, b, gram_diagonal(A) if diagonal is None else diagonal, _entries(A))
        m, level, shifts = len(b), b.mean().item(), np.zeros(A.shape[1])
        if diagonal is None and not np.iscomplexobj(A):  # the centred norm of a column such as dates would cancel
            A, shifts = shifted(A)
        means = np.conj(transposed(A) @ np.ones(m)) / m
        entries = DataMatrix(A, means) if sp.issparse(A) else _entries(A)
        diagonal = gram_diagonal(A) if diagonal is None and sp.issparse(A) else diagonal
        centred = np.subtract(A, means, out=A) if isinstance(A, np.ndarray) else _projected(A, lambda r: r - r.mean())
        diagonal = gram_diagonal(centred) if diagonal is None else np.maximum(diagonal - m * np.abs(means) ** 2, 0.0)
        return cls(
            centred,
            _remainder(b, lambda r: r - r.mean()),
            diagonal,
            entries,
            lambda w: (w, level - ((means + shifts) @ w).item()),
        )

    def scaled(self, scales: Vector) -> "Design":
        """The unknowns become w / scales, so a weight on a coefficient is a divisor of its column."""
        entries, A = self.entries, _scaled(self.A, scales)
        if entries and entries.means is not None:
            entries = DataMatrix(_scaled(entries.matrix, scales), entries.means * scales)
        else:
            entries = _entries(A)
        return Design(A, self.b, self.diagonal * scales**2, entries, lambda w: self.read(scales * w))

    def without(self, free: Any) -> "Design":
        """The unpenalized coefficients are a least-squares fit to what the others leave, so they are projected out."""
        m, n = self.A.shape
        require_memory(64.0 * m * free.size, f"the {free.size:,} columns whose weight is zero")
        columns = np.array([self.A @ np.eye(1, n, j)[0] for j in free]).T
        lengths = np.linalg.norm(columns, axis=0)
        lengths[lengths == 0] = 1.0
        U = orth(columns := columns / lengths)
        UH, fit = U.conj().T, np.linalg.pinv(U.conj().T @ columns) / lengths[:, None]
        of_b, of_A = UH @ self.b, np.array([transposed(self.A) @ u for u in U.T]).reshape(-1, n).conj()
        if isinstance(self.A, np.ndarray):
            diagonal = gram_diagonal(A := self.A - U @ of_A)
        else:
            A = _projected(self.A, lambda r: r - U @ (UH @ r))
            diagonal = np.maximum(self.diagonal - np.sum(np.abs(of_A) ** 2, axis=0), 1e-3 * self.diagonal)

        def read(w: Vector) -> tuple[Vector, Any]:
            w = w.copy()
            w[free] = fit @ (of_b - of_A @ w)
            return self.read(w)

        return Design(A, _remainder(self.b, lambda r: r - U @ (UH @ r)), diagonal, _entries(A), read)

    def stacked(self, real_coefficients: bool) -> "Design":
        """With the real parts of complex vectors above their imaginary parts."""
        A, b = real_form(self.A, real_coefficients), stacked(self.b.astype(complex))
        if real_coefficients:
            return replace(self, A=A, b=b, entries=_entries(A))
        return Design(A, b, np.tile(self.diagonal, 2), None, lambda w: self.read(unstacked(w)))


def _entries(A: Matrix) -> DataMatrix | None:
    return None if isinstance(A, LinearOperator) else DataMatrix(A)


def _remainder(b: Vector, project: Callable[[Vector], Vector]) -> Vector:
    """Free of the rounding that one projection leaves outside its range, which basis pursuit could never fit."""
    rest = project(project(b))
    return rest if np.linalg.norm(rest) > 1e-14 * np.linalg.norm(b) else np.zeros_like(rest)


def _scaled(A: Matrix, scales: Vector) -> Matrix:
    if not isinstance(A, LinearOperator):
        return A @ sp.diags_array(scales) if sp.issparse(A) else A * scales
    return LinearOperator(
        A.shape, lambda w: A @ (scales * w.ravel()), lambda r: scales * A.rmatvec(r.ravel()), dtype=A.dtype
    )


def _projected(A: Matrix, project: Callable[[Vector], Vector]) -> LinearOperator:
    back = transposed(A)
    return LinearOperator(
        A.shape, lambda w: project(A @ w), lambda r: back @ project(r), dtype=np.result_type(A.dtype, float)
    )
