import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from benchmarks.warm import controller
from pipeline import QP, InputError
from pipeline.config.workspace import Workspace, with_vectors
from pipeline.prepare.chain import Chain
from pipeline.verify.accuracy import Solution


def reducible(seed, maximize=False):
    """An LP with slacks, singleton and doubleton rows, and duplicates of both kinds."""
    rng = np.random.default_rng(seed)
    A = sp.random_array((12, 20), density=0.3, rng=rng).toarray()
    A = np.vstack([A, 2 * A[0], np.eye(1, 20, 3), np.eye(1, 20, 4) - 3 * np.eye(1, 20, 5)])
    A = np.hstack([A, 3 * A[:, 7:8], np.eye(15, 3, -4)])
    c, Ax = rng.standard_normal(24), A @ rng.uniform(0.2, 0.8, 24)
    c[20] = 3 * c[7]
    room = np.r_[np.ones(4), np.zeros(8), 1.0, 0.1, 0.0]
    return QP(-c if maximize else c, None, A, Ax - room, Ax + room, 0, 1, maximize=maximize)


def nudged(qp, seed=0):
    return with_vectors(qp, c=qp.c * (1 + 1e-3 * np.random.default_rng(seed).uniform(-1, 1, qp.n)))


@pytest.mark.parametrize("seed", range(5))
def test_an_optimum_is_carried_to_an_optimum_of_the_reduced_problem(seed):
    qp = reducible(seed)
    found, chain = pipeline.solve(qp), Chain(qp, presolve=True, scaling=True)
    small, (x, y, z) = chain.qp, chain.carry(Solution(found.x, found.y, found.z))
    assert small.n < qp.n - 3 and small.m < qp.m - 2
    np.testing.assert_allclose(small.c - small.A.T @ y, z, atol=1e-7)
    np.testing.assert_allclose(np.clip(small.A @ x - y, small.row_lower, small.row_upper), small.A @ x, atol=1e-6)
    np.testing.assert_allclose(np.clip(x - z, small.lower, small.upper), x, atol=1e-6)


@pytest.mark.parametrize(("option", "maximize"), [("presolve=true", True), ("krylov=minres", False)])
def test_a_warm_start_saves_iterations(option, maximize):
    shares = []
    for qp in (reducible(seed, maximize) for seed in range(5)):
        cold, warm = (pipeline.solve(nudged(qp), option, start=start) for start in (None, pipeline.solve(qp)))
        assert warm.status == "optimal" and warm.details["start"] == "warm"
        assert warm.objective == pytest.approx(cold.objective, rel=1e-7)
        shares.append(warm.outer_iterations / cold.outer_iterations)
    assert np.mean(shares) <= 0.6


def test_a_start_that_leads_nowhere_is_given_up():
    qp = reducible(2)
    cold = pipeline.solve(qp)
    warm = pipeline.solve(qp, f"max_iter={cold.outer_iterations}", start=np.full(qp.n, 1e12))
    assert warm.status == "optimal" and warm.details["start"].startswith("given up")
    assert np.array_equal(warm.x, cold.x) and warm.details["search_iterations"] > 0


def test_with_too_few_iterations_the_better_point_is_kept():
    qp = reducible(0)
    cold, warm = (pipeline.solve(nudged(qp), max_iter=1, start=start) for start in (None, pipeline.solve(qp)))
    assert warm.status == "max_iter" and warm.gap < 0.01 * cold.gap


def test_a_warm_start_still_finds_certificates():
    qp = reducible(3)
    assert pipeline.solve(with_vectors(qp, upper=0.01), start=pipeline.solve(qp)).status == "infeasible"


def test_a_start_is_checked():
    with pytest.raises(InputError, match=r"start\.x has 1 entries, where 24"):
        pipeline.solve(reducible(0), start=pipeline.solve(QP([1.0], lower=0)))
    with pytest.raises(InputError, match=r"start\[0\] is nan"):
        pipeline.solve(QP([1.0], lower=0), start=[np.nan])


def test_a_workspace_keeps_the_analysis_and_agrees_with_a_fresh_solve():
    qp = pipeline.generate("problem=qpband", "problem.n=40")
    workspace = Workspace(qp)
    assert workspace.solve().details["kept"] == []
    other = nudged(qp)
    again, fresh = workspace.solve(c=other.c, warm=False), pipeline.solve(other)
    assert "form" in again.details["kept"] and np.array_equal(again.x, fresh.x)
    assert workspace.solve(c=qp.c).outer_iterations < fresh.outer_iterations
    free = with_vectors(qp, lower=None)
    assert workspace.solve(lower=None).objective == pytest.approx(pipeline.solve(free).objective, rel=1e-7)
    with pytest.raises(InputError, match="maximize cannot be changed"):
        workspace.solve(maximize=True)


def test_a_workspace_takes_new_matrices_and_keeps_their_ordering():
    qp = pipeline.generate("problem=qpband", "problem.n=40")
    workspace, A = Workspace(qp, presolve=False), sp.diags_array(np.linspace(1, 2, qp.m)) @ qp.A
    workspace.solve(), workspace.solve(c=nudged(qp).c)
    again, fresh = workspace.solve(Q=3 * qp.Q, A=A), pipeline.solve(nudged(qp).replace(Q=3 * qp.Q, A=A))
    assert "ordering" in again.details["kept"] and "scaling" not in again.details["kept"]
    assert again.x == pytest.approx(fresh.x, abs=1e-6)
    with pytest.raises(InputError, match="not convex"):
        workspace.solve(Q=-qp.Q)
    with pytest.raises(InputError, match="must keep the shape"):
        workspace.solve(A=A[:-1])


def test_a_controller_solves_again_from_its_active_set():
    qp = controller(steps=10)
    workspace, named = Workspace(qp), Workspace(qp, presolve=True, krylov="direct")
    for factor in (1.0, 0.9, 0.7):
        b = factor * qp.row_lower
        again, by_iterations = (w.solve(row_lower=b, row_upper=b) for w in (workspace, named))
        assert again.x == pytest.approx(by_iterations.x, abs=1e-6)
    assert [stage["name"] for stage in again.details["stages"]] == ["same_active_set"]
    assert by_iterations.details["stages"][0]["name"] == "interior" and by_iterations.details["presolve"]
    assert {"factor", "scaling", "units"} <= set(again.details["kept"])
    assert "units" not in workspace.solve(row_lower=1e-6 * b, row_upper=1e-6 * b).details["kept"]


def test_a_workspace_sees_a_matrix_that_was_changed_in_place():
    workspace = Workspace(QP([0.1, 0.1], np.eye(2), lower=-1, upper=1))
    assert workspace.solve().status == "optimal"
    workspace.qp.Q.data *= -1
    with pytest.raises(InputError, match="not convex"):
        workspace.solve()


def test_only_a_start_that_the_user_gave_is_refused():
    qp = QP([-1.0, 1.0], np.eye(2), lower=0)
    workspace = Workspace(qp, method="nenna_grassi")
    assert workspace.solve().status == workspace.solve().status == "optimal"
    with pytest.raises(InputError, match="start="):
        Workspace(qp, method="nenna_grassi", start=[1, 0]).solve()


def test_each_row_tells_its_iterate_in_the_users_variables():
    qp, points = reducible(0), []
    found = pipeline.solve(qp, on_iteration=lambda row: points.append(row.x))
    assert [qp.objective(x) for x in points] == pytest.approx([row["objective"] for row in found.history])


@pytest.mark.parametrize(
    ("qp", "status"),
    [
        (QP([1, 1], A=[[1, 0], [-1, 0], [1, 1]], row_upper=[1, -2, 4], lower=[-np.inf, 0]), "infeasible"),
        (QP([-1, 1], lower=0, upper=[np.inf, 1]), "unbounded"),
    ],
)
def test_what_presolve_shows_takes_no_iteration(qp, status):
    found = pipeline.solve(qp)
    assert (found.status, found.outer_iterations) == (status, 0) and found.certificate
