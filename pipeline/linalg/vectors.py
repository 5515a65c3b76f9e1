"""Operations on contiguous vectors, shared among the team, and without the temporaries of their NumPy spellings."""

import math

import numpy as np

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split

IN, OUT = "Array(f8, 1, 'C', readonly=True)", "f8[::1]"


@njit("f8(f8[::1], f8[::1])", cache=True, fastmath={"reassoc", "contract"})
def dot(u: Vector, v: Vector) -> float:
    piece = split(2 * u.size)
    total = piece.sum
    for i in share(piece, u.size):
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


def stepped(y: Vector, a: float, x: Vector) -> Vector:
    """y + ax."""
    _stepped(y, a, x, result := np.empty(y.size))
    return result


def between(x: Vector, t: float, y: Vector) -> Vector:
    """x + t(y − x)."""
    _between(x, t, y, result := np.empty(x.size))
    return result


def scaled(a: float, x: Vector) -> Vector:
    _scaled(a, x, result := np.empty(x.size))
    return result


def weighted(weights: Vector, x: Vector) -> Vector:
    """diag(weights) x, for an x of any layout."""
    _weighted(weights, np.ascontiguousarray(x, float), result := np.empty(weights.size))
    return result


def weighted_sum(weights: Vector, x: Vector, y: Vector) -> Vector:
    """diag(weights) x + y, for an x of any layout."""
    _weighted_sum(weights, np.ascontiguousarray(x, float), y, result := np.empty(weights.size))
    return result


def joined(x: Vector, y: Vector) -> Vector:
    """x and then y."""
    result = np.empty(x.size + y.size)
    _scaled(1.0, np.ascontiguousarray(x, float), result[: x.size])
    _scaled(1.0, np.ascontiguousarray(y, float), result[x.size :])
    return result


@njit(cache=True)
def _require(is_same_size: bool) -> None:
    if not is_same_size:
        raise ValueError("vectors of different sizes cannot be combined")


@njit(f"void({IN}, f8, {IN}, {OUT})", cache=True)
def _stepped(y: Vector, a: float, x: Vector, result: Vector) -> None:
    _require(x.size == y.size)
    for i in share(split(2 * x.size), x.size):
        result[i] = y[i] + a * x[i]


@njit(f"void({IN}, f8, {IN}, {OUT})", cache=True)
def _between(x: Vector, t: float, y: Vector, result: Vector) -> None:
    _require(x.size == y.size)
    for i in share(split(2 * x.size), x.size):
        result[i] = x[i] + t * (y[i] - x[i])


@njit(f"void(f8, {IN}, {OUT})", cache=True)
def _scaled(a: float, x: Vector, result: Vector) -> None:
    for i in share(split(2 * x.size), x.size):
        result[i] = a * x[i]


@njit(f"void({IN}, {IN}, {OUT})", cache=True)
def _weighted(weights: Vector, x: Vector, result: Vector) -> None:
    _require(x.size == weights.size)
    for i in share(split(2 * x.size), x.size):
        result[i] = weights[i] * x[i]


@njit(f"void({IN}, {IN}, {IN}, {OUT})", cache=True)
def _weighted_sum(weights: Vector, x: Vector, y: Vector, result: Vector) -> None:
    _require(x.size == y.size == weights.size)
    for i in share(split(2 * x.size), x.size):
        result[i] = weights[i] * x[i] + y[i]


@njit("void(f8[::1], f8, f8[::1])", cache=True, fastmath={"contract"})
def add_scaled(y: Vector, a: float, x: Vector) -> None:
    """y ← y + ax."""
    for i in share(split(2 * y.size), y.size):
        y[i] += a * x[i]


@njit("void(f8[::1], f8, f8[::1])", cache=True, fastmath={"contract"})
def scale_add(y: Vector, a: float, x: Vector) -> None:
    """y ← ay + x."""
    for i in share(split(2 * y.size), y.size):
        y[i] = a * y[i] + x[i]
