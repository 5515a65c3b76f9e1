"""Turn the user's arrays into the solver's, or say which entry is wrong."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts.errors import InputError, require_memory
from pipeline.contracts.types import Matrix, Vector

INFINITY = 1e20
"""Bounds of this size or more are infinite, as in model files."""


def real_array(name: str, value: Any) -> Vector:
    """A float copy of `value`, free of NaN."""
    if sp.issparse(value):
        require_memory(8 * math.prod(value.shape), f"{name}, as a dense array of shape {value.shape},")
        value = _sound_copy(name, value).toarray()
    try:
        if np.iscomplexobj(value):
            raise TypeError("it is complex")
        if np.ma.is_masked(value):
            raise TypeError("it has masked entries")
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of real numbers: {error}") from None
    _refuse(name, array, np.isnan(array))
    return array


def finite_array(name: str, value: Any) -> Vector:
    array = real_array(name, value)
    _refuse(name, array, np.isinf(array))
    return array


def finite_numbers(name: str, value: Any) -> Any:
    """As `finite_array`, but a complex array stays complex."""
    try:
        is_complex = np.iscomplexobj(value)
    except ValueError:  # ragged, which `finite_array` explains
        is_complex = False
    if not is_complex:
        return finite_array(name, value)
    value = value if sp.issparse(value) else np.asanyarray(value)
    return finite_array(name, value.real) + 1j * finite_array(name, value.imag)


def flat(name: str, array: Vector) -> Vector:
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"{name} must be a vector, not of shape {array.shape}")
    return array.ravel()


def finite_vector(name: str, value: Any, size: int) -> Vector:
    return _sized(name, flat(name, finite_array(name, value)), size)


def bounds(name: str, value: Any, size: int, default: float) -> Vector:
    array = real_array(name, default if value is None else value)
    array = np.full(size, array) if array.ndim == 0 else _sized(name, flat(name, array), size)
    huge = np.abs(array) >= INFINITY * (1 - 1e-9)  # some files store 1e20 with a rounding error
    array[huge] *= np.inf
    return array


def names(name: str, value: Any, size: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    if isinstance(value, str | set | frozenset) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a sequence of strings, not {value!r:.60}")
    labels = tuple(value)
    if len(labels) != size:
        raise InputError(f"{name} has {len(labels)} entries, where {size} are expected")
    for k, label in enumerate(labels):
        if not isinstance(label, str):
            raise InputError(f"{name}[{k}] is {label!r:.60}, not a string")
    return tuple(map(str, labels))


def is_operator(value: Any) -> bool:
    return callable(getattr(value, "matvec", None))


def operator(name: str, value: Any) -> LinearOperator:
    """Anything with `shape`, `matvec` and perhaps `rmatvec`, which are only ever handed flat vectors."""
    if isinstance(value, LinearOperator):
        return value
    shape: Any = getattr(value, "shape", None)
    if np.shape(shape) != (2,):
        raise InputError(f"{name} has a matvec, so it needs a shape of two numbers, not {shape!r:.60}")
    back = (lambda r: value.rmatvec(r.ravel())) if hasattr(value, "rmatvec") else None
    return LinearOperator(shape, lambda w: value.matvec(w.ravel()), back, dtype=getattr(value, "dtype", None) or float)


def require_adjoint(name: str, A: LinearOperator, is_complex: bool = False) -> None:
    rng = np.random.default_rng(0)
    w, r = (rng.standard_normal(k) + (1j * rng.standard_normal(k) if is_complex else 0) for k in A.shape[::-1])
    try:
        forward, back = A.matvec(w), A.rmatvec(r)
    except NotImplementedError:
        raise InputError(f"{name} has no rmatvec: the product with its transpose is needed too") from None
    except ValueError as error:
        raise InputError(f"the products of {name} do not fit its shape {A.shape}: {error}") from None
    checked = finite_numbers if is_complex else finite_array
    forward, back = checked(f"{name}.matvec(w)", forward), checked(f"{name}.rmatvec(r)", back)
    # Each inner product is about as large as the norm of its product; single precision passes.
    if abs(np.vdot(r, forward) - np.vdot(back, w)) > 1e-5 * (np.linalg.norm(forward) + np.linalg.norm(back)):
        products = f"rᵀ(Aw) = {np.vdot(r, forward):g}, (Aᵀr)ᵀw = {np.vdot(back, w):g}"
        raise InputError(f"{name}.rmatvec is not the {'conjugate ' * is_complex}transpose of {name}.matvec: {products}")


def matrix(name: str, value: Any, columns: int) -> Matrix:
    """A `LinearOperator` if `value` is an operator, otherwise a CSR copy without explicit zeros."""
    value = operator(name, value) if is_operator(value) else value
    if isinstance(value, LinearOperator) or sp.issparse(value):
        if np.issubdtype(value.dtype, np.complexfloating):
            raise InputError(f"{name} must be real, not complex")
    else:
        value = finite_array(name, value)
        value = value.reshape(0, columns) if value.shape == (0,) else np.atleast_2d(value)
    if value.ndim != 2 or value.shape[1] != columns:
        raise InputError(f"{name} has shape {value.shape}, but c has {columns} entries")
    if isinstance(value, LinearOperator):
        return value
    require_memory(32 * value.shape[0], f"{name}, of shape {value.shape},")
    result = sp.csr_array(_sound_copy(name, value).astype(float, copy=False) if sp.issparse(value) else value)
    result.sum_duplicates()
    result.eliminate_zeros()
    if not np.isfinite(result.data).all():
        entries = result.tocoo()
        k = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise InputError(f"{name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}")
    return result


def symmetric(Q: Matrix, given: Any = None) -> Matrix:
    """Q with rounding errors in its symmetry averaged out. An operator is probed when it is solved.

    They may be larger if the matrix was `given` in single precision.
    """
    if Q.shape[0] != Q.shape[1]:
        raise InputError(f"Q has shape {Q.shape}; it must be square")
    if isinstance(Q, LinearOperator):
        return Q
    skew = (Q - Q.T).tocoo()
    if skew.nnz == 0:
        return Q
    root = np.sqrt(np.abs(Q.diagonal()))
    scale = np.maximum(np.abs(Q[skew.row, skew.col]), root[skew.row] * root[skew.col])
    is_single = given is not None and (given if sp.issparse(given) else np.asarray(given)).dtype == np.float32
    wrong = np.flatnonzero(np.abs(skew.data) > (1e-4 if is_single else 1e-10) * scale)
    if wrong.size:
        i, j = skew.row[wrong[0]], skew.col[wrong[0]]
        one_triangle = sp.tril(Q, -1).nnz == 0 or sp.triu(Q, 1).nnz == 0
        hint = "; it holds one triangle only, and both are needed" if one_triangle else ""
        raise InputError(f"Q is not symmetric: Q[{i}, {j}] = {Q[i, j]:.12g} but Q[{j}, {i}] = {Q[j, i]:.12g}{hint}")
    return sp.csr_array((Q + Q.T) / 2)


def _sized(name: str, array: Vector, size: int) -> Vector:
    if array.size != size:
        raise InputError(f"{name} has {array.size} entries, where {size} are expected")
    return array


def _sound_copy(name: str, value: Matrix) -> Matrix:
    """A copy of a sparse array. SciPy's constructors accept indices that its kernels would follow out of bounds."""
    if value.format in ("csr", "csc") and value.ndim == 2:
        length = value.shape[1 if value.format == "csr" else 0]
        indices = value.indices[: value.nnz]
        if (np.diff(value.indptr) < 0).any():
            raise InputError(f"{name} is a damaged sparse matrix: its index pointers decrease")
        if (outside := indices[(indices < 0) | (indices >= length)]).size:
            raise InputError(f"{name} has the index {outside[0]}, outside its shape {value.shape}")
    return value.copy()


def _refuse(name: str, array: Vector, wrong: Any) -> None:
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0])
        where = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{name}{where} is {array[index]}")
