"""Odd but valid problems, and each way in which a solve can end."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from planted import assert_optimal, planted
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pipeline
from pipeline import QP

INF = np.inf
HIDDEN = [1, 1.001, 1e9]  # a small contradiction beside a large right-hand side
ODD = {
    "no rows": (QP([1, -1], lower=0, upper=2), -2),
    "no bounds": (QP([-1, -1], [[2, 1], [1, 2]]), -1 / 3),
    "equalities only": (QP([0, 0], [[2, 0], [0, 2]], [[1, 1]], 1, 1), 0.5),
    "all fixed": (QP([1, 2], [[2, 1], [1, 2]], [[1, 1]], 0, 5, lower=[1, 2], upper=[1, 2]), 12),
    "zero row": (QP([1, 1], A=[[0, 0], [1, 2]], row_lower=[0, 2], row_upper=[0, INF], lower=0), 1),
    "duplicate equalities": (QP([1, 2], A=[[1, 1]] * 3, row_lower=1, row_upper=1, lower=0), 1),
    "free row": (QP([1, 1], A=[[1, 3], [1, 2]], row_lower=[-INF, 2], lower=0), 1),
    "zero objective": (QP([0, 0], A=[[1, 1], [1, -1]], row_lower=[1, 0], row_upper=[1, 0.5], lower=0), 0),
    "nothing at all": (QP([0.0], offset=3), 3),
    "optimum at zero": (QP([0, 0], [[2, 1], [1, 2]], lower=0), 0),
    "singular Q": (QP([-1, -1], [[1, 1], [1, 1]]), -0.5),
    "no interior": (QP([1, -1], A=[[1, 1]], row_upper=0, lower=0), 0),
    "unsigned integers": (QP(np.uint8([1, 2]), A=np.uint8([[1, 1]]), row_lower=np.uint8([3]), lower=0), 3),
}


@pytest.mark.parametrize("presolve", ["true", "false"])
@pytest.mark.parametrize("name", ODD)
def test_odd_problems_are_solved(name, presolve):
    qp, optimum = ODD[name]
    assert_optimal(qp, pipeline.solve(qp, f"presolve={presolve}"), optimum, tol=1e-7)


def test_a_balanced_transportation_problem():
    rng = np.random.default_rng(0)
    flows, cost = rng.integers(0, 9, (7, 9)), rng.integers(1, 20, 63)
    A = np.vstack([np.kron(np.eye(7), np.ones(9)), np.kron(np.ones(7), np.eye(9))])
    b = A @ flows.ravel()
    qp = QP(cost, A=A, row_lower=b, row_upper=b, lower=0)
    assert_optimal(qp, pipeline.solve(qp), linprog(cost, A_eq=A, b_eq=b).fun)


def test_operators_stand_in_for_matrices():
    qp, optimum = planted(0, quadratic=True, n=12, m=6)
    qp = qp.replace(
        row_lower=np.r_[qp.row_lower, -INF], row_upper=np.r_[qp.row_upper, INF], A=sp.vstack([qp.A, qp.A[:1]])
    )
    free = qp.replace(Q=aslinearoperator(qp.Q), A=aslinearoperator(qp.A))
    assert_optimal(qp, pipeline.solve(free), optimum)


@pytest.mark.parametrize(
    ("qp", "status"),
    [
        (QP([1], lower=2, upper=1), "infeasible"),
        (QP([1], A=[[1]], row_lower=2, row_upper=1), "infeasible"),
        (QP([1], lower=INF), "infeasible"),
        (QP([1], A=[[0]], row_lower=1, lower=0), "infeasible"),
        (QP([1, 1], A=[[1, 1]], row_lower=5, lower=1, upper=1), "infeasible"),
        (QP([1, 1], A=[[2, 0], [1, 1]], row_lower=[4, 0], lower=0, upper=1), "infeasible"),
        (QP([1, 1], A=[[1, 1], [1, 1]], row_lower=[1, 2], row_upper=[1, 2]), "infeasible"),
        (
            QP([1, 2, 1, 2], A=np.kron([[1, 0], [1, 0], [0, 1]], [1, 1]), row_lower=HIDDEN, row_upper=HIDDEN, lower=0),
            "infeasible",
        ),
        (QP([1]), "unbounded"),
        (QP([-1, 1], lower=0), "unbounded"),
        (QP([1, -1], [[1, 1], [1, 1]]), "unbounded"),
        (QP([1, 0], A=[[1, -1]], row_upper=1, maximize=True), "unbounded"),
    ],
)
def test_problems_without_an_optimum(qp, status):
    assert pipeline.solve(qp).status == status


def test_limits_return_the_best_point():
    qp = planted(0)[0]
    result = pipeline.solve(qp, "max_iter=2")
    assert (result.status, result.outer_iterations, result.x.size) == ("max_iter", 2, qp.n)
    assert pipeline.solve(qp, "time_limit=1e-9").status == "time_limit"


def test_a_tolerance_out_of_reach_is_not_optimal():
    result = pipeline.solve(planted(0, quadratic=True)[0], "tol=1e-19")
    assert result.status in ("inaccurate", "stalled")
    assert max(result.primal_residual, result.dual_residual, result.gap) < 1e-10


def test_ctrl_c_keeps_the_work_done():
    def interrupt(row):
        if row["iteration"] == 3:
            raise KeyboardInterrupt

    result = pipeline.solve(planted(0)[0], on_iteration=interrupt)
    assert (result.status, result.outer_iterations) == ("interrupted", 3)


def test_the_papers_test_is_not_passed_off_as_optimal():
    result = pipeline.solve(pipeline.generate("problem=pde", "problem.nc=5"), "precond=schur", "termination=paper")
    assert result.status == "inaccurate"
    assert result.history[-1]["mu"] <= 1e-8 < result.gap


@pytest.mark.parametrize(
    "Q",
    [
        np.diag([1e6, -1]),
        [[1, 2], [2, 1]],
        [[0, 1], [1, 0]],
        aslinearoperator(np.array([[1.0, 2], [2, 1]])),
        sp.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(30_000, 30_000)),
    ],
)
def test_a_nonconvex_objective_is_refused(Q):
    with pytest.raises(ValueError, match="not convex"):
        pipeline.solve(QP(np.ones(np.shape(Q)[0] if isinstance(Q, list) else Q.shape[0]), Q, lower=0, upper=1))


def test_an_asymmetric_operator_is_refused():
    with pytest.raises(ValueError, match="not symmetric"):
        pipeline.solve(QP([1, 1, 1], LinearOperator((3, 3), lambda v: np.cumsum(v)), lower=0))


def test_rounding_in_a_semidefinite_Q_is_accepted():
    basis = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]
    Q = basis @ np.diag([10, 5, 3, 1, 0, -1e-5]) @ basis.T
    assert pipeline.solve(QP(np.arange(6.0) - 2, Q, lower=0, upper=1)).status == "optimal"


def test_solve_writes_nothing_and_imports_no_mlflow(tmp_path):
    code = "import sys, pipeline; pipeline.solve(pipeline.QP([1, 1], [[2, 1], [1, 2]])); print('mlflow' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr, list(tmp_path.iterdir())) == ("False\n", "", [])
