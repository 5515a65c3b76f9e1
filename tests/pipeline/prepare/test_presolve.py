import numpy as np
import pytest
import scipy.sparse as sp
from planted import assert_optimal, planted

import pipeline
from pipeline import QP
from pipeline.contracts import Convex
from pipeline.prepare.presolve import Presolve
from pipeline.prepare.scaling import Scaling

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


def test_equilibration_brings_every_row_and_column_near_one():
    A = abs(Scaling(planted(0, spread=4, row_entries=12)[0]).qp.A)
    largest = sp.hstack([A.max(axis=0), A.max(axis=1)]).toarray()
    assert largest.min() > 0.25 and largest.max() < 4


def test_a_convex_objective_cannot_be_maximized():
    with pytest.raises(pipeline.InputError, match="not convex"):
        pipeline.solve(QP([0, 0], np.eye(2), lower=-1, upper=1, maximize=True, structure=[Convex()]))
