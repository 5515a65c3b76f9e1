"""The number of BLAS's threads. It belongs to the process, so concurrent solves get the least that any asks for."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Requests:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.counts: dict[int, int] = {}
        """By Python thread."""
        self.found: list[tuple[Any, int]] = []
        """Each library, with the user's own setting."""

    def replace(self, count: int | None) -> int | None:
        """Sets or withdraws this thread's request, and returns its last one."""
        if count and self.counts.get(threading.get_ident()) == count:
            return count
        with self.lock:
            if not self.counts:
                self.found = [(pool, pool.get_num_threads()) for pool in pools("blas")]
            last = self.counts.pop(thread := threading.get_ident(), None)
            if count:
                self.counts[thread] = count
            for pool, own in self.found:
                if pool.get_num_threads() != (wanted := min(self.counts.values(), default=own)):
                    _set(pool, wanted)
        return last

    def forget_other_threads(self) -> None:
        """They do not exist in a forked child."""
        self.lock, thread = threading.Lock(), threading.get_ident()
        if self.counts:
            own, self.counts = self.counts.get(thread), {thread: 1}
            self.replace(own)


def _set(pool: Any, count: int) -> None:
    """Recent versions of threadpoolctl reserve OpenBLAS for the first thread that sets it, until that is cleared."""
    clear = getattr(pool, "clear_controlling_thread", lambda force: None)
    clear(force=True)
    pool.set_num_threads(count)
    clear(force=True)


_REQUESTS = _Requests()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_REQUESTS.forget_other_threads)


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """It costs some microseconds. A kernel whose parts call BLAS runs under `blas_threads(1)`."""
    last = _REQUESTS.replace(count)
    try:
        yield
    finally:
        _REQUESTS.replace(last)


def pools(interface: str) -> list[Any]:
    """The loaded libraries of "blas" or "openmp"."""
    return [pool for pool in _controller(len(sys.modules)).lib_controllers if pool.user_api == interface]


@lru_cache(maxsize=1)
def _controller(modules: int) -> ThreadpoolController:
    """To find the libraries takes milliseconds, and only an import brings a new one."""
    return ThreadpoolController()
