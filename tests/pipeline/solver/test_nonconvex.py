import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import QP
from pipeline.contracts import InputError, PairingError
from pipeline.verify.curvature import negative_curvature

SOLVERS = ["krylov=direct", "krylov=ppcg", "method=path"]


def indefinite(seed, n=12, equalities=2, inequalities=3):
    rng = np.random.default_rng(seed)
    Q, A = rng.standard_normal((n, n)), rng.standard_normal((equalities + inequalities, n))
    b, room = A @ rng.uniform(-0.5, 0.5, n), np.r_[np.zeros(equalities), np.ones(inequalities)]
    return QP(rng.standard_normal(n), Q + Q.T + 2 * (seed % 3) * np.eye(n), A, b - room, b + room, -1, 1)


def assert_local_minimum(qp, result):
    """The first-order conditions, and no negative curvature along the constraints that have multipliers."""
    assert result.status == "local", result.message
    Q, J = qp.Q @ np.eye(qp.n), np.vstack([np.eye(qp.n), qp.A.toarray()])
    lower, upper = np.r_[qp.lower, qp.row_lower], np.r_[qp.upper, qp.row_upper]
    v, multipliers = J @ result.x, np.r_[result.z, result.y]
    assert np.all((lower - 1e-7 <= v) & (v <= upper + 1e-7))
    assert np.abs(Q @ result.x + qp.c - J.T @ multipliers).max() < 1e-6
    held = np.abs(multipliers) > 1e-4
    assert np.abs(v - np.where(multipliers > 0, lower, upper))[held].max(initial=0) < 1e-3
    Z = null_space(np.vstack([J[held | (lower == upper)], np.zeros(qp.n)]))
    assert np.linalg.eigvalsh(Z.T @ Q @ Z).min(initial=0) > -1e-7


@pytest.mark.parametrize("solver", SOLVERS)
def test_random_problems_end_at_local_minima(solver):
    for seed in range(6):
        result = pipeline.solve(qp := indefinite(seed), "nonconvex=true", solver)
        assert_local_minimum(qp, result)
        assert seed or result.details["inertia_corrections"] > 0


@pytest.mark.parametrize("solver", ["krylov=cg", "system=condensed krylov=direct", "krylov=minres"])
def test_other_inner_solvers(solver):
    result = pipeline.solve(qp := indefinite(0, equalities=0), "nonconvex=true", *solver.split())
    assert_local_minimum(qp, result)
    assert result.details["inertia_corrections"] > 0


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("qp", "minimum"),
    [
        (QP([0, 0], np.diag([1, -1]), lower=-1, upper=1), -0.5),
        (QP([0, 0], [[0, 1], [1, 0]], lower=-1, upper=1), -1),
        (QP([0, 0], np.diag([1e8, -1]), lower=-1, upper=1), -0.5),
        (QP([0, 0, 0], -np.eye(3), [[1, 1, 1]], 1, 1, lower=0), -0.5),
        (QP([0, 0], np.diag([1, -1]), [[1, 1], [1, -1]], -1, 1), -0.5),
    ],
)
def test_a_saddle_point_at_the_centre_is_left(qp, minimum, solver):
    result = pipeline.solve(qp, "nonconvex=true", solver)
    assert result.status == "local", result.message
    assert result.objective == pytest.approx(minimum, abs=1e-6)


def test_an_operator_and_maximization():
    saddle = QP([0, 0], aslinearoperator(np.diag([1.0, -1.0])), lower=-1, upper=2, maximize=True)
    result = pipeline.solve(saddle, "nonconvex=true")
    assert result.status == "local" and result.objective == pytest.approx(2)


def test_a_saddle_point_that_cannot_be_left_is_refused():
    saddle = QP([0, 0], np.diag([1, -1]), lower=-1, upper=1)
    result = pipeline.solve(saddle, "nonconvex=true", "tol=1e-2")
    assert result.details["saddle_points"] == 1
    arrival = next(row["iteration"] for row in result.history if max(row["gap"], row["dual_residual"]) <= 1e-2)
    cut = pipeline.solve(saddle, "nonconvex=true", "tol=1e-2", f"max_iter={arrival}")
    assert cut.status == "max_iter" and "saddle" in cut.message


@pytest.mark.parametrize("c", [[0, 0], [1, 0.3]])
def test_unbounded_along_negative_curvature(c):
    qp = QP(c, [[1, 0.5], [0.5, -1]], lower=[-1, -np.inf], upper=[1, np.inf])
    result = pipeline.solve(qp, "nonconvex=true")
    assert result.status == "unbounded"
    assert np.abs(result.certificate["x"]).tolist() == [0, 1]


def test_infeasible():
    qp = QP([0, 0], -np.eye(2), [[1, 1]], 3, lower=0, upper=1)
    assert pipeline.solve(qp, "nonconvex=true").status == "infeasible"


def test_never_optimal_and_never_without_asking():
    for convex in (QP([1, 1], np.eye(2), [[1, 2]], 1), QP([1.0], lower=0)):
        assert pipeline.solve(convex, "nonconvex=true").status == "local"
    with pytest.raises(InputError, match="nonconvex=true"):
        pipeline.solve(indefinite(0))


def test_a_method_whose_directions_need_not_descend_is_refused():
    with pytest.raises(PairingError, match="nonconvex=true needs"):
        pipeline.solve(indefinite(0), "nonconvex=true", "method=mehrotra")


def test_lanczos_finds_one_negative_eigenvalue_unless_a_row_holds_it():
    n = 500
    Q = sp.diags_array([np.full(n - 1, 0.1), np.r_[-0.01, np.ones(n - 1)], np.full(n - 1, 0.1)], offsets=[-1, 0, 1])
    qp, held = QP(np.zeros(n), Q, sp.eye_array(1, n), 0, 0), np.zeros(n + 1, bool)
    d = negative_curvature(qp, held)
    assert d @ Q @ d < 0
    held[n] = True
    assert negative_curvature(qp, held) is None
