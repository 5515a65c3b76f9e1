"""Sifting finds the whole LP's optimum on few of its columns, and leaves every other status to the whole."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import pipeline
from pipeline import QP, InputError
from pipeline.solver.stages import attempt, sifting

ROWS, COLUMNS = 12, 900


def stages(result):
    return {stage["name"]: stage["outcome"] for stage in result.details["stages"]}


def assignment(size):
    costs, one, identity = np.random.default_rng(0).random((size, size)), np.ones((1, size)), sp.eye_array(size)
    A = sp.vstack([sp.kron(identity, one), sp.kron(one, identity)])
    return QP(costs.ravel(), A=A, row_lower=1, row_upper=1, lower=0), costs[linear_sum_assignment(costs)].sum()


def wide(seed):
    """With every kind of bound and row, feasible and bounded by construction."""
    rng = np.random.default_rng(seed)
    A = sp.random_array((ROWS, COLUMNS), density=0.3, rng=rng, data_sampler=rng.standard_normal)
    kind = rng.choice(4, COLUMNS, p=[0.4, 0.3, 0.297, 0.003])
    lower, upper = np.array([[0.5, -np.inf, -1, -np.inf], [np.inf, -0.5, 2, np.inf]])[:, kind]
    b = A @ np.array([0.51, -0.51, -0.99, 0])[kind]
    y, z = rng.random(ROWS), rng.random(COLUMNS)
    c = A.T @ y + np.choose(kind, [z, -z, z - 0.05, 0 * z])
    return QP(c, A=A, row_lower=b, row_upper=b + rng.choice([0, 1, np.inf], ROWS), lower=lower, upper=upper, offset=7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("words", [(), ("presolve=false", "scaling=false", "krylov=direct")])
def test_it_agrees_with_the_simplex_method(seed, words):
    result, simplex = pipeline.solve(wide(seed), "sifting=true", *words), pipeline.solve(wide(seed), peer="highs")
    assert stages(result) == {"sifting": "converged"} and result.details["sifting.columns"] < COLUMNS / 2
    assert result.status == "optimal" and result.objective == pytest.approx(simplex.objective, rel=1e-7)


def test_multipliers_beyond_the_first_penalty_are_reached():
    qp = QP(np.linspace(1, 2, 200), A=[np.full(200, 1e-3), np.ones(200)], row_lower=[1, 0], lower=0)
    result = pipeline.solve(qp, sifting=True, presolve=False, scaling=False)
    assert stages(result) == {"sifting": "converged"} and result.y[0] == pytest.approx(1000)


def test_the_whole_lp_proves_that_there_is_no_optimum():
    qp, _ = assignment(12)
    sides = np.r_[np.ones(12), np.full(12, 2)]
    infeasible, unbounded = qp.replace(row_lower=sides, row_upper=sides), wide(0).replace(c=-wide(0).c)
    for problem, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        result = pipeline.solve(problem, sifting=True, presolve=False)
        assert result.status == status and result.certificate and "given up" in result.details["sifting"]


def test_it_follows_a_failed_first_order_attempt_on_a_wide_lp_unless_a_solver_is_named(monkeypatch):
    qp, optimum = assignment(230)
    assert stages(pipeline.solve(qp, sifting=True)) == {"sifting": "converged"}
    monkeypatch.setattr(attempt, "_tests", lambda *_: iter(()))
    result = pipeline.solve(qp)
    assert stages(result) == {"halpern": "stalled", "sifting": "converged"}
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    assert "115 columns for each row" in result.details["choices"][0]
    for words in ("sifting=false", "accelerate=false", "krylov=direct"):
        assert "sifting" not in stages(pipeline.solve(qp, words, max_iter=0))


def test_only_an_attempt_that_was_not_named_is_given_up_for_its_cost(monkeypatch):
    monkeypatch.setattr(sifting, "MIN_WORK_TO_SIFT", 0)
    monkeypatch.setattr(sifting, "WORK_SHARE", 1e-3)
    qp, optimum = assignment(70)
    result = pipeline.solve(qp)
    assert "cost too much" in result.details["sifting"] and result.objective == pytest.approx(optimum, rel=1e-7)
    assert stages(pipeline.solve(qp, sifting=True)) == {"sifting": "converged"}


def test_a_start_saves_rounds_and_crossover_follows():
    cold = pipeline.solve(qp := wide(1), sifting=True, crossover=True)
    assert cold.basis and pipeline.solve(qp, sifting=True, start=cold).outer_iterations < cold.outer_iterations


@pytest.mark.parametrize(
    ("words", "cause"),
    [("method=halpern", "needs an interior"), ("termination=paper", "cannot take"), ("peer=highs", "cannot")],
)
def test_refusals(words, cause):
    with pytest.raises(InputError, match=cause):
        pipeline.solve(wide(0), "sifting=true", words)
    with pytest.raises(InputError, match="needs a linear program"):
        pipeline.solve(QP([1], [[1]]), sifting=True)
