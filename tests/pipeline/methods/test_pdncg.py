from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from benchmarks.oracles import composite_optimum
from pipeline.config.api import generate
from pipeline.config.pairing import Pairing
from pipeline.contracts import Composite, PairingError, SmoothedHessian
from pipeline.newton.point import NO_STEPS
from pipeline.newton.smoothed import SmoothedForm
from pipeline.verify.accuracy import Solution
from pipeline.verify.composite import CompositeVerifier
from problems import l1_least_squares

TV = "problem=tv problem.q=12"
LOGISTIC = "problem=logistic problem.samples=80 problem.features=40"


def lasso(tau=None, scale=1.0):
    rng = np.random.default_rng(0)
    return l1_least_squares(scale * rng.standard_normal((20, 50)), rng.standard_normal(20), tau)


@pytest.mark.parametrize("problem", [TV, f"{TV} problem.transform=frame", f"{TV} problem.noise=0.1", LOGISTIC])
def test_agrees_with_an_independent_solver(problem):
    qp = generate(*problem.split())
    result = pipeline.solve(qp)
    assert [result.settings[group]["_name_"] for group in ("method", "precond", "stop")] == [
        "pdncg",
        "huber",
        "decrement",
    ]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(composite_optimum(qp), rel=1e-6)
    assert result.objective == pytest.approx(qp.objective(result.x), rel=1e-14)
    assert result.operator_products > result.inner_iterations > 0


@pytest.mark.parametrize(
    "inner", ["", "precond=jacobi", "krylov=minres stop=residual", "precond.rho=10 krylov=gmres stop=schedule"]
)
def test_a_lasso_meets_the_conditions_of_its_qp(inner):
    qp = lasso(tau=0.5)
    result = pipeline.solve(qp, "method=pdncg", *inner.split())
    assert result.status == "optimal"
    assert result.objective == pytest.approx(composite_optimum(qp), rel=1e-7)
    assert min(result.x.min(), result.z.min()) >= 0 and result.x @ result.z < 1e-7
    assert np.abs(qp.Q @ result.x + qp.c - result.z).max() < 1e-6


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_units_of_the_data_do_not_matter(scale):
    result = pipeline.solve(lasso(0.5 * scale, scale), "method=pdncg")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(composite_optimum(lasso(0.5)), rel=1e-7)


@pytest.mark.parametrize("qp", [lasso(tau=1e3), generate(*LOGISTIC.split(), "problem.tau=1e3")])
def test_a_large_weight_gives_zero(qp):
    result = pipeline.solve(qp, "method=pdncg")
    assert result.status == "optimal" and not result.x.any()


def test_the_gap_is_that_of_the_unsmoothed_problem():
    qp = generate(*LOGISTIC.split())
    optimum, early = composite_optimum(qp), pipeline.solve(qp, "tol=1e-3")
    assert 1e-7 < (early.objective - optimum) / optimum <= early.gap <= 1e-3
    # The exact minimizer of a smoothed problem is stationary, but has a gap.
    smoothed = pipeline.solve(qp, "method.mu=0.1", "method.reduction=0.999999999", "max_iter=15", "stop=residual")
    assert smoothed.history[-1]["dual_residual"] < 1e-7 and smoothed.history[-1]["gap"] > 1e-2
    moved = CompositeVerifier(qp).measure(Solution(early.x + 0.1, early.y, early.z))
    assert min(moved.gap, moved.dual_residual) > 1e-2


@pytest.mark.parametrize("problem", [TV, LOGISTIC])
def test_the_newton_matrix_is_the_hessian_where_g_is_the_gradient(problem):
    model, rng = generate(*problem.split()).get(Composite), np.random.default_rng(0)
    form = SmoothedForm(model)
    x, v = 0.3 * rng.standard_normal((2, form.n))
    point, ahead, behind = (form.at(x + h * v, np.empty(0), 0.2, NO_STEPS) for h in (0, 1e-6, -1e-6))
    point.g = point.t / point.r
    form.linearize(point)
    expected = (ahead.gradient - behind.gradient) / 2e-6
    assert form.Q @ v + form.barrier(point)[0] * v == pytest.approx(expected, abs=1e-6)
    entries = form.qp.get(SmoothedHessian).norm()
    assert sp.issparse(entries)
    assert entries @ v + model.A.T @ (model.loss.curvature(point.Ax) * (model.A @ v)) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("problem", [TV, LOGISTIC])
def test_each_step_lowers_the_smoothed_objective_and_keeps_g_in_the_ball(problem, monkeypatch):
    qp, points, at = generate(*problem.split()), [], SmoothedForm.at
    monkeypatch.setattr(SmoothedForm, "at", lambda *arguments: points.append(at(*arguments)) or points[-1])
    assert pipeline.solve(qp, "tol=1e-5").status == "optimal"
    model = qp.get(Composite)

    def smoothed(x, mu):
        return model.loss.value(model.A @ x) + model.tau * np.hypot(mu, np.linalg.norm(model.analyse(x), axis=0)).sum()

    for before, after in pairwise(points):
        assert smoothed(after.x, before.mu) <= smoothed(before.x, before.mu) * (1 + 1e-13)
        assert after.mu <= before.mu and np.linalg.norm(after.g, axis=0).max() <= 1 + 1e-15


def test_huber_and_the_primal_dual_linearization_each_save_work():
    qp = generate("problem=tv", "problem.q=16", "problem.fraction=0.7")
    both, plain, primal = (
        pipeline.solve(qp, "tol=1e-4", "max_iter=40", choice)
        for choice in ("precond=huber", "precond=none", "method.primal_dual=false")
    )
    assert both.status == "optimal"
    assert plain.inner_iterations > 2 * both.inner_iterations
    assert primal.outer_iterations > both.outer_iterations


@pytest.mark.parametrize(
    ("qp", "named", "reason"),
    [
        (generate(*TV.split()), "method=mehrotra", "not quadratic needs .*pdncg"),
        (generate(*TV.split()), "method=pdncg stop=ipcg", "reads only the residual"),
        (generate(*TV.split()), "method=pdncg krylov=direct", "explicit matrices"),
        (generate(*TV.split()), "presolve=true", "explicit matrices"),
        (lasso(), "method=pdncg precond=block", "interior point method"),
        (lasso(), "method=path precond=huber", "pdncg"),
        (pipeline.QP([1.0], lower=0), "method=pdncg stop=residual", "1-norm"),
    ],
)
def test_what_cannot_work_is_refused(qp, named, reason, monkeypatch):
    monkeypatch.setattr(Pairing, "_remedies", lambda self: "")  # a slow search of its own
    with pytest.raises(PairingError, match=reason):
        pipeline.solve(qp, *named.split())
