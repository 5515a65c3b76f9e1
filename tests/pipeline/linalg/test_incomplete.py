import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from pipeline.contracts import Breakdown
from pipeline.linalg.incomplete import IncompleteCholesky

T = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(7, 7))
LAPLACIAN = sp.csc_array(sp.kronsum(T, T))
KERSHAW = sp.csc_array([[3.0, -2, 0, 2], [-2, 3, -2, 0], [0, -2, 3, -2], [2, 0, -2, 3]])


def random_definite(size=60):
    root = sp.random_array((size, size), density=0.08, rng=0) + sp.eye_array(size)
    return sp.csc_array(root @ root.T + 0.1 * sp.eye_array(size))


def factorized(matrix, level=None, drop=0.0, fill=None, spare=0, ordering="natural", scaling=False):
    factor = IncompleteCholesky(level, drop, fill, spare, ordering, scaling, shift=1e-3)
    factor.factorize(matrix)
    return factor


def dense(factor):
    starts, rows, values, pivots = factor.factor
    return sp.csc_array((values, rows, starts), (pivots.size, pivots.size)).toarray() + np.diag(pivots)


def test_unlimited_fill_is_cholesky():
    matrix = random_definite()
    assert_allclose(dense(factorized(matrix)), np.linalg.cholesky(matrix.toarray()), atol=1e-12)


@pytest.mark.parametrize("ordering", ["mindegree", "rcm", "natural"])
@pytest.mark.parametrize("scaling", [True, False])
def test_unlimited_fill_solves_in_any_order(ordering, scaling):
    matrix, x = random_definite(), np.arange(60.0)
    assert_allclose(factorized(matrix, ordering=ordering, scaling=scaling).solve(matrix @ x), x, atol=1e-9)


def test_a_factor_may_outgrow_its_first_storage():
    arrow = sp.lil_array(200 * sp.eye_array(200))
    arrow[0, 1:] = arrow[1:, 0] = 1
    assert factorized(arrow).entries == 200 * 201 // 2
    assert factorized(arrow, ordering="mindegree").fill_ratio == 1


@pytest.mark.parametrize("level", [0, 1, 2])
def test_level_k_has_its_pattern_and_matches_the_matrix_there(level):
    levels = np.where(LAPLACIAN.toarray() != 0, 0, np.inf)
    for k in range(len(levels)):
        through = levels[k + 1 :, k, None] + levels[k, k + 1 :] + 1
        levels[k + 1 :, k + 1 :] = np.minimum(levels[k + 1 :, k + 1 :], through)
    L, pattern = dense(factorized(LAPLACIAN, level=level)), np.tril(levels <= level)
    assert_array_equal(L != 0, pattern)
    assert_allclose((L @ L.T)[pattern], LAPLACIAN.toarray()[pattern], atol=1e-13)


def test_threshold_keeps_no_small_entry():
    L = dense(factorized(LAPLACIAN, drop=0.02))
    assert np.abs(L[L != 0]).min() >= 0.02
    assert 0 < np.abs(L @ L.T - LAPLACIAN).max() < 0.02 * L.diagonal().max()


@pytest.mark.parametrize(("fill", "spare"), [(0, 0), (2, 0), (2, 3), (1, 60)])
def test_limited_memory_matches_its_dense_definition(fill, spare):
    """Each column is a_k − (LLᵀ + LRᵀ + RLᵀ)_k over its pivot: the largest entries go to L, and the next to R."""
    factor = factorized(random_definite(), fill=fill, spare=spare)
    A = random_definite().toarray()
    A += factor.shift * np.diag(A.diagonal())
    L, R = np.zeros((2, *A.shape))
    for k in range(len(A)):
        column = (A[:, k] - (L + R) @ L[k] - L @ R[k])[k:]
        L[k, k], allowed = np.sqrt(column[0]), np.count_nonzero(A[k + 1 :, k]) + fill
        ranked = 1 + np.argsort(-np.abs(column[1:]))
        for part, rows in ((L, ranked[:allowed]), (R, ranked[allowed : allowed + spare])):
            part[k + rows, k] = column[rows] / L[k, k]
    assert_allclose(dense(factor), L, atol=1e-12)
    assert factor.entries <= np.count_nonzero(np.tril(A)) + fill * len(A)


def test_a_breakdown_is_met_with_a_shift():
    factor = factorized(KERSHAW, level=0)
    assert factor.shift > 0
    assert_allclose(np.diag(dense(factor) @ dense(factor).T), 3 * (1 + factor.shift))


@pytest.mark.parametrize("entries", [[[1, 0], [0, -1]], [[1, np.nan], [np.nan, 1]], [[1, 1e9], [1e9, 1]]])
def test_a_matrix_that_is_far_from_definite_is_a_breakdown(entries):
    with pytest.raises(Breakdown):
        factorized(sp.csc_array(np.array(entries, float)))


def test_an_empty_matrix():
    assert factorized(sp.csc_array((0, 0)), ordering="mindegree").solve(np.empty(0)).size == 0
