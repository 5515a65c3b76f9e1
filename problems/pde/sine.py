"""The orthonormal sine transform (DST-I) on a grid of 2ᵏ cells a side.

SciPy takes an FFT of twice the length for each line. Here two lines share one complex FFT of their own length (Cooley,
Lewis and Welch), and eight such pairs go through it side by side, in the lanes of a vector register.
"""

from functools import cache
from typing import Any

import numpy as np
import scipy.fft
from numba.extending import register_jitable

from pipeline.contracts import Indices, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from problems.lanes import WIDTH, axpy, load, store

V = "f8[::1]"
LINES = 2 * WIDTH
at = np.uintp
Entry = tuple[Any, Any]
"""The real and imaginary parts of entry j, in all lanes: rows 2j and 2j + 1 of an array."""


def sine_transform(values: Vector) -> Vector:
    """Along every axis of an array whose sides are all 2ᵏ − 1."""
    n = len(values)
    if values.size < LINES * n or n & (n + 1):
        return scipy.fft.dstn(values, type=1, norm="ortho")
    result = np.ascontiguousarray(values, dtype=float).ravel()
    for _ in range(values.ndim):  # each pass moves its axis to the end
        source, result = result, np.empty(values.size)
        _columns_to_rows(source, *_tables(n + 1), result)
    return result.reshape(values.shape)


@cache
def _tables(N: int) -> tuple[Vector, Vector, Indices]:
    """sin(πj/N), cos(πj/N), and j with its bits reversed."""
    j = np.arange(N)
    return np.sin(np.pi * j / N), np.cos(np.pi * j / N), j.reshape([2] * (N.bit_length() - 1)).T.ravel()


@register_jitable(forceinline=True)
def _entry(z: Vector, j: int) -> Entry:
    return load(z, 2 * j), load(z, 2 * j + 1)


@register_jitable(forceinline=True)
def _put(z: Vector, j: int, entry: Entry) -> None:
    store(z, 2 * j, entry[0])
    store(z, 2 * j + 1, entry[1])


@register_jitable(forceinline=True)
def _butterfly(a: Entry, b: Entry, cos: float, sin: float) -> tuple[Entry, Entry]:
    """a ± (cos + i sin) b."""
    plus = axpy(cos, b[0], axpy(-sin, b[1], a[0])), axpy(cos, b[1], axpy(sin, b[0], a[1]))
    return plus, (axpy(-cos, b[0], axpy(sin, b[1], a[0])), axpy(-cos, b[1], axpy(-sin, b[0], a[1])))


@njit(f"void({V}, {V}, {V})", cache=True)
def _fft(z: Vector, sines: Vector, cosines: Vector) -> None:
    """In place, from bit-reversed order. Each pass over z makes two stages, and an odd one out comes last."""
    N, half = sines.size, 1
    while 4 * half <= N:
        for k in range(half):
            angle = at(k * (N // (2 * half)))
            cos, sin, inner_cos, inner_sin = cosines[angle], sines[angle], cosines[angle + angle], sines[angle + angle]
            for j in range(k, N, 4 * half):
                a, b = _butterfly(_entry(z, j), _entry(z, j + half), inner_cos, inner_sin)
                c, d = _butterfly(_entry(z, j + 2 * half), _entry(z, j + 3 * half), inner_cos, inner_sin)
                (a, c), (b, d) = _butterfly(a, c, cos, sin), _butterfly(b, d, -sin, cos)
                _put(z, j, a)
                _put(z, j + half, b)
                _put(z, j + 2 * half, c)
                _put(z, j + 3 * half, d)
        half *= 4
    for k in range(half if half < N else 0):
        a, b = _butterfly(_entry(z, k), _entry(z, k + half), cosines[2 * k], sines[2 * k])
        _put(z, k, a)
        _put(z, k + half, b)


@njit(f"void({V}, {V}, {V}, i8[::1], {V})", cache=True)
def _columns_to_rows(x: Vector, sines: Vector, cosines: Vector, reverse: Indices, result: Vector) -> None:
    """With yⱼ = sin(πj/N)(xⱼ + x_(N−j)) + ½(xⱼ − x_(N−j)) and its FFT Y: X₂ₖ = Im Yₖ, and X₂ₖ₊₁ = X₂ₖ₋₁ + Re Yₖ."""
    N, n = sines.size, sines.size - 1
    lines, scale = x.size // n, np.sqrt(0.5 / N)
    blocks = share(split(2 * x.size), -(-lines // LINES))
    room, zero = np.empty(2 * N * LINES + WIDTH), load(np.zeros(WIDTH), 0)
    z = room[(WIDTH - np.intp(room.ctypes.data) // 8 % WIDTH) :]  # each row is one cache line
    X = z[N * LINES :]
    for block in blocks:
        start: Any = np.int64(block) * LINES
        left = min(start, lines - LINES)  # the last block overlaps the one before, and leaves it those lines
        z[:LINES] = 0.0
        for j in range(1, N // 2 + 1):
            own, other = scale * (sines[j] + 0.5), scale * (sines[j] - 0.5)
            row, mirror = x[(j - 1) * lines + left :], x[(n - j) * lines + left :]
            for part in range(2):
                a, b = load(row, part), load(mirror, part)
                store(z, 2 * reverse[j] + part, axpy(own, a, axpy(other, b, zero)))
                store(z, 2 * reverse[N - j] + part, axpy(own, b, axpy(other, a, zero)))
        _fft(z, sines, cosines)
        for part in range(2):  # Yₖ and Y_(N−k) tell the two lines apart
            total, sign = load(z, part), 1.0 - 2 * part
            store(X, part, total)
            for k in range(1, N // 2):
                up, down = 2 * k, 2 * (N - k)
                total = axpy(1.0, axpy(1.0, load(z, up + part), load(z, down + part)), total)
                even = axpy(sign, load(z, up + 1 - part), axpy(-sign, load(z, down + 1 - part), zero))
                store(X, 4 * k - 2 + part, even)
                store(X, 4 * k + part, total)
        for line in range(start - left, LINES):
            for k in range(n):
                result[at((left + line) * n + k)] = X[at(k * LINES + line)]
