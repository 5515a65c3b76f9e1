"""A solve's threads: their number, their results, and what they leave of the user's process."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_info, threadpool_limits

import pipeline
from pipeline.solver.threads import available_cores, cpu_quota, limited_threads, may_use_blas

GUEST = """
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
import pipeline

qp = pipeline.generate("problem=tomo", "problem.q=96")

def objective(_):
    return pipeline.solve(qp, threads=2, max_iter=1).objective

first = objective(0)
multiprocessing.set_start_method("fork")
print("set the start method")
with multiprocessing.Pool(2) as pool:
    print("forked", pool.map_async(objective, range(2)).get(200) == [first] * 2)
with ThreadPoolExecutor(2) as pool:
    print("at once", list(pool.map(objective, range(4))) == [first] * 4)
"""


def blas_counts():
    """SCS brings a library without threads."""
    pools = (pool for pool in threadpool_info() if pool.get("threading_layer") != "disabled")
    return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_after_a_solve_the_user_may_fork_and_solve_in_threads():
    environment = os.environ | {"NUMBA_THREADING_LAYER": "workqueue"}
    run = subprocess.run([sys.executable, "-c", GUEST], env=environment, capture_output=True, text=True, timeout=600)
    assert run.stdout.splitlines() == ["set the start method", "forked True", "at once True"], run.stderr


@pytest.mark.parametrize(
    "problem, choices",
    [
        ("problem=pde problem.nc=8 problem.reduced=true", "krylov=minres"),
        ("problem=flow problem.nodes=7000", "krylov=cg precond=jacobi"),
    ],
)
def test_a_run_repeats_bit_for_bit_even_with_more_threads_than_cores(problem, choices):
    qp = pipeline.generate(*problem.split())
    one, first, second = (pipeline.solve(qp, *choices.split(), threads=n, max_iter=1) for n in (1, 5, 5))
    assert (first.x == second.x).all() and (first.y == second.y).all()
    assert np.abs(first.x - one.x).max() <= 1e-6 * np.abs(one.x).max()


@pytest.mark.parametrize("value, expected", [("1", 1), ("3,2", 3), ("64", 8), ("0", 8), ("many", 8), ("", 8)])
def test_the_default_heeds_the_affinity_and_omp_num_threads(monkeypatch, value, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    monkeypatch.setattr("pipeline.solver.threads.cpu_quota", lambda: None)
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert available_cores() == expected
    monkeypatch.setattr("pipeline.solver.threads.cpu_quota", lambda: 2)
    assert available_cores() == min(expected, 2)


def test_a_named_count_wins(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    qp = pipeline.QP(c=[1.0], lower=[0.0])
    assert [pipeline.solve(qp, threads=n).details["threads"] for n in (None, 3)] == [1, 3]


@pytest.mark.parametrize(
    "groups, files, expected",
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/a/b", {"a/cpu.max": "300000 100000\n", "a/b/cpu.max": "max 100000\n"}, 3),
        ("3:cpu,cpuacct:/job", {"cpu,cpuacct/cpu.cfs_quota_us": "50\n", "cpu,cpuacct/cpu.cfs_period_us": "100\n"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100\n"}, None),
        ("nonsense", {}, None),
    ],
)
def test_a_quota_is_read_from_the_control_groups(tmp_path, groups, files, expected):
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{k}": v for k, v in files.items()}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == expected


def test_only_dense_products_and_operators_keep_blas_threads():
    def uses(A):
        return may_use_blas(pipeline.QP(c=np.ones(400), A=A, row_lower=np.zeros(400)))

    assert uses(np.ones((400, 400))) and uses(aslinearoperator(np.eye(400))) and not uses(sp.eye_array(400))


def test_overlapping_solves_give_blas_back_as_they_found_it():
    """The first to begin is also the first to end."""
    both_began, first_ended = threading.Barrier(2, timeout=60), threading.Event()

    def second():
        with limited_threads(2):
            both_began.wait()
            first_ended.wait(60)
            return blas_counts()

    with threadpool_limits(3, "blas"), ThreadPoolExecutor(1) as pool:
        with limited_threads(1):
            alone = pool.submit(second)
            both_began.wait()
            together = blas_counts()
        first_ended.set()
        assert (together, alone.result(), blas_counts()) == ({1}, {2}, {3})
