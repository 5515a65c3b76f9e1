"""A user's matrix or operator: its checks, and the lengths of its columns."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from pipeline.contracts import InputError, Matrix, Vector, checks

PROBES = 64
"""Products spent on an unknown diagonal. Each entry then has a relative deviation of at most √(2/64)."""


def checked_matrix(A: Any, name: str = "A") -> Matrix:
    """A dense array, a CSR array, or an operator whose two products are each other's transposes.

    A dense matrix stays dense, where BLAS is several times faster than a sparse product.
    """
    if hasattr(A, "iloc"):
        A = _from_frame(A, name)
    if hasattr(A, "matvec"):
        A = aslinearoperator(A)
    elif not sp.issparse(A):
        A = checks.finite_array(name, A)
    if len(A.shape) != 2 or 0 in A.shape:
        raise InputError(f"{name} must be a matrix, not of shape {A.shape}")
    if not isinstance(A, np.ndarray):
        A = checks.matrix(name, A, A.shape[1])
    if isinstance(A, LinearOperator):
        _check_adjoint(A, name)
    return A


def transposed(A: Matrix) -> Matrix:
    """An operator's `T` would copy each vector twice, to conjugate it."""
    return A.H if isinstance(A, LinearOperator) else A.T


def gram_diagonal(A: Matrix) -> Vector:
    """The diagonal of AᵀA. For an operator, the mean of (Aᵀz)² over random signs z: unbiased, and never negative."""
    if not isinstance(A, LinearOperator):
        return A.power(2).sum(axis=0) if sp.issparse(A) else np.einsum("ij,ij->j", A, A)
    rng = np.random.default_rng(0)
    squares = (A.rmatvec(rng.choice([-1.0, 1.0], A.shape[0])) ** 2 for _ in range(PROBES))
    return sum(squares, np.zeros(A.shape[1])) / PROBES


def _from_frame(frame: Any, name: str) -> Any:
    """A DataFrame's numbers. One whose columns are all sparse stays so."""
    if frame.ndim != 2:
        return frame
    for label, dtype in frame.dtypes.items():
        if dtype.kind not in "biuf":
            raise InputError(f"column {label!r} of {name} holds {dtype}, not real numbers: encode it or drop it")
    if frame.size and all(getattr(dtype, "fill_value", None) == 0 for dtype in frame.dtypes):
        return frame.sparse.to_coo()
    values = frame.to_numpy(dtype=float, na_value=np.nan)
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(f"column {frame.columns[column]!r} of {name} has no value in row {frame.index[row]}")
    return values


def _check_adjoint(A: LinearOperator, name: str) -> None:
    rng = np.random.default_rng(0)
    w, r = rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
    try:
        forward, back = A.matvec(w), A.rmatvec(r)
    except NotImplementedError:
        raise InputError(f"{name} has no rmatvec: the product with its transpose is needed too") from None
    forward, back = checks.finite_array(f"{name}.matvec(w)", forward), checks.finite_array(f"{name}.rmatvec(r)", back)
    # Each inner product is about as large as the norm of its product; single precision passes.
    if abs(r @ forward - back @ w) > 1e-5 * (np.linalg.norm(forward) + np.linalg.norm(back)):
        products = f"rᵀ(Aw) = {r @ forward:g}, (Aᵀr)ᵀw = {back @ w:g}"
        raise InputError(f"{name}.rmatvec is not the transpose of {name}.matvec: {products}")
