"""A team of threads for compiled kernels. None of Numba's own layers is safe under both `fork` and Python's threads.

Within `with team(size)`, a kernel's `spread(body, parts, args)` calls the compiled `body(part, *args)` for each part,
and returns when all are done. The caller and the team's workers claim parts in increasing order, so a part may
`wait_for` an earlier one. The caller never waits for a worker that has claimed nothing, so one that sleeps or has no
core costs no time. Outside a team, and inside another `spread`, the caller runs the parts in order.

A team belongs to the Python thread that formed it. Its workers start when first needed, never take the GIL, and end
with the team.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import intrinsic, register_jitable

from pipeline.jit import cfunc
from pipeline.linalg import native
from pipeline.linalg.native import address_of, fetch_add, load, store

__all__ = ["fetch_add", "load", "parts_for", "span", "spread", "store", "team", "team_size", "wait_for"]

MIN_WORK_TO_SHARE, MIN_WORK_PER_PART = 100_000, 20_000
"""In nonzeros, where each entry of a pass over vectors counts as two. Smaller data fit in one core's cache, and to move
them between cores costs more than the threads save."""
PAUSES, YIELDS = 2000, 2000
"""A waiting thread spins so often and then offers its core to others. After so many offers, an idle worker sleeps."""

# A team is an array of integers. What different threads write lies in different cache lines.
SIZE, WORKER_CODE, STARTED, IS_CLOSING = range(4)
UNCLAIMED, FUNCTION, ARGUMENTS, PARTS = range(16, 20)
DONE, FAILURES, STATUS, EXCEPTION = range(32, 36)
IS_BUSY, LEFT = range(48, 50)
SEATS, SEAT = 64, 32
"""Where the threads' own records begin, and the length of each. A thread's local storage has the address of its own."""
TEAM, NUMBER, PIECE = range(3)
IS_ASLEEP, LOCK = range(16, 18)
_IN_USE: dict[int, Any] = {}
"""It keeps a team's memory for its workers, should Ctrl-C prevent their dismissal."""


@contextmanager
def team(size: int) -> Iterator[None]:
    """`size` counts the calling thread."""
    state, outer, process = np.zeros(SEATS + SEAT * size, np.int64), native.get_local(), os.getpid()
    _IN_USE[address := state.ctypes.data] = state
    state[SIZE], state[WORKER_CODE] = size, _work.address
    state[SEATS + TEAM :: SEAT], state[SEATS + NUMBER :: SEAT] = address, range(size)
    try:
        native.set_local(_seat(address, 0))
        yield
    finally:
        native.set_local(outer)
        if state[STARTED] and os.getpid() == process:  # a forked child has no workers
            _close.ctypes(address)
        del _IN_USE[address]


@register_jitable
def team_size() -> int:
    """The number of threads of this solve, in Python and in compiled code."""
    state = _own_team()
    return load(state, SIZE) if state else 1


@register_jitable
def parts_for(work: int) -> int:
    """How many threads can share so much work."""
    return 1 if work < MIN_WORK_TO_SHARE else min(team_size(), work // MIN_WORK_PER_PART)


@register_jitable
def span(part: int, parts: int, size: int) -> range:
    """A part's equal share of range(size). It is unsigned, as a test for negative indices would prevent SIMD."""
    return range(np.uintp(size * part // parts), np.uintp(size * (part + 1) // parts))


@intrinsic
def spread(typing: Any, body: Any, parts: Any, args: Any) -> Any:
    """`body` returns nothing. The first exception of a part is raised here, and unclaimed parts then do not run."""
    call = typing.resolve_function_type(body, (types.intp, *map(types.unliteral, args)), {})
    if call is None or call.return_type != types.none:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def run(inner: Any, stored: list[Any], part: Any) -> Any:
            given = [part, *(inner.extract_value(stored[0], k) for k in range(len(args)))]
            casts = zip(given, (types.intp, *args), call.args, strict=True)
            context.get_function(body, call)(inner, [context.cast(inner, *cast) for cast in casts])
            return native.INT(0)

        job = native.closure(context, builder, values[2:], run)
        native.call_raising(context, builder, "pipeline_spread", types.none, [*job, values[1]])

    return types.void(body, types.intp, args), generate


@register_jitable
def wait_for(array: Any, i: int, at_least: int) -> None:
    """Until an earlier part has raised array[i] that far."""
    if load(array, i) < at_least and not _linked_wait(address_of(array, i), at_least):
        raise RuntimeError("a part waited for one that failed")


@register_jitable
def _own_team() -> int:
    seat = native.get_local()
    return load(seat, TEAM) if seat else 0


@register_jitable
def _seat(state: int, number: int) -> int:
    """The thread that formed the team has number 0."""
    return state + 8 * (SEATS + SEAT * number)


@register_jitable
def _idle(rounds: int) -> int:
    if rounds < PAUSES:
        native.pause()
    else:
        native.yield_core()
    return rounds + 1


@register_jitable
def _run_parts(state: int) -> None:
    """The job's fields are read after a claim, as they cannot change before the claimed part is done."""
    while True:
        unclaimed = fetch_add(state, UNCLAIMED, -1)
        if unclaimed <= 0:
            return
        if not load(state, FAILURES):
            part = load(state, PARTS) - unclaimed
            status, exception, _ = native.call_closure(load(state, FUNCTION), load(state, ARGUMENTS), part)
            if status and not fetch_add(state, FAILURES, 1):
                store(state, STATUS, status)
                store(state, EXCEPTION, exception)
        fetch_add(state, DONE, 1)


@register_jitable
def _wake(state: int, workers: int) -> None:
    for number in range(1, workers + 1):
        seat = _seat(state, number)
        if load(seat, IS_ASLEEP):
            store(seat, IS_ASLEEP, 0)
            native.release_lock(load(seat, LOCK))


@cfunc("void(intp)", cache=True)
def _work(seat: int) -> None:
    """A worker's life. If it falls asleep just as a job comes, it misses only that job."""
    native.set_local(seat)
    state, lock, rounds = load(seat, TEAM), native.allocate_lock(), 0
    native.acquire_lock(lock, 1)
    store(seat, LOCK, lock)
    while not load(state, IS_CLOSING):
        if load(state, UNCLAIMED) > 0:
            _run_parts(state)
            rounds = 0
        elif rounds < PAUSES + YIELDS:
            rounds = _idle(rounds)
        else:
            store(seat, IS_ASLEEP, 1)
            native.acquire_lock(lock, 1)
            rounds = 0
    native.release_lock(lock)
    fetch_add(state, LEFT, 1)


@cfunc("void(intp)", cache=True)
def _close(state: int) -> None:
    workers = load(state, STARTED)
    store(state, IS_CLOSING, 1)
    while load(state, LEFT) < workers:
        _wake(state, workers)
        native.yield_core()
    for number in range(1, workers + 1):
        native.free_lock(load(_seat(state, number), LOCK))


@cfunc("int32(intp, intp, intp, intp, intp)", cache=True)
def _spread(result: int, raised: int, function: int, arguments: int, parts: int) -> int:
    """It has Numba's calling convention: the status is returned, and an exception is stored at `raised`."""
    state = _own_team()
    if parts < 2 or team_size() < 2 or load(state, IS_BUSY):
        for part in range(parts):
            status, exception, _ = native.call_closure(function, arguments, part)
            if status:
                store(raised, 0, exception)
                return status
        return 0
    store(state, IS_BUSY, 1)
    store(state, FUNCTION, function)
    store(state, ARGUMENTS, arguments)
    store(state, PARTS, parts)
    store(state, DONE, 0)
    store(state, UNCLAIMED, parts)
    workers, rounds = min(parts, load(state, SIZE)) - 1, 0
    _wake(state, workers)
    for number in range(load(state, STARTED) + 1, workers + 1):
        if native.start_thread(load(state, WORKER_CODE), _seat(state, number)) == -1:
            break
        store(state, STARTED, number)
    _run_parts(state)
    while load(state, DONE) < parts:
        rounds = _idle(rounds)
    store(state, IS_BUSY, 0)
    if not load(state, FAILURES):
        return 0
    store(state, FAILURES, 0)
    store(raised, 0, load(state, EXCEPTION))
    return load(state, STATUS)


@cfunc("intp(intp, int64)", cache=True)
def _wait(address: int, at_least: int) -> int:
    """False if the wait would never end."""
    state, rounds = _own_team(), 0
    while load(address, 0) < at_least:
        if team_size() < 2 or load(state, FAILURES):
            return False
        rounds = _idle(rounds)
    return True


# Kernels link these by name, so they neither compile them again nor hold an address, which could not be cached.
add_symbol("pipeline_spread", _spread.address)
add_symbol("pipeline_wait", _wait.address)
_linked_wait = types.ExternalFunction("pipeline_wait", types.intp(types.intp, types.int64))
