import numpy as np
import pytest
import scipy.sparse as sp
from planted import assert_optimal, planted

import pipeline
from pipeline import QP
from pipeline.contracts import Convex
from pipeline.prepare.chain import Chain
from pipeline.prepare.presolve import Presolve
from pipeline.prepare.scaling import Scaling
from pipeline.verify.accuracy import Solution

INF = np.inf


def test_a_chain_of_singletons_is_solved_with_its_multipliers():
    A = np.array([[2, 0, 0], [1, -1, 0], [0, 1, 4]])
    qp = QP([1, 2, 3], A=A, row_lower=[2, -1, 6], row_upper=[2, -1, 6], lower=0)
    result = pipeline.solve(qp)
    assert (result.message, Presolve(qp).qp.n) == ("solved by presolve", 0)
    np.testing.assert_allclose(result.x, [1, 2, 1])
    np.testing.assert_allclose(result.y, np.linalg.solve(A.T, qp.c))


def test_the_tightest_singleton_row_gets_the_multiplier():
    qp = QP([1, 1], [[2, 1], [1, 2]], [[1, 0], [-2, 0], [1, 0]], [1, -INF, 2], [INF, -6, 9])
    assert Presolve(qp).qp.m == 0
    result = pipeline.solve(qp)
    np.testing.assert_allclose(result.x, [3, -2], atol=1e-7)
    np.testing.assert_allclose(result.y, [0, -2.5, 0], atol=1e-7)


def test_bounds_that_cross_by_rounding_count_as_equal():
    qp = QP([1, 1], A=[[0.1, 0], [1, 1]], row_lower=[0.1 * 3, 4], lower=0, upper=[3, 9])
    assert_optimal(qp, pipeline.solve(qp), 4)


@pytest.mark.parametrize("seed", range(6))
def test_postsolve_on_problems_that_are_mostly_singletons(seed):
    qp, optimum = planted(seed, quadratic=seed % 2, n=40, m=40, row_entries=1.3)
    assert Presolve(qp).qp.m < 20
    assert_optimal(qp, pipeline.solve(qp), optimum)


def test_the_counts_say_what_was_removed():
    A = [[1, 1, 1, 0], [2, 2, 2, 0], [0, 0, 0, 1]]
    qp = QP(np.ones(4), np.eye(4), A, [1, 1, 2], [1, 5, 2])
    assert Chain(qp, presolve=False, scaling=True).details() == {}
    assert Chain(qp, presolve=True, scaling=True).details() == {
        "presolve.rows": 2,
        "presolve.columns": 1,
        "presolve.entries": 4,
        "presolve.singleton_rows": 1,
        "presolve.duplicate_rows": 1,
        "presolve.fixed_columns": 1,
    }


def test_a_problem_without_equations_gets_none():
    qp = QP([1, 2], np.eye(2), [[1, 1], [-2, -2]], row_lower=[1, -2])
    reduced = Presolve(qp).qp
    assert np.all(reduced.row_lower < reduced.row_upper)


@pytest.mark.parametrize("c, curvature", [([0.1, 0.2, 0.3], 0), ([0, 0, 0], 1)])
def test_a_penalty_is_not_spread_over_the_other_costs(c, curvature):
    A, Q = [[1, 2, 3, 1], [3, 1, 2, 0]], np.diag([curvature] * 3 + [0])
    reduced = Presolve(QP([*c, 1e12], Q, A, [4, 5], [4, 5], lower=0, upper=9)).qp
    assert (list(reduced.c), reduced.offset) == ([*c, 1e12], 0)


def test_a_huge_right_hand_side_is_not_spread_over_the_others():
    A = [[1, 1, 0, 0], [1, 0, 1, 2], [1, 0, 2, 1]]
    sides = [1e12, 0.1, 0.2]
    reduced = Presolve(QP(np.zeros(4), np.diag([0, 1, 1, 1]), A, sides, sides)).qp
    assert np.count_nonzero(np.abs(reduced.row_lower) > 1) == 1


def test_substitutions_do_not_march_through_a_grid():
    """Laplace's equation, with a cost on two sides only. Solving for one neighbour after another is unstable."""
    k = 30
    second, inside = sp.diags_array([-1.0, 2.0, -1.0], offsets=[0, 1, 2], shape=(k - 2, k)), sp.eye_array(k - 2, k, k=1)
    A = sp.kron(second, inside) + sp.kron(inside, second)
    Q = sp.diags_array(1.0 * (np.arange(k * k) >= k * k - 2 * k))
    presolve = Presolve(QP(np.zeros(k * k), Q, A, 1, 1))
    reduced = presolve.qp
    assert 0 < reduced.m < A.shape[0] and np.abs(reduced.A.data).max() < 1e3
    assert np.abs(presolve.restore(Solution(np.ones(reduced.n), np.ones(reduced.m), np.zeros(reduced.n))).x).max() < 1e6


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("side, rows", [(2e-16, 1), (1e-9, 2)])
def test_an_empty_row_goes_only_if_its_side_is_noise(side, rows, unit):
    sides = [3, unit * side]
    qp = QP(np.ones(3), np.eye(3), [[1, 2, 1], [0, 0, unit]], sides, sides, lower=0, upper=[4, 5, 0])
    assert Presolve(qp).qp.m == rows


def test_a_concave_column_keeps_both_of_its_local_minima():
    qp = QP([0.5, 1], np.diag([-2, 0]), [[1, 1]], row_upper=5, lower=[-1, 0], upper=1)
    reduced = Presolve(qp).qp
    assert (reduced.m, list(reduced.lower), list(reduced.upper)) == (0, [-1], [1])


def test_a_long_chain_beside_a_dense_row_is_followed_to_its_end():
    n = 3000
    A = sp.vstack([sp.eye_array(n) - sp.eye_array(n, k=1), np.ones((1, n))])
    b = np.ones(n)
    presolve = Presolve(QP(b, sp.eye_array(n), A, np.r_[b, 0], np.r_[b, INF]))
    assert (presolve.qp.n, presolve.qp.m) == (0, 0)
    np.testing.assert_array_equal(presolve.x, np.arange(n, 0, -1))


def test_equilibration_brings_every_row_and_column_near_one():
    A = abs(Scaling(planted(0, spread=4, row_entries=12)[0]).qp.A)
    largest = sp.hstack([A.max(axis=0), A.max(axis=1)]).toarray()
    assert largest.min() > 0.25 and largest.max() < 4


def test_a_convex_objective_cannot_be_maximized():
    with pytest.raises(pipeline.InputError, match="not convex"):
        pipeline.solve(QP([0, 0], np.eye(2), lower=-1, upper=1, maximize=True, structure=[Convex()]))
