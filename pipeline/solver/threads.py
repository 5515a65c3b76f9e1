"""One thread count for BLAS and the compiled kernels. FFTs keep one thread: a second never gained, up to 10⁶ points."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import numba
from threadpoolctl import ThreadpoolController


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_threads(count: int, blas: bool = True) -> Iterator[None]:
    """Without `blas`, BLAS has one thread."""
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        with _pools(len(sys.modules)).limit(limits={"blas": count if blas else 1, "openmp": count}):
            yield
    finally:
        numba.set_num_threads(before)


@lru_cache(maxsize=1)
def _pools(modules: int) -> ThreadpoolController:
    """To find them takes milliseconds, and only an import brings a new one."""
    return ThreadpoolController()
