"""How many threads a solve has, and who gets them: our team, BLAS and OpenMP."""

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

import scipy.sparse as sp

from pipeline.contracts import NLP, QP, Threaded
from pipeline.linalg.blas_threads import blas_threads, pools
from pipeline.linalg.products import is_mostly_full
from pipeline.linalg.team import team


def available_cores() -> int:
    """The least of what the CPU affinity, a container's quota and OMP_NUM_THREADS allow."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()  # a list has a number for each nested level
    return min(cores, cpu_quota() or cores, (asked.isdecimal() and int(asked)) or cores)


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """In cores, rounded up: the tightest limit on this process's control group and its ancestors, in version 1 or 2."""
    quotas, mount = [], root / "sys/fs/cgroup"
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            for group in (own := Path(path.lstrip("/")), *own.parents):
                with suppress(OSError, ValueError):  # no limit is "max" or -1, or a missing file
                    words = " ".join((mount / controllers / group / name).read_text() for name in names).split()
                    quota, period = map(int, words)
                    quotas += [math.ceil(quota / period)] if quota > 0 else []
    return min(quotas, default=None)


def may_use_blas(problem: QP | NLP) -> bool:
    """Whether the problem's products may be dense. If not, BLAS gets one thread, as its idle ones spin against ours."""
    if problem.find(Threaded):
        return False
    return isinstance(problem, NLP) or any(not sp.issparse(M) or is_mostly_full(M) for M in (problem.Q, problem.A))


@contextmanager
def limited_threads(count: int, blas: bool = True) -> Iterator[None]:
    """Without `blas`, BLAS has one thread."""
    with team(count), blas_threads(count if blas else 1), ExitStack() as restore:
        for pool in pools("openmp"):  # its setting belongs to the calling thread
            restore.callback(pool.set_num_threads, pool.get_num_threads())
            pool.set_num_threads(count)
        yield
