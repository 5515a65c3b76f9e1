"""Seeded property tests: problems built around a known optimum, contradiction or ray."""

import numpy as np
import pytest
from planted import assert_optimal, contradicted, extended, opened, planted

import pipeline

KINDS = {
    "plain": {},
    "degenerate": {"degenerate": 0.5},
    "rank-deficient": {"dependent": 6},
    "badly-scaled": {"spread": 3},
    "tall": {"n": 12, "m": 25, "degenerate": 0.3},
    "all-at-once": {"degenerate": 0.4, "dependent": 5, "spread": 3},
}
both = pytest.mark.parametrize("quadratic", [False, True], ids=["LP", "QP"])


@both
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_is_found_with_multipliers_of_the_right_signs(seed, kind, quadratic):
    qp, optimum = planted(seed, quadratic, **KINDS[kind])
    assert_optimal(qp, pipeline.solve(qp), optimum)


@pytest.mark.parametrize(
    "choice",
    [
        "system=normal",
        "system=unreduced",
        "method=path",
        "method.correctors=3",
        "method.equal_steps=true",
        "presolve=false",
        "scaling=false",
        "krylov.backend=qdldl",
    ],
)
def test_every_variant_reaches_the_same_optimum(choice):
    qp, optimum = planted(7, quadratic=choice != "system=normal", degenerate=0.2, dependent=3)
    assert_optimal(qp, pipeline.solve(qp, choice), optimum)


def test_maximizing_reverses_the_signs():
    qp, optimum = planted(3, quadratic=True)
    mirrored = extended(qp, c=-qp.c, Q=-qp.Q, offset=2.0, maximize=True)
    assert_optimal(mirrored, pipeline.solve(mirrored), 2 - optimum)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_accuracy_is_relative_to_the_objective(scale):
    qp, optimum = planted(4, quadratic=True)
    result = pipeline.solve(extended(qp, c=scale * qp.c, Q=scale * qp.Q))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(scale * optimum, rel=1e-7, abs=0)


@pytest.mark.parametrize("far", [1e6, 1e10, 1e15])
def test_huge_bounds_in_place_of_infinite_ones_do_no_harm(far):
    qp, optimum = planted(5)
    boxed = extended(qp, lower=np.maximum(qp.lower, -far), upper=np.minimum(qp.upper, far))
    assert_optimal(boxed, pipeline.solve(boxed), optimum)


@both
@pytest.mark.parametrize("kind", ["plain", "all-at-once"])
def test_infeasibility_comes_with_a_farkas_certificate(kind, quadratic):
    qp = contradicted(planted(0, quadratic, **KINDS[kind])[0], seed=0)
    result = pipeline.solve(qp)
    assert result.status == "infeasible"
    y, z = result.certificate["y"], result.certificate["z"]
    lower, upper, both_kinds = np.r_[qp.row_lower, qp.lower], np.r_[qp.row_upper, qp.upper], np.r_[y, z]
    margin = both_kinds @ np.select([both_kinds > 0, both_kinds < 0], [lower, upper], 0)
    assert margin == pytest.approx(1)
    assert np.abs(qp.A.T @ y + z).max() < 1e-6


@both
def test_unboundedness_comes_with_a_ray_and_a_feasible_point(quadratic):
    qp = opened(planted(1, quadratic)[0], seed=0)
    result = pipeline.solve(qp)
    assert result.status == "unbounded"
    d = result.certificate["x"]
    assert qp.c @ d < -1e-3
    assert np.abs(qp.Q @ d).max() < 1e-7
    for x, slack in ((result.x, 1e-6), (result.x + 1e3 * d, 1e-4)):
        v = np.r_[qp.A @ x, x]
        assert np.all(v >= np.r_[qp.row_lower, qp.lower] - slack) and np.all(v <= np.r_[qp.row_upper, qp.upper] + slack)


def test_a_ray_in_an_infeasible_problem_is_not_unboundedness():
    qp = pipeline.QP(c=[-1, 0, 0], A=[[0, 1, 1], [0, 1, 1]], row_lower=[2, -np.inf], row_upper=[np.inf, 1], lower=0)
    assert pipeline.solve(qp).status == "infeasible"
