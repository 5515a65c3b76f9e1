"""SciPy's DGEMM, for compiled kernels. It is linked by name, as a kernel that held its address could not be cached."""

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from numpy.typing import NDArray

from pipeline.contracts import Vector
from pipeline.jit import njit

add_symbol("pipeline_dgemm", get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
_dgemm = types.ExternalFunction("pipeline_dgemm", types.void(*[types.uintp] * 13))


@njit("void(f8[::1], i8, i8, f8[::1], i8, i8, f8[::1], i8, i8, i8, i8, i8, f8, i4[::1], f8[::1])", cache=True)
def subtract_product(
    C: Vector,
    c: int,
    ldc: int,
    A: Vector,
    a: int,
    lda: int,
    B: Vector,
    b: int,
    ldb: int,
    m: int,
    n: int,
    k: int,
    beta: float,
    integers: NDArray[np.int32],
    reals: Vector,
) -> None:
    """C ← βC − ABᵀ, of m × n from k terms. A matrix is an array, its first position there and its column stride.

    Fortran takes its scalars by address, so the caller lends room for eight integers and two reals.
    """
    integers[0], integers[1], integers[2], integers[3], integers[4], integers[5] = m, n, k, lda, ldb, ldc
    letters = integers[6:].view(np.uint8)
    letters[0], letters[4] = ord("N"), ord("T")
    reals[0], reals[1] = -1.0, beta
    address, at = integers.ctypes.data, np.uintp
    p = (address, address + at(4), address + at(8), address + at(12), address + at(16), address + at(20))
    a_at, b_at, c_at = A.ctypes.data + at(8 * a), B.ctypes.data + at(8 * b), C.ctypes.data + at(8 * c)
    plain, transposed, alpha = address + at(24), address + at(28), reals.ctypes.data
    _dgemm(plain, transposed, p[0], p[1], p[2], alpha, a_at, p[3], b_at, p[4], alpha + at(8), c_at, p[5])
