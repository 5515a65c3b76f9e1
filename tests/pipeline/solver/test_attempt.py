import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from pipeline import QP
from pipeline.linalg import reduction
from tests.planted import assert_optimal, contradicted, planted


def solve(qp, *overrides, **keywords):
    return pipeline.solve(qp, *overrides, threads=1, tol=1e-6, **keywords)


def stages(result):
    return [(stage["name"], stage["outcome"]) for stage in result.details["stages"]]


def iterates(result):
    return [(row["objective"], row["mu"]) for row in result.history]


@pytest.fixture(scope="module")
def projection():
    """Well conditioned, and a random pattern fills the factor."""
    rng, m, n = np.random.default_rng(0), 1500, 6000
    A = sp.random_array((m, n), density=6 / m, rng=rng, data_sampler=rng.standard_normal)
    b = A @ rng.random(n)
    return QP(rng.standard_normal(n), sp.eye_array(n), A, b, b, lower=0)


@pytest.fixture(scope="module")
def storage():
    """One long chain, along which a first-order method carries news by one period a step."""
    n = 60_000
    rng, levels = np.random.default_rng(0), sp.diags_array([-1.0, 1.0], offsets=[0, -1], shape=(n, n))
    demand, price = rng.random(n), np.linspace(1, 9, n) + rng.random(n)
    A = sp.hstack([sp.eye_array(n), levels])
    return QP(np.r_[price, np.zeros(n)], A=A, row_lower=demand, row_upper=demand, lower=0, upper=np.repeat([2, 1e5], n))


def test_it_solves_what_suits_it_and_says_so(projection):
    result, plain = solve(projection), solve(projection, accelerate=False)
    assert_optimal(projection, result, plain.objective, tol=1e-5)
    assert stages(result) == [("halpern", "converged")] and "method=halpern" in result.details["choices"][0]
    assert result.settings["accelerate"] is True and stages(plain)[0][0] == "interior"


@pytest.mark.parametrize("named", ["method=mehrotra", "krylov=auto", "termination=paper", "polish=true"])
def test_what_was_named_is_not_replaced(projection, named):
    assert "halpern" not in solve(projection, named, max_iter=1).details


def test_a_small_problem_is_not_tried():
    assert "halpern" not in solve(planted(0)[0]).details


def test_nor_is_a_middling_one_whose_factor_is_cheap():
    n = 10_000
    second_differences = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    convex_fit = QP(-np.sin(np.arange(n)), sp.eye_array(n), second_differences, row_lower=0)
    assert "halpern" not in pipeline.solve(convex_fit, max_iter=1).details


def test_once_given_up_it_leaves_the_interior_point_method_as_it_was(storage):
    result, plain = (
        solve(storage, max_iter=9, presolve=False),
        solve(storage, "accelerate=false", max_iter=9, presolve=False),
    )
    assert stages(result)[:2] == [("halpern", "stalled"), ("interior", "max_iter")]
    assert "did not promise" in result.details["halpern"] and result.inner_iterations < 1000
    assert iterates(result) == iterates(plain)


def test_an_infeasible_problem_keeps_its_proof_and_is_analysed_once(projection, monkeypatch):
    analysed, cheapest = [], reduction._cheapest
    monkeypatch.setattr(reduction, "_cheapest", lambda qp, product: analysed.append(qp) or cheapest(qp, product))
    result = solve(contradicted(projection, 0))
    assert result.status == "infeasible" and stages(result)[0] == ("halpern", "stalled")
    assert sum(qp is analysed[0] for qp in analysed) == 1
