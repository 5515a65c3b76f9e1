"""Rounding errors, far bounds, optima of zero and large means."""

import numpy as np
import pytest
import scipy.sparse as sp
from planted import outcome, realistic, shifted_regression
from scipy.sparse.linalg import aslinearoperator

import pipeline
import problems
from pipeline import QP
from pipeline.adapters import solve_qp
from pipeline.verify import certificates
from pipeline.verify.accuracy import Solution, Verifier

INF = np.inf


def with_empty_row(bound):
    return QP([-1, -1], np.eye(2), [[0, 0], [1, 1]], row_upper=[bound, 1])


def far_bounds(far):
    return QP([-3, -3], A=[[3, 3]], row_upper=0.004, lower=[0, -far], upper=far)


CASES = {
    "an empty row with noise": (with_empty_row(-1e-17), "optimal", -0.75),
    "an empty row with a small bound": (with_empty_row(-1e-9), "infeasible", None),
    "noise is all the data": (QP([-1, -1], np.eye(2), [[0, 0], [1, 0]], row_upper=-1e-17, lower=0), "optimal", -0.5),
    "bounds crossed by rounding": (
        QP([1, 1], A=[[1, 1]], row_lower=1, lower=[0.1 + 0.2, 0], upper=[0.3, 5]),
        "optimal",
        1,
    ),
    "a cost of noise": (QP([1, -1e-18], A=[[1, 1]], row_lower=1, lower=[2, 0]), "optimal", 2),
    "far bounds": (far_bounds(1e11), "optimal", -0.004),
    "further bounds": (far_bounds(1e15), "optimal", -0.004),
    "far bounds that hold": (QP([-1, 0], A=[[1, -1]], row_upper=1, lower=-1e12, upper=1e12), "optimal", -1e12),
    "far bounds and an empty row": (QP([1, 1], None, [[0, 0]], 1, lower=-1e15, upper=1e15), "infeasible", None),
}


@pytest.mark.parametrize("presolve", ["true", "false"])
@pytest.mark.parametrize("name", CASES)
def test_flawed_data_get_the_status_that_was_meant(name, presolve):
    qp, *truth = CASES[name]
    assert outcome(pipeline.solve(qp, f"presolve={presolve}"), *truth) == "right"


@pytest.mark.parametrize("seed", range(32))
def test_planted_flaws(seed):
    qp, *truth = realistic(seed)
    result = pipeline.solve(qp)
    assert outcome(result, *truth) == "right"
    if result.status == "unbounded":
        Ax = qp.A @ result.x
        assert np.abs(Ax - Ax.clip(qp.row_lower, qp.row_upper)).max() <= 1e-6 * np.abs(qp.A).max()


def test_far_bounds_excuse_neither_a_gap_nor_a_row():
    x, none = np.array([1e11, -1e11]), np.zeros(2)
    assert Verifier(far_bounds(1e11)).measure(Solution(x, -np.ones(1), none)).gap > 0.1
    verifier = Verifier(QP([0, 0], A=[[1, -1]], row_upper=0, lower=-1e15, upper=1e15))
    assert verifier.measure(Solution(np.array([1.0, 0.7]), np.zeros(1), none)).primal_residual > 1e-3
    assert not verifier.is_feasible(verifier.candidate(Solution(np.array([1e9 + 0.29, 1e9]), np.zeros(1), none)))


def test_presolve_drops_the_noise_of_an_assembly_and_no_entry_in_a_tiny_unit():
    rng = np.random.default_rng(0)
    A = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(20, 20)).toarray()
    noisy = np.where(A, A, 1e-17 * rng.standard_normal(A.shape))
    results = [pipeline.solve(QP(np.ones(20), np.eye(20), M, 1, lower=0)) for M in (A, noisy)]
    assert results[1].status == "optimal" and results[1].objective == pytest.approx(results[0].objective, rel=1e-8)
    assert results[1].details["presolve.noise"] == np.count_nonzero(A == 0)
    units = np.r_[1e-16, np.ones(19)]
    small = pipeline.solve(QP(units, np.diag(units**2), A * units, 1, lower=0))
    assert "presolve.noise" not in small.details and small.objective == pytest.approx(results[0].objective, rel=1e-8)


def test_a_chain_of_forcing_rows_keeps_its_huge_multipliers_signs():
    """x₀ ≤ 0 and xₜ₊₁ ≤ 7.3 xₜ hold a unit at zero that it would pay to run, so the first multiplier is about 7.3⁴⁰."""
    rng, n = np.random.default_rng(0), 41
    A = sp.block_diag([np.eye(n) - 7.3 * np.eye(n, k=-1), np.ones((40, 1)) * rng.uniform(1, 2, (40, 30))])
    qp = QP(-rng.uniform(1, 2, n + 30), A=A, row_upper=np.r_[np.zeros(n), np.ones(40)], lower=0, upper=1)
    result = pipeline.solve(qp)
    assert result.status == "optimal" and not result.x[:n].any() and abs(result.y[0]) > 1e34
    assert "rescale" not in [stage["name"] for stage in result.details["stages"]]


def test_a_network_with_free_potentials_gets_its_proof_without_lsqr(monkeypatch):
    """Flows follow the potentials along a grid, whose lines cannot carry the load to its far corner."""
    path = sp.eye_array(19, 20) - sp.eye_array(19, 20, k=1)
    lines = sp.vstack([sp.kron(path, sp.eye_array(20)), sp.kron(sp.eye_array(20), path)])
    lines = sp.diags_array(np.random.default_rng(0).uniform(1, 30, 760)) @ lines
    A = sp.block_array([[lines, -sp.eye_array(760)], [None, lines.sign().T]]).tocsr()[:-1]
    b, limits = np.r_[np.zeros(760), np.full(399, 0.01)], np.r_[np.full(400, INF), np.full(760, 1.5)]
    monkeypatch.delattr(certificates, "lsqr")
    result = pipeline.solve(QP(np.zeros(1160), None, A, b, b, -limits, limits))
    assert result.status == "infeasible" and not result.details["search_iterations"]
    y, z = result.certificate["y"], result.certificate["z"]
    assert np.all(np.abs(A.T @ y + z) <= 1e-14 * (abs(A).T @ np.abs(y))) and not z[:400].any()


@pytest.mark.parametrize("mean", [900, 20260115, 1.7e12])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
def test_a_feature_with_a_large_mean(mean, form):
    """The optimum is that of SciPy's BFGS on the feature 0, ..., 5. An operator hides its means, and may fail."""
    t = mean + np.arange(6.0)[:, None]
    qp = problems.logistic_regression(form(t), [0, 0, 1, 0, 1, 1], 0.1, penalty="ridge", intercept=True)
    result = pipeline.solve(qp)
    if form is aslinearoperator and mean > 1e3:
        assert outcome(result, "optimal", 2.60577845) != "false"
    else:
        assert outcome(result, "optimal", 2.60577845) == "right"
        assert list(t @ qp.coefficients(result) + qp.intercept(result) > 0) == [False] * 3 + [True] * 3


@pytest.mark.parametrize("seed", range(6))
def test_shifted_features_change_only_the_intercept(seed):
    shifted, twin = map(pipeline.solve, shifted_regression(seed))
    assert twin.status == "optimal" and outcome(shifted, "optimal", twin.objective) == "right"


def test_a_product_in_single_precision_counts_as_symmetric():
    rng = np.random.default_rng(0)
    J, W = rng.standard_normal((30, 8)).astype("f4"), np.diag(rng.uniform(1, 9, 30)).astype("f4")
    P, q = J.T @ W @ J, np.ones(8)
    assert not np.array_equal(P, P.T)
    np.testing.assert_allclose(solve_qp(P, q), -np.linalg.solve(P.astype(float), q), rtol=1e-4)
    with pytest.raises(pipeline.InputError, match="not symmetric"):
        solve_qp(np.triu(P), q)


def test_multigrid_refuses_a_saddle_point_and_prints_nothing(capfd):
    from examples.control import stokes

    with pytest.raises(pipeline.InputError, match=r"saddle point.*precond=schur"):
        pipeline.solve(problems.control(**stokes.arguments(300)), precond="amg")
    assert not capfd.readouterr().out


def test_a_bracket_without_its_half_is_read_as_it_stands_with_a_warning(tmp_path):
    (path := tmp_path / "bracket.lp").write_text("Minimize\n obj: - x + [ x^2 ]\nSubject To\n c: x <= 4\nEnd\n")
    with pytest.warns(UserWarning, match="CPLEX would halve"):
        assert pipeline.solve(problems.read(path)).objective == pytest.approx(-0.25)
