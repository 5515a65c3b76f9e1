"""A Q that narrowly fails to be positive semidefinite."""

import numpy as np
import pytest
import scipy.sparse as sp

import pipeline
from pipeline import QP
from pipeline.verify import convexity


def covariance(volatility):
    rng = np.random.default_rng(0)
    returns = volatility * (rng.standard_normal((20, 30)) + rng.standard_normal((20, 1)))
    return QP(-0.1 * volatility * returns.mean(axis=0), np.round(np.cov(returns.T), 6), np.ones((1, 30)), 1, 1, lower=0)


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_saddle_is_not_optimal(unit):
    units = np.array([1, unit])
    Q = np.outer(units, units) * [[1, 1.00005], [1.00005, 1]]
    result = pipeline.solve(QP([0, 0], Q, lower=-1000 / units, upper=1000 / units))
    assert result.status == "inaccurate" and "nonconvex=true" in result.details["advice"]


def test_a_rounded_covariance_is_solved_with_a_warning():
    result = pipeline.solve(covariance(0.2))
    assert result.status == "optimal" and "eigenvalue" in result.details["warnings"][0]
    assert result.objective == pytest.approx(pipeline.solve(covariance(0.2), "nonconvex=true").objective, rel=1e-7)


def test_a_refusal_says_by_how_much_and_what_to_do():
    with pytest.raises(ValueError, match=r"eigenvalue of -\d\.\de-0[23].*nonconvex=true"):
        pipeline.solve(covariance(0.01))


def test_a_Q_that_would_fill_is_not_factorized(monkeypatch):
    monkeypatch.setattr(convexity, "Factorization", None)
    factor = sp.random_array((8000, 8000), density=4 / 8000, rng=np.random.default_rng(0))
    assert convexity.require_convex(QP(np.ones(8000), factor.T @ factor)) == 0
