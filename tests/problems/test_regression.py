"""The lasso and logistic regression on a user's arrays, against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator
from scipy.special import expit
from sklearn.linear_model import Lasso, LogisticRegression

import pipeline
from problems.lasso import l1_least_squares
from problems.logistic.problem import logistic_regression

rng = np.random.default_rng(0)
A = (rng.standard_normal((40, 8)) + 1) * (rng.random((40, 8)) < 0.6) * np.geomspace(0.3, 3, 8)
b = A @ [3, 0, 0, -2, 0, 0, 1, 0] + 5 + rng.standard_normal(40)
labels = np.where(b + 2 * rng.standard_normal(40) > 6, "yes", "no")
FRAME = pd.DataFrame(A, columns=list("abcdefgh"))
DIRECT = ["krylov=direct"]
WAYS = [(FRAME, []), (sp.csc_matrix(A), []), (aslinearoperator(A), []), (A, DIRECT), (sp.csr_array(A), DIRECT)]


def fitted(qp, *overrides):
    result = pipeline.solve(qp, "tol=1e-10", "threads=1", *overrides)
    assert result.status == "optimal"
    assert bool(result.details.get("krylov.factorizations")) == ("krylov=direct" in overrides)
    return np.r_[qp.coefficients(result), qp.intercept(result)]


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize(("data", "overrides"), [*WAYS, (sp.csr_array(A), ["method=pdncg", *DIRECT])])
def test_the_lasso(data, overrides, intercept):
    peer = Lasso(8 / 40, fit_intercept=intercept, tol=1e-14).fit(A, b)
    found = fitted(l1_least_squares(data, b, 8, intercept=intercept), *overrides)
    np.testing.assert_allclose(found, np.r_[peer.coef_, peer.intercept_], atol=1e-7)


@pytest.mark.parametrize(("penalty", "intercept"), [("l1", False), ("l1", True), ("ridge", True)])
def test_logistic_regression(penalty, intercept):
    weights = {"C": 1 / 0.8, "l1_ratio": 1} if penalty == "l1" else {"C": 1 / 1.6}
    peer = LogisticRegression(**weights, fit_intercept=intercept, solver="saga", tol=1e-12, max_iter=10**5).fit(
        A, labels
    )
    for data, overrides in WAYS:
        found = fitted(logistic_regression(data, labels, 0.8, penalty=penalty, intercept=intercept), *overrides)
        np.testing.assert_allclose(found, np.r_[peer.coef_[0], peer.intercept_], atol=1e-6)


def test_ridge_has_a_solution_on_separable_data_and_newton_finds_it_quadratically():
    """Stationarity puts w in the samples' span, 2τw = Aᵀ(b σ(−bAw)), and f(w) ≤ f(0) bounds its length."""
    wide, signs, tau = A.T, np.array([1, -1] * 4), 0.1
    result = pipeline.solve(logistic_regression(wide, signs, tau, penalty="ridge"), "krylov=direct", "tol=1e-13")
    w, errors = result.x, [row["dual_residual"] for row in result.history]
    assert result.status == "optimal" and np.all(signs * (wide @ w) > 0)
    np.testing.assert_allclose(2 * tau * w, wide.T @ (signs * expit(-signs * (wide @ w))), atol=1e-13)
    assert tau * w @ w <= 8 * np.log(2)
    near = next(k for k, error in enumerate(errors) if error < 1e-2)
    assert len(errors) <= near + 4  # the digits double: 2, 4, 8, 16


def test_a_frame_names_the_coefficients_and_is_left_alone():
    qp = l1_least_squares(FRAME, pd.Series(b), 8, intercept=True)
    result = pipeline.solve(qp)
    assert qp.coefficients(result).abs().idxmax() == "d"
    assert qp.interpret(result.x).quality["intercept"] == qp.intercept(result)
    assert FRAME.to_numpy().mean() > 0.3
    with pytest.raises(pipeline.InputError, match="another problem's"):
        l1_least_squares(A[:, :3], b).coefficients(result)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": FRAME.assign(c="red")}, "column 'c' of A holds"),
        ({"A": FRAME.assign(c=FRAME.c.shift())}, "column 'c' of A has no value in row 0"),
        ({"b": np.arange(40) % 3}, "the labels are 0, 1, 2"),
        ({"b": [None, *labels[1:]]}, "none missing"),
        ({"b": [np.nan] + [1] * 39}, "none missing"),
        ({"b": labels[1:]}, "b has 39 entries, but A has 40 rows"),
        ({"b": np.ones(40), "intercept": True}, "would be infinite"),
        ({"intercept": 2.5}, "True or False"),
        ({"penalty": "l2"}, "'l1' or 'ridge'"),
    ],
)
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(pipeline.InputError, match=message):
        logistic_regression(**{"A": A, "b": labels} | changes)


def test_an_operator_cannot_be_factorized():
    with pytest.raises(pipeline.InputError, match="krylov=direct needs explicit matrices"):
        pipeline.solve(l1_least_squares(aslinearoperator(A), b), "krylov=direct")
