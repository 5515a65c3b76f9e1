"""Unit triangular matrices that grow by a row or a column at a time, and solves that visit only the nonzeros.

The first m rows and columns are a `Triangle`. Each later one is a line of the border, whose entries all have smaller
numbers than the line itself. A backward solve reads a line as it is stored. A forward solve needs the entries that
share an index, so those are linked, latest first.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import typeof
from numba.extending import intrinsic, register_jitable

from pipeline.contracts import Vector
from pipeline.jit import njit
from pipeline.linalg.basis.storage import NEGLIGIBLE, Array
from pipeline.linalg.basis.triangle import Triangle

ONE = np.uint64(1)
NEVER_ZERO = ir.Constant(ir.IntType(1), 1)


class Border(NamedTuple):
    starts: Array
    """Of each line. What lies after the last one is scratch space."""
    indices: Array
    values: Vector
    lines: Array
    """The row or column that each entry belongs to."""
    links: Array
    latest: Array
    """For each index, its entry in the latest line that has one. Entry 0 ends every chain."""

    @classmethod
    def empty(cls, m: int, lines: int, entries: int) -> "Border":
        starts, indices, owners, links, latest = (
            np.zeros(n, np.uint32) for n in (lines + 1, *[entries] * 3, m + lines)
        )
        starts[0] = 1
        return cls(starts, indices, np.empty(entries), owners, links, latest)


class Scattered(NamedTuple):
    """A sparse vector as a full array, with a bit set for each entry that may be nonzero. A solve leaves it empty."""

    values: Vector
    bits: Array

    @classmethod
    def empty(cls, size: int) -> "Scattered":
        return cls(np.zeros(size), np.zeros(size // 64 + 1, np.uint64))


@intrinsic
def _lowest_bit(context: Any, word: Any) -> Any:
    return word(word), lambda _, builder, signature, values: builder.cttz(values[0], NEVER_ZERO)


@intrinsic
def _leading_zeros(context: Any, word: Any) -> Any:
    return word(word), lambda _, builder, signature, values: builder.ctlz(values[0], NEVER_ZERO)


@register_jitable(forceinline=True)
def add(values: Vector, bits: Array, index: int, value: float) -> None:
    i = np.uint64(index)
    values[i] += value
    bits[i >> np.uint64(6)] |= ONE << (i & np.uint64(63))


_INDICES, _VALUES = typeof(np.empty(0, np.uint32)), typeof(np.empty(0))
_TRIANGLE = typeof((*[np.empty(0, np.uint32)] * 3, np.empty(0)))
_BORDER, _INTEGER = typeof(Border.empty(1, 1, 1)), typeof(0)
_SOLVE = (_TRIANGLE, _BORDER, _VALUES, typeof(Scattered.empty(1)), _INDICES, _VALUES, _INTEGER)


@njit((_BORDER, _INTEGER, _INTEGER, _INTEGER, typeof(0.0)), cache=True)
def extend(border: Border, count: int, line: int, end: int, factor: float) -> None:
    """Make a line of the scratch entries up to `end`, times `factor`. The border has `count` lines so far."""
    starts, indices, values, lines, links, latest = border
    starts[count + 1] = end
    for p in range(starts[count], starts[count + 1]):
        values[p] *= factor
        lines[p], links[p], latest[indices[p]] = line, latest[indices[p]], p


@njit(_SOLVE, cache=True, fastmath={"contract"})
def forward(
    T: Triangle, border: Border, live: Vector, x: Scattered, indices: Array, values: Vector, end: int
) -> tuple[int, int]:
    """Solve with a lower triangle, without the unknowns at which `live` is zero.

    The solution's nonzeros go to `indices` and `values` from `end` on. Returns their end, and the work in the border.
    """
    (starts, _, targets, factors), (entries, bits), m, work = T, x, T[0].size - 1, 0
    _, _, added, lines, links, latest = border
    for word in range(bits.size):
        while bits[word]:
            j = np.uint64(64 * word) + _lowest_bit(bits[word])
            bits[word] &= bits[word] - ONE
            value, entries[j] = entries[j], 0.0
            if abs(value) > NEGLIGIBLE and (live.size == 0 or live[j] != 0):
                indices[np.uint64(end)], values[np.uint64(end)] = j, value
                end += 1
                if j < m:
                    for p in range(starts[j], starts[j + ONE]):
                        add(entries, bits, targets[p], -factors[p] * value)
                link = latest[j]
                while link:
                    add(entries, bits, lines[link], -added[link] * value)
                    link, work = links[link], work + 4
    return end, work


@njit(_SOLVE, cache=True, fastmath={"contract"})
def backward(
    T: Triangle, border: Border, live: Vector, x: Scattered, indices: Array, values: Vector, end: int
) -> tuple[int, int]:
    """The same with an upper triangle."""
    (starts, _, targets, factors), (entries, bits), m, work = T, x, T[0].size - 1, 0
    added_starts, added_targets, added, _, _, _ = border
    for word in range(bits.size - 1, -1, -1):
        while bits[word]:
            bit = np.uint64(63) - _leading_zeros(bits[word])
            bits[word] ^= ONE << bit
            j = np.uint64(64 * word) + bit
            value, entries[j] = entries[j], 0.0
            if abs(value) > NEGLIGIBLE and (live.size == 0 or live[j] != 0):
                indices[np.uint64(end)], values[np.uint64(end)] = j, value
                end += 1
                k = np.int64(j) - m
                if k < 0:
                    for p in range(starts[-1 - k], starts[-k]):
                        add(entries, bits, targets[p], -factors[p] * value)
                else:
                    for p in range(added_starts[k], added_starts[k + 1]):
                        add(entries, bits, added_targets[p], -added[p] * value)
                    work += 2 * (int(added_starts[k + 1]) - int(added_starts[k]))
    return end, work
