"""Vector operations without the temporaries and call overheads of their NumPy spellings. Vectors are contiguous."""

import math

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit


@njit("f8(f8[::1], f8[::1])", cache=True, fastmath={"reassoc", "contract"})
def dot(u: Vector, v: Vector) -> float:
    """uᵀv on one thread: waking BLAS's threads costs more than they save, and far more on a busy machine."""
    total = 0.0
    for i in range(u.size):
        total += u[i] * v[i]
    return total


@njit("f8(f8[::1])", cache=True)
def norm(v: Vector) -> float:
    return math.sqrt(dot(v, v))


def largest(v: Vector) -> float:
    """‖v‖∞ of any array, which is zero for an empty one."""
    if v.ndim == 1 and v.dtype == float and v.flags.carray:
        return largest_entry(v)
    return float(max(v.max(), -v.min())) if v.size else 0.0


@njit("i8(f8)", cache=True)
def rank(value: float) -> int:
    """The bits of |value|. They have the order of the sizes, with NaN last, and their maximum is vectorized."""
    return int(np.float64(value).view(np.int64) & 0x7FFF_FFFF_FFFF_FFFF)


@njit("f8(i8)", cache=True)
def size_of(rank: int) -> float:
    return float(np.int64(rank).view(np.float64))


@njit("f8(f8[::1])", cache=True)
def largest_entry(v: Vector) -> float:
    most = 0
    for i in range(v.size):
        most = max(most, rank(v[i]))
    return size_of(most)


@njit("f8[::1](f8[::1], f8, f8[::1])", cache=True)
def stepped(y: Vector, a: float, x: Vector) -> Vector:
    """y + ax."""
    return y + a * x


@njit("f8[::1](f8[::1], f8, f8[::1])", cache=True)
def between(x: Vector, t: float, y: Vector) -> Vector:
    """x + t(y − x)."""
    return x + t * (y - x)


@njit("f8[::1](f8[::1], f8[:], f8[::1])", cache=True)
def weighted_sum(weights: Vector, x: Vector, y: Vector) -> Vector:
    """diag(weights) x + y."""
    return weights * x + y


@njit("void(f8[::1], f8, f8[::1])", cache=True, fastmath={"contract"})
def add_scaled(y: Vector, a: float, x: Vector) -> None:
    """y ← y + ax."""
    for i in range(y.size):
        y[i] += a * x[i]


@njit("void(f8[::1], f8, f8[::1])", cache=True, fastmath={"contract"})
def scale_add(y: Vector, a: float, x: Vector) -> None:
    """y ← ay + x."""
    for i in range(y.size):
        y[i] = a * y[i] + x[i]
