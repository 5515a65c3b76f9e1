import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from numba import njit

from pipeline.linalg.team import fetch_add, load, spread, store, team, team_size, wait_for

SIZES = [1, 2, 7]


@njit(cache=True)
def link(part, done, sums, failing):
    """Each part needs the one before."""
    wait_for(done, 0, part)
    if part == failing:
        raise ValueError("this part fails")
    sums[part + 1] = sums[part] + part
    store(done, 0, part + 1)


@njit(cache=True, nogil=True)
def chain(parts, failing):
    sums = np.zeros(parts + 1)
    spread(link, parts, (np.zeros(1, np.int64), sums, failing))
    return sums[-1]


@njit(cache=True)
def count(part, counts):
    fetch_add(counts, part, team_size())


@njit(cache=True)
def count_all(part, counts):
    spread(count, counts.size, (counts,))


@njit(cache=True, nogil=True)
def nested(rounds, parts):
    counts = np.zeros(5, np.int64)
    for _ in range(rounds):
        spread(count_all, parts, (counts,))
    return counts


@njit(cache=True)
def meet(part, arrived, parts):
    fetch_add(arrived, 0, 1)
    wait_for(arrived, 0, parts)


@njit(cache=True)
def meeting(parts):
    """It ends only if each part has a thread of its own."""
    arrived = np.zeros(1, np.int64)
    spread(meet, parts, (arrived, parts))
    return load(arrived, 0)


@pytest.mark.parametrize("size", SIZES)
def test_each_part_runs_once_even_within_another(size):
    with team(size):
        assert team_size() == size
        assert (nested(2000, 9) == 2000 * 9 * size).all() and not nested(1, 0).any()
    assert team_size() == 1


@pytest.mark.parametrize("size", SIZES)
def test_a_part_may_wait_for_an_earlier_one_and_its_exception_reaches_the_caller(size):
    with team(size):
        with pytest.raises(ValueError, match="this part fails"):
            chain(100, 40)
        assert chain(100, -1) == 4950


def test_workers_start_when_needed_and_end_with_the_team():
    def threads():
        return {thread.id for thread in psutil.Process().threads()}

    before = threads()
    with team(4):
        assert threads() <= before
        assert meeting(4) == 4
        workers = threads() - before
        assert len(workers) == 3
    for _ in range(1000):  # the system takes a moment to remove a thread that has returned
        time.sleep(0.01 * bool(workers & threads()))
    assert not workers & threads()


def test_each_python_thread_has_its_own_team():
    def counted(size):
        with team(size):
            return nested(2000, 4)[0]

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(counted, SIZES)) == [8000 * size for size in SIZES]
