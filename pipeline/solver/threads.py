"""One thread count for BLAS and the compiled kernels. FFTs keep one thread: a second never gained, up to 10⁶ points."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numba
from threadpoolctl import threadpool_limits


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_threads(count: int, blas: bool = True) -> Iterator[None]:
    """Without `blas`, BLAS has one thread."""
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits({"blas": count if blas else 1, "openmp": count}):
            yield
    finally:
        numba.set_num_threads(before)
