"""Verdicts that hold in any units, with penalties, and where a small term lies beside a large one."""

from dataclasses import astuple

import numpy as np
import pytest
import scipy.sparse as sp
from planted import contradicted, disguised, opened, outcome, planted
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator

import pipeline
from pipeline import QP
from pipeline.solver import estimates
from pipeline.verify import certificates
from pipeline.verify.accuracy import Solution, Verifier

INF = np.inf
CHAIN = np.eye(4, 5, 1) - 1000 * np.eye(4, 5)
MIXED = {
    "tiny cost": (QP([1, -1e-9], A=[[1, 1]], row_upper=1e10, lower=[1, 0]), "optimal", -8.999999999),
    "big cost": (QP([1e9, -1], A=[[1, 1]], row_lower=1, lower=[1, 0]), "unbounded", None),
    "chain": (QP(np.eye(5)[4], A=CHAIN, row_lower=0, lower=np.eye(5)[0]), "optimal", 1e12),
    "penalty": (QP([-1, -2, 1e12], A=[[1, 1, -1]], row_upper=10, lower=0), "optimal", -20),
    "mixed Hessian": (QP([-1, -1], np.diag([1e-10, 1e10]), [[1, 1]], 0, lower=0), "optimal", -5e9),
    "tiny rows": (QP([1, 1], None, np.full((2, 2), 1e-9), [2e-9, -INF], [INF, 1e-9], 0, 8), "infeasible", None),
    "noise for zero": (QP([1, 1, 1], None, [[1, 1, 0], [0, 1, 1]], [-INF, 1], [-2e-16, 1], 0, 5), "optimal", 1),
}


@pytest.mark.parametrize("presolve", ["true", "false"])
@pytest.mark.parametrize("name", MIXED)
def test_no_small_term_hides_behind_a_large_one(name, presolve):
    qp, status, optimum = MIXED[name]
    assert outcome(pipeline.solve(qp, "krylov=direct", f"presolve={presolve}"), status, optimum) == "right"


def test_nearly_parallel_rows_are_no_ray():
    for power in (10, 20, 26):
        qp = QP([-1, 0], A=[[1, -1], [-1, 1 + 2.0**-power]], row_upper=[0, 1], lower=0)
        assert outcome(pipeline.solve(qp, "krylov=direct"), "optimal", -(2.0**power)) == "right"
    assert not certificates.ray(Verifier(qp.replace(A=qp.A + sp.diags_array([0, 2.0**-40 - 2.0**-26]))), np.ones(2))


@pytest.mark.parametrize("seed", range(36))
def test_a_disguised_problem_gets_its_verdict(seed):
    qp, status, optimum = disguised(seed)
    assert outcome(pipeline.solve(qp, "krylov=direct"), status, optimum) == "right"


@pytest.mark.parametrize("seed", range(9))
def test_an_iterative_solve_finds_certificates_too(seed):
    qp, status, optimum = disguised(seed)
    assert outcome(pipeline.solve(qp, "krylov=minres"), status, optimum) == "right"


def test_certificates_need_only_products():
    qp = planted(0, n=12, m=7)[0]
    for changed, status in ((contradicted(qp, 0), "infeasible"), (opened(qp, 0), "unbounded")):
        assert pipeline.solve(changed.replace(A=aslinearoperator(changed.A))).status == status


def test_a_point_far_along_a_ray_does_not_pass_for_feasible():
    verifier = Verifier(QP([-1, 0], A=[[1, -1], [1, -1]], row_lower=[1.0001, -INF], row_upper=[INF, 1], lower=0))
    assert not verifier.is_feasible(verifier.candidate(Solution(np.array([1e12 + 1, 1e12]), np.zeros(2), np.zeros(2))))


@pytest.mark.parametrize("shortage", [-7, 0, 7])
def test_transport_with_a_penalty_for_shortage(shortage):
    rng = np.random.default_rng(0)
    flows, cost = rng.integers(1, 9, (4, 5)), rng.uniform(1, 20, 20)
    sides = np.r_[flows.sum(axis=1), flows.sum(axis=0) + shortage * np.eye(5)[0]]
    A = np.block([[np.kron(np.eye(4), np.ones(5)), np.zeros((4, 5))], [np.kron(np.ones(4), np.eye(5)), np.eye(5)]])
    mild = linprog(np.r_[cost, np.full(5, 1e3)], A[:4], sides[:4], A[4:], sides[4:])
    qp = QP(np.r_[cost, np.full(5, 1e12)], A=A, row_lower=np.r_[[-INF] * 4, sides[4:]], row_upper=sides, lower=0)
    assert outcome(pipeline.solve(qp), "optimal", cost @ mild.x[:20] + 1e12 * max(shortage, 0)) == "right"


@pytest.mark.parametrize(
    ("overrides", "word"),
    [
        ("max_iter=2", "max_iter"),
        ("time_limit=1e-9", "time_limit"),
        ("tol=1e-19", "would accept"),
        ("krylov=minres precond=none krylov.max_iter=1 max_iter=5", "krylov.max_iter"),
    ],
)
def test_a_run_without_a_verdict_says_what_to_try(overrides, word):
    qp = disguised(0)[0]
    assert word in pipeline.solve(qp, *overrides.split()).details["advice"]
    assert "advice" not in pipeline.solve(qp).details


@pytest.mark.parametrize("seed", range(6))
def test_estimated_iterates_change_no_verdict_and_are_never_reported(seed, monkeypatch):
    monkeypatch.setattr(estimates, "LARGE", 0)
    qp, status, optimum = disguised(seed)
    assert outcome(pipeline.solve(qp, "krylov=direct"), status, optimum) == "right"
    early = pipeline.solve(qp, "max_iter=1", "presolve=false")
    measured = Verifier(qp).measure(Solution(early.x, early.y, early.z))
    assert (early.objective, early.primal_residual, early.dual_residual, early.gap) == astuple(measured)


@pytest.mark.parametrize("side", [-8.9e-16, 1e-30, 1e-10])
def test_a_side_that_is_next_to_nothing_does_not_set_the_unit(side):
    Q, c, row = np.array([[0.006694, 0.005014], [0.005014, 0.003765]]), np.array([0.0025, -0.1945]), [4.0, -3.0]
    result, along = pipeline.solve(pipeline.QP(c, Q, [row], side, side)), np.array([3.0, 4.0])
    assert result.status == "optimal" and result.outer_iterations <= 3
    np.testing.assert_allclose(result.x, -along * (c @ along) / (along @ Q @ along), rtol=1e-7)
