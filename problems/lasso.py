"""min τ‖w‖₁ + ½‖Aw − b‖² as a QP in x = (u, v) ≥ 0, with w = u − v (Zanetti and Gondzio §5.2)."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    Convex,
    Diagonal,
    Fact,
    Findings,
    InputError,
    L1LeastSquares,
    Matrix,
    PixelBlocks,
    Positive,
    Problem,
    Trait,
    Vector,
    require_memory,
)
from pipeline.contracts.composite import DataMatrix
from problems.arrays import locate, read_array, read_matrix
from problems.operators import checked_matrix, gram_diagonal, transposed
from problems.quality import compare, panels
from problems.regression import Regression, checked_flag, checked_tau, checked_vector, support

FACTS: frozenset[Fact] = frozenset(
    {Trait.KNOWN_DIAGONAL, Trait.NO_EQUALITIES, Trait.NO_ROWS, Convex, Diagonal, PixelBlocks, L1LeastSquares}
)
TAU_FRACTION = 1e-3
"""The default τ, relative to ‖Aᵀb‖∞: the least τ at which the solution is zero."""


@dataclass
class Lasso(Problem):
    """l1-regularized least squares on your own matrix and right-hand side."""

    A: str
    b: str
    tau: Positive | None
    truth: str | None
    intercept: bool = False

    def outline(self) -> Collection[Fact]:
        return FACTS | {DataMatrix}

    def inputs(self) -> list[Path]:
        return list(dict.fromkeys(locate(source)[0] for source in (self.A, self.b, self.truth) if source))

    def build(self, rng: np.random.Generator) -> QP:
        truth = read_array(*locate(self.truth)) if self.truth else None
        A, b = read_matrix(*locate(self.A)), read_array(*locate(self.b))
        return l1_least_squares(A, b, self.tau, intercept=self.intercept, truth=truth)


def l1_least_squares(
    A: Any, b: Any, tau: float | None = None, *, intercept: bool = False, diagonal: Any = None, truth: Any = None
) -> Regression:
    """The QP of min τ‖w‖₁ + ½‖Aw − b‖². `qp.coefficients(result)` is w, which is x[:n] − x[n:].

    A is dense, sparse, a DataFrame, or an operator with `matvec` and `rmatvec`. τ defaults to 1e-3 ‖Aᵀb‖∞.
    With `intercept`, a constant that is not penalized is added to Aw, and `qp.intercept(result)` is its value.
    `diagonal` is that of AᵀA (the squared column norms), as a vector or one number. If it is not given for an
    operator, it is estimated from 64 products. The true w, if known, adds to the figures of `qp.interpret(x)`.
    """
    given, A = A, checked_matrix(A)
    m, n = A.shape
    require_memory(1000 * n, f"a lasso problem of {n} coefficients")
    b = checked_vector("b", b, m, "rows")
    truth = None if truth is None else checked_vector("truth", truth, n, "columns")
    if diagonal is not None:
        diagonal = checked_vector(
            "diagonal", np.full(n, diagonal) if np.ndim(diagonal) == 0 else diagonal, n, "columns"
        )
        if diagonal.min() < 0:
            raise InputError("diagonal holds squared column norms, so it cannot be negative")
    entries = [] if isinstance(A, LinearOperator) else [DataMatrix(A)]
    means, level = np.zeros(n), 0.0
    if checked_flag(intercept):  # the best one is the mean of b − Aw, which leaves a lasso of the centred data
        means, level = transposed(A) @ np.ones(m) / m, float(b.mean())
        if sp.issparse(A):
            entries, diagonal = [DataMatrix(A, means)], gram_diagonal(A) if diagonal is None else diagonal
        diagonal = None if diagonal is None else np.maximum(diagonal - m * means**2, 0.0)
        A, b = _centred(A, means), b - level
    diagonal, transpose = gram_diagonal(A) if diagonal is None else diagonal, transposed(A)
    correlation = np.asarray(transpose @ b, dtype=float)
    if tau is None and not correlation.any():
        raise InputError("Aᵀb is zero, so the solution is zero and tau has no default")
    tau = checked_tau(TAU_FRACTION * np.abs(correlation).max() if tau is None else tau)

    def hessian(x: Vector) -> Vector:
        half = transpose @ (A @ (x[:n] - x[n:]))
        return np.concatenate([half, -half])

    def model(x: Vector) -> tuple[Vector, float]:
        w = x[:n] - x[n:]
        return w, level - float(means @ w)

    def interpret(x: Vector) -> Findings:
        w, constant = model(x)
        quality = _quality(A, b, truth, w, np.sqrt(diagonal)) | ({"intercept": constant} if intercept else {})
        return Findings({"coefficients": panels(truth, w)}, quality, {"coefficients": w})

    blocks = PixelBlocks(np.multiply.outer([[1.0, -1.0], [-1.0, 1.0]], diagonal))
    return Regression(
        np.concatenate([tau - correlation, tau + correlation]),
        LinearOperator((2 * n, 2 * n), matvec=hessian, rmatvec=hessian, dtype=float),
        lower=0,
        offset=0.5 * float(b @ b),
        name="lasso",
        structure=(Convex(), Diagonal(np.tile(diagonal, 2)), blocks, L1LeastSquares(A, b, tau), *entries),
        interpret=interpret,
    ).with_model(model, given)


def _centred(A: Matrix, means: Vector) -> Matrix:
    """A less its columns' means. A dense A is changed in place, and a sparse one becomes an operator."""
    if isinstance(A, np.ndarray):
        A -= means
        return A
    transpose = transposed(A)

    def forward(w: Vector) -> Vector:
        return (Aw := A @ w) - Aw.mean()

    return LinearOperator(A.shape, forward, lambda r: transpose @ (r - r.mean()), dtype=float)


def _quality(A: Matrix, b: Vector, truth: Vector | None, w: Vector, lengths: Vector) -> dict[str, float]:
    """A coefficient counts by its term in Aw, so that its unit does not matter."""
    found = support(lengths * w)
    quality = {"nonzeros": float(found.sum())}
    if b.any():
        quality["misfit"] = float(np.linalg.norm(A @ w - b) / np.linalg.norm(b))
    if truth is not None and truth.any():
        quality |= {f"coefficient_{name}": value for name, value in compare(truth, w).items()}
        quality["support_recovered"] = float(found[support(lengths * truth)].mean())
        quality["false_nonzeros"] = float(found[~support(lengths * truth)].sum())
    return quality
