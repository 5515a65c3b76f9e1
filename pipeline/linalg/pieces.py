"""The short way to share a pass over vectors or rows among the team: no second function to write or to compile.

    @njit("f8(f8[::1])")
    def total(v):
        piece = split(2 * v.size)
        result = piece.sum
        for i in share(piece, v.size):
            result += v[i]
        return result

Like `fork`, `split` returns more than once. If there is much work, it has the team call the kernel again, with the same
arguments, once for each piece. Then it returns to the first call an empty piece, with the sum and the least of what
those calls returned. So what precedes it is repeated, and may write nothing. The kernel returns a float or nothing.

The pieces of a kernel that returns a float depend on the work alone, so a sum does not depend on the number of threads.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import intrinsic, register_jitable

from pipeline.contracts import Indices
from pipeline.jit import cfunc, njit
from pipeline.linalg import native
from pipeline.linalg.native import fetch_add, load, store
from pipeline.linalg.team import MIN_WORK_PER_PART, MIN_WORK_TO_SHARE, NUMBER, PIECE, parts_for, span

MAX_PIECES = 256
"""A sum has a power of two, and any other pass one piece for each thread."""

# A job is an array: these four, for each thread a cache line that tells if its pieces are taken, and the results.
FUNCTION, ARGUMENTS, PIECES, THREADS = range(4)
LINE = 8
JOB_SIZE = LINE * (MAX_PIECES + 1) + MAX_PIECES


class Piece(NamedTuple):
    number: int
    pieces: int
    sum: float
    least: float


_PIECE = types.NamedTuple([types.int64, types.int64, types.float64, types.float64], Piece)
_spread = types.ExternalFunction("pipeline_spread", types.int32(*[types.intp] * 5))


@intrinsic
def split(typing: Any, work: Any) -> Any:
    """`work` is in the unit of `MIN_WORK_TO_SHARE`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kernel = builder.function
        result = kernel.args[0].type
        is_sum = result.pointee == ir.DoubleType()
        if not (is_sum or result.pointee == context.get_value_type(types.none)):
            raise TypeError("a kernel that calls split() must return a float or nothing")

        def call_again(inner: Any, stored: list[Any], part: Any) -> Any:
            return inner.call(kernel, [inner.bitcast(inner.function.args[0], result), inner.function.args[1], *stored])

        job = native.closure(context, builder, kernel.args[2:], call_again)
        return native.call_raising(
            context, builder, "pipeline_split", _PIECE, [*job, *values, native.WORD(int(is_sum))]
        )

    return _PIECE(types.intp), generate


@njit(cache=True)
def share(piece: Piece, size: int) -> range:
    """The piece's part of range(size)."""
    return span(piece.number, piece.pieces, size if piece.number < piece.pieces else 0)


@njit(cache=True)
def share_rows(piece: Piece, starts: Indices) -> range:
    """The piece's rows, where row i costs one unit and another starts[i + 1] − starts[i]."""
    rows = starts.size - 1
    if piece.pieces == 1:
        return share(piece, rows)
    costs = share(piece, starts[rows] + rows)
    return range(_first_row(starts, np.int64(costs.start)), _first_row(starts, np.int64(costs.stop)))


@register_jitable
def _first_row(starts: Indices, cost: int) -> Any:
    low, high = 0, starts.size - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if starts[middle] + middle < cost else (low, middle)
    return np.uintp(low)


@register_jitable
def _give(result: int, number: int, pieces: int, total: float, least: float) -> int:
    store(result, 0, number)
    store(result, 1, pieces)
    store(result, 2, np.float64(total).view(np.int64))
    store(result, 3, np.float64(least).view(np.int64))
    return 0


@cfunc("int32(intp, intp, intp, intp)", cache=True)
def _take_pieces(result: int, raised: int, job: int, part: int) -> int:
    """If it can, a thread takes the same pieces in every pass, as they may still be in its cache."""
    seat, threads = native.get_local(), load(job, THREADS)
    owner = load(seat, NUMBER) % threads
    while fetch_add(job, LINE * (owner + 1), 1):
        owner = (owner + 1) % threads
    for number in span(owner, threads, load(job, PIECES)):
        store(seat, PIECE, number + 1)
        status, exception, value = native.call_closure(load(job, FUNCTION), load(job, ARGUMENTS), 0)
        if status:
            store(raised, 0, exception)
            return status
        store(job, LINE * (threads + 1) + number, value)
    return 0


add_symbol("pipeline_take_pieces", _take_pieces.address)


@cfunc("int32(intp, intp, intp, intp, intp, intp)", cache=True)
def _split(result: int, raised: int, function: int, arguments: int, work: int, is_sum: int) -> int:
    """It stores a `Piece` at `result`, or an exception at `raised`, and returns a status."""
    pieces = threads = min(parts_for(work), MAX_PIECES)
    if is_sum and work >= MIN_WORK_TO_SHARE:
        pieces = 2
        while pieces < min(work // MIN_WORK_PER_PART, MAX_PIECES):
            pieces *= 2
    seat = native.get_local() if pieces > 1 else 0
    if not seat:
        return _give(result, 0, 1, 0.0, np.inf)
    number = load(seat, PIECE) - 1
    if number >= 0:
        store(seat, PIECE, 0)
        return _give(result, number, pieces, 0.0, np.inf)
    job = native.room_on_stack(JOB_SIZE)
    store(job, FUNCTION, function)
    store(job, ARGUMENTS, arguments)
    store(job, PIECES, pieces)
    store(job, THREADS, threads)
    for owner in range(threads):
        store(job, LINE * (owner + 1), 0)
    status = _spread(result, raised, native.symbol("pipeline_take_pieces"), job, threads)
    total, least = 0.0, np.inf
    for number in range(pieces if is_sum else 0):
        value = np.int64(load(job, LINE * (threads + 1) + number)).view(np.float64)
        total, least = total + value, min(least, value)
    _give(result, pieces, pieces, total, least)
    return status


add_symbol("pipeline_split", _split.address)
