"""The first tests need no PETSc. The rest are MPI jobs, which `make petsc` runs."""

import os
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from benchmarks.petsc import ENVIRONMENT, MPIEXEC
from pipeline.records import read_run
from plugins.petsc.layout import Layout
from plugins.petsc.solver import Petsc, parsed

with_petsc = pytest.mark.skipif(not find_spec("petsc4py"), reason="petsc4py is absent: `make petsc` runs this test")
ROOT = Path(__file__).parents[3]
CONTROL = ["problem=pde", "problem.dim=3", "problem.nc=3"]
COMMAND = ["-m", "pipeline", *CONTROL, "krylov=petsc", "tracking.enabled=false", "pictures=false", "threads=1"]


def test_each_rank_gets_its_share_of_each_field_and_the_same_product(rng):
    layout, K, u = Layout([5, 2, 5], 3), sp.random_array((12, 12), density=0.4, rng=rng), rng.random(12)
    assert layout.counts == [[2, 1, 2], [2, 1, 2], [1, 0, 1]]
    pieces = [sp.csr_array(rows[::-1], (rows[0].size - 1, 12)) for rows in layout.rows(K)]
    assert layout.join([piece @ np.concatenate(layout.split(u)) for piece in pieces]) == pytest.approx(K @ u)


def test_options_are_read_as_petsc_reads_them():
    assert parsed("-a -1e-3 -b -c 'x y' -d -1") == {"a": "-1e-3", "b": None, "c": "x y", "d": "-1"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-ksp_rtol 1e-3", "stop=residual"),
        ("gmres", "no name"),
        ("-a '", "quotation"),
        ("-ksp_type preonly", "residual"),
    ],
)
def test_options_that_cannot_take_effect_are_refused(options, cause):
    with pytest.raises(pipeline.InputError, match=cause):
        pipeline.component("krylov", "petsc", options=options)


def test_without_petsc_the_refusal_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "petsc4py", None)
    with pytest.raises(pipeline.InputError, match=r"make petsc.*conda-forge"):
        pipeline.solve(pipeline.QP([1], lower=0), krylov="petsc")


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ("stop=ipcg", "conjugate gradient"),
        ("stop=ipminres", "needs MINRES"),
        ("stop=natural", "MINRES"),
        ("precond=jacobi", "preconditioner of its own"),
        ("diagnostics.ritz=true", "does not expose"),
        ("krylov.options=-ksp_type cg", "positive definite"),
    ],
)
def test_what_petsc_cannot_serve_is_refused(named, cause, monkeypatch):
    monkeypatch.setattr(Petsc, "launch", lambda self: None)
    with pytest.raises(pipeline.InputError, match=cause):
        pipeline.solve(pipeline.generate("problem=pde", "problem.nc=2"), "krylov=petsc", "system=augmented", named)


@pytest.fixture
def mpi(tmp_path):
    def job(ranks, *words):
        """The exit status and the output. A job that hangs fails the test."""
        command = [*MPIEXEC, "-n", str(ranks), sys.executable, *words]
        environment = os.environ | ENVIRONMENT | {"PYTHONPATH": str(ROOT)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=tmp_path, env=environment, text=True, **pipes) as launcher:
            try:
                output = launcher.communicate(timeout=600)[0]
            finally:
                launcher.send_signal(signal.SIGTERM)
        return launcher.returncode, output

    return job


@with_petsc
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_script(ranks, mpi):
    status, output = mpi(ranks, str(Path(__file__).with_name("script.py")), str(ranks))
    assert (status, output.strip()) == (0, "checked"), output


@with_petsc
def test_the_command_line_solves_and_records_once(mpi, tmp_path):
    status, output = mpi(2, *COMMAND)
    assert status == 0 and output.count("optimal") == 1, output
    (record,) = tmp_path.glob("outputs/runs/*/result.json")
    run, ours = read_run(record.parent), pipeline.solve(pipeline.generate(*CONTROL))
    assert run.objective == pytest.approx(ours.objective, rel=1e-7) and "hypre" in run.details["krylov.options"]
    for sizes in (run.details["krylov.preconditioner_bytes"], run.details["krylov.preconditioner_nonzeros"]):
        assert 0.4 < sizes[1] / sum(sizes) < 0.6


@with_petsc
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("raise MemoryError('no room')", "MPI rank {} failed: MemoryError: no room"),
        ("os.kill(os.getpid(), 9)", "Killed"),
    ],
)
@pytest.mark.parametrize("rank", [0, 1])
def test_a_rank_that_fails_within_a_solve_ends_the_job(fault, cause, rank, mpi):
    script = f"""
import os, pipeline
from mpi4py import MPI
from plugins.petsc.share import MatchedInverse
sound, calls = MatchedInverse.apply, iter(range(1000))
def apply(*arguments):
    if next(calls) == 5 and MPI.COMM_WORLD.rank == {rank}:
        {fault}
    sound(*arguments)
MatchedInverse.apply = apply
pipeline.solve(pipeline.generate(*{CONTROL}), krylov="petsc")
"""
    status, output = mpi(2, "-c", script)
    assert status != 0 and cause.format(rank) in output, output


@with_petsc
def test_an_error_in_the_users_code_dismisses_the_other_ranks(mpi):
    script = (
        f"import pipeline; pipeline.solve(pipeline.generate(*{CONTROL}), krylov='petsc', on_iteration=lambda r: 1/0)"
    )
    status, output = mpi(2, "-c", script)
    assert status == 1 and output.count("ZeroDivisionError") == 1, output


@with_petsc
@pytest.mark.parametrize("imports", ["os", "os, mpi4py.MPI"])
def test_a_rank_that_fails_before_its_first_solve_ends_the_job(imports, mpi, monkeypatch):
    monkeypatch.setenv("PIPELINE_MPI_START_SECONDS", "2")
    script = f"import {imports}, pipeline; 1 / (os.environ['PMI_RANK'] == '0'); pipeline.run(krylov='petsc')"
    status, output = mpi(2, "-c", script)
    assert status != 0 and "ZeroDivisionError" in output and "wait_for_all_ranks_to_start" in output, output


@with_petsc
def test_a_sweep_under_mpiexec_says_why_it_cannot_run(mpi):
    assert "under mpiexec, run no sweep" in " ".join(mpi(2, *COMMAND, "-m", "seed=1,2")[1].split())
