"""The acceleration of a lasso: its answers, its economy, and when it runs."""

from itertools import islice

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import pipeline
from pipeline.lasso import first_order, working
from pipeline.lasso.descent import descent
from pipeline.lasso.design import Design
from pipeline.lasso.verifier import LassoVerifier
from problems import l1_least_squares

rng = np.random.default_rng(1)
A, b, t = rng.standard_normal((30, 80)), rng.standard_normal(30), np.linspace(0, 1, 30)
QP = l1_least_squares(A, b, 2.0)
HARD = {
    "twelve orders of magnitude": (A * np.geomspace(1e-6, 1e6, 80), b, 1e-2),
    "equal and empty columns": (np.c_[A, A, -A[:, :9], 0 * A[:, :3]], b, 0.5),
    "nearly parallel columns": (np.exp(-100 * (t[:, None] - np.linspace(0, 1, 80)) ** 2), np.sin(9 * t), 1e-3),
    "extreme units": (1e100 * A, 1e-60 * b, 1e40),
    "a zero solution": (A, b, 1e3),
}


def solved(qp, **keywords):
    result = pipeline.solve(qp, threads=1, **keywords)
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("case", HARD)
def test_hard_lassos_meet_the_optimality_conditions_without_the_interior_point_method(case, form):
    X, y, tau = HARD[case]
    result = solved(qp := l1_least_squares(form(X), y, tau))
    w, slack = qp.coefficients(result), 1e-6 + 1e-13 * np.linalg.norm(X, axis=0) * np.linalg.norm(y) / tau
    pull = X.T @ (y - X @ w) / tau
    assert np.all(np.where(w, np.abs(pull - np.sign(w)), np.abs(pull) - 1) <= slack)
    assert result.objective == pytest.approx(tau * np.abs(w).sum() + 0.5 * np.sum((X @ w - y) ** 2), rel=1e-10, abs=0)
    assert result.preconditioner_applications == 0


def test_the_descent_alone_reaches_the_interior_point_methods_solution():
    design = Design(LassoVerifier(QP))
    *_, fit = islice(descent(design, design.zero), 150)
    np.testing.assert_allclose(fit.w, QP.coefficients(solved(QP, accelerate=False)), atol=1e-7)


@pytest.mark.parametrize("id", [3, 9])
def test_it_takes_fewer_products_than_fista_and_counts_them_all(id):
    lasso, calls = pipeline.generate("problem=sparco", f"problem.id={id}"), []
    model, X = (verifier := LassoVerifier(lasso)).model, verifier.model.A
    counted = LinearOperator(X.shape, lambda w: calls.append(1) or X @ w, lambda r: calls.append(1) or X.H @ r)
    qp = l1_least_squares(counted, model.b, model.tau, diagonal=verifier.lengths**2)
    calls.clear()
    result = solved(qp, tol=1e-6)
    assert len(calls) / 2 <= result.operator_products < 0.7 * solved(lasso, tol=1e-6, peer="fista").operator_products


def test_the_descent_goes_on_from_where_a_working_set_has_led(monkeypatch):
    monkeypatch.setattr(working, "MOST_COLUMNS", 35)
    starts = []
    monkeypatch.setattr(first_order, "descent", lambda design, fit: starts.append(fit) or descent(design, fit))
    result = solved(QP)
    assert "first-order steps" in result.details["choices"][1]
    last_round = [row for row in result.history if not row["inner_iterations"]][-1]
    w, r, *_ = starts[-1]
    assert w.any() and 2.0 * np.abs(w).sum() + 0.5 * r @ r == pytest.approx(last_round["objective"])


def test_a_start_from_a_nearby_tau_saves_products():
    near = l1_least_squares(A, b, 1.98)
    cold, warm = solved(near), solved(near, start=solved(QP))
    assert warm.objective == pytest.approx(cold.objective) and warm.operator_products < cold.operator_products


def test_a_start_without_zeros_does_not_bring_every_column_into_the_working_set():
    X = np.random.default_rng(0).standard_normal((100, 3000))
    cold = solved(qp := l1_least_squares(X, X[:, :8].sum(axis=1), 5.0))
    warm = solved(qp, start=cold.x + np.linspace(0, 1e-6, qp.n))
    assert "working set, as" in warm.details["choices"][-1]
    assert warm.objective == pytest.approx(cold.objective) and warm.operator_products < 50  # AᵀA would count as 1,500


def test_the_interior_point_method_takes_over_from_a_stall(monkeypatch):
    optimum = solved(qp := l1_least_squares(A, b, 0.2)).objective
    monkeypatch.setattr(working, "MOST_COLUMNS", 0)
    monkeypatch.setattr(first_order, "PATIENCE", 1)
    result = solved(qp)
    assert "too large" in result.details["choices"][0] and "the interior point method" in result.details["choices"][1]
    assert result.objective == pytest.approx(optimum) and result.preconditioner_applications


@pytest.mark.parametrize(
    "named", ["method=mehrotra", "krylov=cg", "precond=block", "stop.tol=1e-6", "termination=paper", "accelerate=false"]
)
def test_a_named_solver_runs_plain(named):
    result = pipeline.solve(QP, named, "max_iter=2", "threads=1")
    assert result.preconditioner_applications and not result.settings["accelerate"] and "choices" not in result.details


def test_the_record_says_that_it_was_accelerated():
    assert solved(QP).settings["accelerate"] is True
    assert solved(QP, stop="ipcg", accelerate=True).history[1]["gap"] == solved(QP).history[1]["gap"]


def test_a_limit_returns_the_best_point():
    qp = l1_least_squares(aslinearoperator(A), b, 2.0)
    result = pipeline.solve(qp, max_iter=2, threads=1)
    assert result.status == "max_iter" and result.objective == pytest.approx(qp.objective(result.x))
    assert result.objective < qp.objective(0 * result.x)


@pytest.mark.parametrize("named", [(), ("krylov=cg",)])
def test_a_changed_problem_is_never_answered_with_the_old_solution(named):
    for tau, data in ((2.5, b), (0.5, 2 * b)):
        lasso, wanted = l1_least_squares(A, b, 0.5), l1_least_squares(A, data, tau)
        replaced = lasso.replace(c=wanted.c)
        lasso.c[:] = wanted.c
        for changed in (replaced, lasso):
            found = pipeline.solve(changed, *named, threads=1)
            assert found.status == "optimal"
            assert wanted.objective(found.x) == pytest.approx(solved(wanted).objective, rel=1e-6)


def test_an_operator_in_single_precision():
    F = A.astype("f4")
    single = LinearOperator(A.shape, lambda w: F @ w.astype("f4"), lambda r: F.T @ r.astype("f4"))
    result = solved(l1_least_squares(single, b, 2.0), tol=1e-4)
    assert result.objective == pytest.approx(solved(QP).objective, rel=1e-4) and not result.preconditioner_applications


def test_further_bounds_are_left_to_the_interior_point_method():
    result = solved(QP.replace(upper=np.full(QP.n, 0.05)))
    assert result.x.max() == pytest.approx(0.05) and "further constraints" in result.details["choices"][0]


@pytest.mark.parametrize(
    ("qp", "named", "message"),
    [
        (pipeline.QP([1.0, 1.0], np.ones((2, 2))), [], "accelerate=true needs an l1"),
        (QP, ["method=pdncg"], "needs an interior point method"),
        (QP, ["diagnostics.ritz=true"], "diagnostics cannot take effect"),
        (QP, ["peer=fista"], "accelerate cannot take effect"),
    ],
)
def test_refusals(qp, named, message):
    with pytest.raises(pipeline.InputError, match=message):
        pipeline.solve(qp, "accelerate=true", *named)
