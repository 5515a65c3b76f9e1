"""`stop=auto` where the preconditioner misleads it."""

from types import SimpleNamespace

import pytest

import pipeline
from pipeline.contracts import OuterState
from plugins.stop.auto import Auto
from problems.lasso import l1_least_squares


def test_it_tightens_itself_while_the_outer_method_does_not_gain():
    rule, stops = Auto(), []
    for iteration, mu in enumerate([8, 4, 4, 4, 4, 2, 1, 0.5], start=1):
        outer = OuterState(0.0, 0.0, mu, iteration, 10, 1.0, 1.0, 1.0, 1e-8)
        krylov = SimpleNamespace(preconditioned_norm=0.0)  # P sees no error at all
        state = SimpleNamespace(outer=outer, krylov=krylov, relative_residual=0.05, is_predictor=True)
        rule.start(state)
        stops.append(rule.done(state))
    assert stops == [True, True, True, True, False, False, True, True]
    assert rule.details() == {"tightenings": 2}


def test_unscaled_cubic_features():
    datasets, preprocessing = (pytest.importorskip(f"sklearn.{name}") for name in ("datasets", "preprocessing"))
    X, b = datasets.load_diabetes(return_X_y=True, scaled=False)
    A = preprocessing.PolynomialFeatures(3, include_bias=False).fit_transform(X)
    result = pipeline.solve(l1_least_squares(A, b), "stop=auto")
    assert result.status == "optimal" and result.objective == pytest.approx(919387.26, abs=0.01)
