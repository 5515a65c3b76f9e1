"""A user's matrix or operator: its checks, and the lengths of its columns."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import InputError, Matrix, Vector, checks
from pipeline.contracts.lasso import stacked, unstacked

PROBES = 64
"""Products spent on an unknown diagonal. Each entry then has a relative deviation of at most √(2/64)."""


def checked_matrix(A: Any, name: str = "A", may_be_complex: bool = False) -> Matrix:
    """A dense array, a CSR array, or an operator whose two products are each other's transposes.

    A dense matrix stays dense, where BLAS is several times faster than a sparse product.
    """
    if hasattr(A, "iloc"):
        A = _from_frame(A, name, may_be_complex)
    if checks.is_operator(A):
        A = checks.operator(name, A)
    elif not sp.issparse(A):
        A = (checks.finite_numbers if may_be_complex else checks.finite_array)(name, A)
    if len(A.shape) != 2 or 0 in A.shape:
        raise InputError(f"{name} must be a matrix, not of shape {A.shape}")
    if isinstance(A, np.ndarray):
        return A
    if not (may_be_complex and _is_complex(A)):
        A = checks.matrix(name, A, A.shape[1])
    elif sp.issparse(A):
        A = checks.matrix(name, A.real, A.shape[1]) + 1j * checks.matrix(name, A.imag, A.shape[1])
    else:
        A = LinearOperator(A.shape, A.matvec, A.rmatvec, dtype=complex)
    if isinstance(A, LinearOperator):
        checks.require_adjoint(name, A, np.iscomplexobj(A))
    return A


def transposed(A: Matrix) -> Matrix:
    """The conjugate transpose. An operator's `T` would copy each vector twice, to conjugate it."""
    return A.H if isinstance(A, LinearOperator) else A.T.conj() if np.iscomplexobj(A) else A.T


def gram_diagonal(A: Matrix) -> Vector:
    """The diagonal of AᴴA. For an operator, the mean of |Aᴴz|² over random signs z: unbiased, and never negative."""
    if not isinstance(A, LinearOperator):
        A = abs(A) if np.iscomplexobj(A) else A
        return A.power(2).sum(axis=0) if sp.issparse(A) else np.einsum("ij,ij->j", A, A)
    rng = np.random.default_rng(0)
    squares = (np.abs(A.rmatvec(rng.choice([-1.0, 1.0], A.shape[0]))) ** 2 for _ in range(PROBES))
    return sum(squares, np.zeros(A.shape[1])) / PROBES


def real_form(A: Matrix, real_input: bool = False) -> Matrix:
    """A as a map to (Re Aw, Im Aw), from (Re w, Im w) or from a real w."""
    (m, n), back = A.shape, transposed(A)
    if real_input and not isinstance(A, LinearOperator):
        return sp.vstack([A.real, A.imag], "csr") if sp.issparse(A) else np.vstack([A.real, A.imag])

    def product(M: Matrix, v: Vector) -> Vector:
        """A real M gets the parts one by one, as an operator may drop an imaginary part."""
        if np.iscomplexobj(M):
            return stacked(np.asarray(M @ unstacked(v.ravel()), complex))
        return np.concatenate([np.array(M @ part) for part in v.reshape(2, -1)])

    def forward(w: Vector) -> Vector:
        return product(A, np.concatenate([w.ravel(), np.zeros(n)]) if real_input else w)

    columns = n if real_input else 2 * n
    return LinearOperator((2 * m, columns), forward, lambda r: product(back, r)[:columns], dtype=float)


def _is_complex(A: Matrix) -> bool:
    """An operator's products decide too, as its dtype is often left at a default."""
    if np.iscomplexobj(A) or sp.issparse(A):
        return np.iscomplexobj(A)
    try:
        return np.iscomplexobj(A.matvec(np.ones(A.shape[1])))
    except ValueError:  # the check of its adjoint explains that
        return False


def _from_frame(frame: Any, name: str, may_be_complex: bool) -> Any:
    """A DataFrame's numbers. One whose columns are all sparse stays so."""
    if frame.ndim != 2:
        return frame
    for label, dtype in frame.dtypes.items():
        if dtype.kind not in "biuf" + "c" * may_be_complex:
            raise InputError(f"column {label!r} of {name} holds {dtype}, not real numbers: encode it or drop it")
    if frame.size and all(getattr(dtype, "fill_value", None) == 0 for dtype in frame.dtypes):
        return frame.sparse.to_coo()
    values = frame.to_numpy(
        dtype=complex if any(dtype.kind == "c" for dtype in frame.dtypes) else float, na_value=np.nan
    )
    for row, column in np.argwhere(np.isnan(values))[:1]:
        raise InputError(f"column {frame.columns[column]!r} of {name} has no value in row {frame.index[row]}")
    return values
