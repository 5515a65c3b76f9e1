"""min τ‖w‖₁ + ½‖Aw − b‖² as a QP in x = (u, v) ≥ 0, with w = u − v (Zanetti and Gondzio §5.2)."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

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
    checks,
    require_memory,
)
from problems.arrays import locate, read_array, read_matrix
from problems.quality import compare, panels

FACTS: frozenset[Fact] = frozenset(
    {Trait.KNOWN_DIAGONAL, Trait.NO_EQUALITIES, Trait.NO_ROWS, Convex, Diagonal, PixelBlocks, L1LeastSquares}
)
TAU_FRACTION = 1e-3
"""The default τ, relative to ‖Aᵀb‖∞: the least τ at which the solution is zero."""
PROBES = 64
"""Products spent on an unknown diagonal. Each entry then has a relative deviation of at most √(2/64)."""
ZERO = 1e-4
"""Unless it was polished, a solution has no exact zeros: a term below this fraction of the largest counts as one."""


@dataclass
class Lasso(Problem):
    """l1-regularized least squares on your own matrix and right-hand side."""

    A: str
    b: str
    tau: Positive | None
    truth: str | None

    def outline(self) -> Collection[Fact]:
        return FACTS

    def inputs(self) -> list[Path]:
        return list(dict.fromkeys(locate(source)[0] for source in (self.A, self.b, self.truth) if source))

    def build(self, rng: np.random.Generator) -> QP:
        truth = read_array(*locate(self.truth)) if self.truth else None
        return l1_least_squares(read_matrix(*locate(self.A)), read_array(*locate(self.b)), self.tau, truth=truth)


def l1_least_squares(A: Any, b: Any, tau: float | None = None, *, diagonal: Any = None, truth: Any = None) -> QP:
    """The QP of min τ‖w‖₁ + ½‖Aw − b‖². Its solution gives w = x[:n] − x[n:].

    A is dense, sparse, or an operator with `matvec` and `rmatvec`; AᵀA is never formed. τ defaults to 1e-3 ‖Aᵀb‖∞.
    `diagonal` is that of AᵀA (the squared column norms), as a vector or one number. If it is not given for an
    operator, it is estimated from 64 products. The true w, if known, adds to the figures of `qp.interpret(x)`.
    """
    A = _checked(A)
    m, n = A.shape
    require_memory(1000 * n, f"a lasso problem of {n} coefficients")
    b, transpose = _vector("b", b, m, "rows"), A.H if isinstance(A, LinearOperator) else A.T
    truth = None if truth is None else _vector("truth", truth, n, "columns")
    correlation = transpose @ b
    if tau is None:
        if not correlation.any():
            raise InputError("Aᵀb is zero, so the solution is zero and tau has no default")
        tau = TAU_FRACTION * float(np.abs(correlation).max())
    if not (isinstance(tau, int | float | np.integer | np.floating) and 0 < tau < np.inf):
        raise InputError(f"tau must be a positive number, not {tau!r}")
    if diagonal is None:
        diagonal = gram_diagonal(A)
    diagonal = _vector("diagonal", np.full(n, diagonal) if np.ndim(diagonal) == 0 else diagonal, n, "columns")
    if diagonal.min() < 0:
        raise InputError("diagonal holds squared column norms, so it cannot be negative")

    def hessian(x: Vector) -> Vector:
        half = transpose @ (A @ _coefficients(x))
        return np.concatenate([half, -half])

    blocks = np.multiply.outer([[1.0, -1.0], [-1.0, 1.0]], diagonal)
    return QP(
        np.concatenate([tau - correlation, tau + correlation]),
        LinearOperator((2 * n, 2 * n), matvec=hessian, rmatvec=hessian, dtype=float),
        lower=0,
        offset=0.5 * float(b @ b),
        name="lasso",
        structure=(Convex(), Diagonal(np.tile(diagonal, 2)), PixelBlocks(blocks), L1LeastSquares(A, b, float(tau))),
        interpret=lambda x: _findings(A, b, truth, _coefficients(x), np.sqrt(diagonal)),
    )


def gram_diagonal(A: Matrix) -> Vector:
    """The diagonal of AᵀA. For an operator, the mean of (Aᵀz)² over random signs z: unbiased, and never negative."""
    if not isinstance(A, LinearOperator):
        return A.power(2).sum(axis=0) if sp.issparse(A) else np.einsum("ij,ij->j", A, A)
    rng = np.random.default_rng(0)
    squares = (A.rmatvec(rng.choice([-1.0, 1.0], A.shape[0])) ** 2 for _ in range(PROBES))
    return sum(squares, np.zeros(A.shape[1])) / PROBES


def _coefficients(x: Vector) -> Vector:
    u, v = x.reshape(2, -1)
    return u - v


def _checked(A: Any) -> Matrix:
    """A dense matrix stays dense, where BLAS is several times faster than a sparse product."""
    if hasattr(A, "matvec"):
        A = aslinearoperator(A)
    elif not sp.issparse(A):
        A = checks.finite_array("A", A)
    if len(A.shape) != 2 or 0 in A.shape:
        raise InputError(f"A must be a matrix, not of shape {A.shape}")
    if not isinstance(A, np.ndarray):
        A = checks.matrix("A", A, A.shape[1])
    if isinstance(A, LinearOperator):
        _check_adjoint(A)
    return A


def _check_adjoint(A: LinearOperator) -> None:
    rng = np.random.default_rng(0)
    w, r = rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
    try:
        forward, back = A.matvec(w), A.rmatvec(r)
    except NotImplementedError:
        raise InputError("A has no rmatvec: the product with its transpose is needed too") from None
    forward, back = checks.finite_array("A.matvec(w)", forward), checks.finite_array("A.rmatvec(r)", back)
    # Each inner product is about as large as the norm of its product; single precision passes.
    if abs(r @ forward - back @ w) > 1e-5 * (np.linalg.norm(forward) + np.linalg.norm(back)):
        raise InputError(
            f"A.rmatvec is not the transpose of A.matvec: rᵀ(Aw) = {r @ forward:g}, (Aᵀr)ᵀw = {back @ w:g}"
        )


def _vector(name: str, value: Any, size: int, axis: str) -> Vector:
    vector = checks.flat(name, checks.finite_array(name, value))
    if vector.size != size:
        raise InputError(f"{name} has {vector.size} entries, but A has {size} {axis}")
    return vector


def _findings(A: Matrix, b: Vector, truth: Vector | None, w: Vector, lengths: Vector) -> Findings:
    """A coefficient counts by its term in Aw, so that its unit does not matter."""
    found = _support(lengths * w)
    quality = {"nonzeros": float(found.sum())}
    if b.any():
        quality["misfit"] = float(np.linalg.norm(A @ w - b) / np.linalg.norm(b))
    if truth is not None and truth.any():
        quality |= {f"coefficient_{name}": value for name, value in compare(truth, w).items()}
        quality["support_recovered"] = float(found[_support(lengths * truth)].mean())
        quality["false_nonzeros"] = float(found[~_support(lengths * truth)].sum())
    return Findings({"coefficients": panels(truth, w)}, quality, {"coefficients": w})


def _support(w: Vector) -> Any:
    return np.abs(w) > ZERO * np.abs(w).max()
