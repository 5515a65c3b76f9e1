"""One thread count for every library that has threads."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numba
import scipy.fft
from threadpoolctl import threadpool_limits


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    before = numba.get_num_threads()
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))
    try:
        with threadpool_limits(count), scipy.fft.set_workers(count):
            yield
    finally:
        numba.set_num_threads(before)
