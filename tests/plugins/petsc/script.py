"""A user's script under mpiexec, with its checks. They share a job, as each job takes seconds to start."""

import gc
import os
import signal
import sys

import numpy as np
import pytest

import pipeline
import problems
from pipeline.contracts import StoppingRule
from plugins.petsc.solver import Petsc
from plugins.stop.residual import Residual

CUBE = pipeline.generate("problem=pde", "problem.dim=3", "problem.nc=3")
SQUARE = pipeline.generate("problem=pde", "problem.nc=3")
LP = pipeline.generate("problem=qap", "problem.n=4")
MINRES = "krylov.options=-ksp_type minres"


def agrees(qp, *named, **keywords):
    result = pipeline.solve(qp, "krylov=petsc", *named, threads=1, **keywords)
    assert result.status in ("optimal", "local"), (named, result.message)
    assert result.objective == pytest.approx(pipeline.solve(qp).objective, rel=1e-7), named
    assert result.details["krylov.ranks"] == int(sys.argv[1])
    return result


class Recomputes(StoppingRule):
    """The norm that GMRES reports must be that of the iterate which the ranks send."""

    def done(self, state):
        assert np.linalg.norm(state.residual) == pytest.approx(state.krylov.residual_norm, rel=1e-3, abs=1e-13)
        return state.relative_residual < 1e-6


class Collects(Residual):
    """Earlier solvers that are collected during a solve must not disturb it."""

    def start(self, state):
        if state.outer.iteration == 1:
            gc.collect()


class Interrupts(StoppingRule):
    def done(self, state):
        os.kill(os.getpid(), signal.SIGINT)
        return False


assert agrees(CUBE).details["krylov.pc"] == "fieldsplit"
for system in ("augmented", "normal", "unreduced"):
    assert "mumps" in agrees(LP, f"system={system}").details["krylov.options"]
agrees(pipeline.generate("problem=pde", "problem.nc=3", "problem.reaction=1"))
K = 3 * np.eye(9) - 2 * np.eye(9, k=1) - np.eye(9, k=-1)
CONVECTION = problems.control(K=K, M=np.eye(9), target=np.ones(9), beta=0.1, upper=1)
assert "mumps" in agrees(CONVECTION).details["krylov.options"]
agrees(pipeline.QP([1.0], [[1.0]], lower=1), presolve=False)  # the second rank has no row
EMPTY = pipeline.QP([1, 1], A=[[1, 1], [1, 2]], row_lower=[2, -9], row_upper=[9, 1], lower=0)
assert pipeline.solve(EMPTY, krylov="petsc", presolve=False).status == "infeasible"

own = pipeline.solve(SQUARE, krylov=type("Mine", (Petsc,), {})(1000, None), threads=1)
assert own.x.tolist() == agrees(SQUARE).x.tolist()
assert agrees(SQUARE, stop=Collects(1e-6)).x.tolist() == agrees(SQUARE, stop=Residual(1e-6)).x.tolist()

agrees(SQUARE, "krylov.options=-ksp_gmres_restart 10", "krylov.max_iter=30", stop=Recomputes())
loose, tight = (agrees(SQUARE, "stop=residual", f"stop.tol={tol}") for tol in (1e-4, 1e-10))
assert tight.inner_iterations > 1.5 * loose.inner_iterations
assert agrees(SQUARE, "stop=ipminres", MINRES).details["stop.stagnations"] > 0
agrees(SQUARE, "stop=natural", MINRES)
assert agrees(SQUARE, "krylov.options=-pc_type lu").details["krylov.pc"] == "lu"
assert pipeline.solve(SQUARE, "krylov=petsc", "krylov.max_iter=1", max_iter=2).details["capped_solves"] > 0

for options, cause in [("-pc_type nosuch", "nosuch"), ("-ksp_gmres_restrat 5", "restrat had no effect")]:
    with pytest.raises(pipeline.InputError, match=cause):
        pipeline.solve(SQUARE, f"krylov.options={options}")
assert pipeline.solve(SQUARE, krylov="petsc", stop=Interrupts()).status == "interrupted"
agrees(SQUARE)  # the ranks are still in step
print("checked")
