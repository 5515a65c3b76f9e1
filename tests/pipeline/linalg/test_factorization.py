import numpy as np
import pytest
import scipy.sparse as sp
from planted import assert_optimal, planted

import pipeline
from pipeline.contracts import Breakdown
from pipeline.linalg import factorization
from pipeline.linalg.assembly import Gram
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.saddle import SaddlePoint


@pytest.fixture(params=["supernodal", "cholmod", "qdldl"])
def backend(request):
    if request.param == "cholmod" and factorization.cholmod is None:
        pytest.skip("scikit-sparse is not installed")
    return request.param


def test_new_values_and_new_patterns_are_solved(backend):
    factor, b = Factorization(backend, negative=1), np.array([1.0, 2, 3])
    for matrix in ([[2, 1, 0], [1, 2, 1], [0, 1, -1]], [[5, 1, 0], [1, 3, 2], [0, 2, -4]], np.diag([1, -2, 4])):
        factor.factorize(sp.csc_array(matrix, dtype=float))
        np.testing.assert_allclose(factor.solve(b), np.linalg.solve(matrix, b))


@pytest.mark.parametrize("bad", [[[1, 1], [1, 1]], [[1, 2], [2, 1]], [[1, np.nan], [np.nan, 1]]])
def test_a_bad_pivot_is_reported_and_recovered_from(backend, bad):
    factor, good = Factorization(backend), sp.csc_array([[2.0, 1], [1, 2]])
    for _ in range(2):  # at the first factorization, and at a later one
        with pytest.raises(Breakdown):
            factor.factorize(sp.csc_array(bad, dtype=float))
        factor.factorize(good)
        np.testing.assert_allclose(factor.solve(np.array([3.0, 3])), [1, 1])


def test_the_saddle_point_solver_keeps_dense_free_and_coupled_columns(backend, rng):
    m, n = 60, 90
    A = sp.random_array((m, n), density=0.05, rng=0).toarray()
    A[:, 0] = 1
    Q = np.zeros((n, n))
    Q[2:4, 2:4] = [[2, 1], [1, 2]]
    solver = SaddlePoint(pipeline.QP(np.ones(n), Q, A, lower=np.r_[0, -np.inf, np.zeros(n - 2)]), backend)
    assert list(solver.kept) == [0, 1, 2, 3]
    theta, d, b = rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, m), rng.standard_normal(n + m)
    solver.factorize(theta, d, shift=0.0, units=1.0)
    K = np.block([[Q + np.diag(theta), A.T], [A, -np.diag(d)]])
    np.testing.assert_allclose(solver.solve(b), np.linalg.solve(K, b), atol=1e-10)


def test_the_gram_matrix_keeps_its_pattern_through_cancellation():
    A = sp.csr_array([[1.0, 1], [1, -1]])
    gram = Gram(A)
    assert gram(np.ones(2), np.zeros(2)).nnz == 4
    np.testing.assert_array_equal(gram(np.array([1.0, 3]), np.array([0.0, 5])).toarray(), [[4, -2], [-2, 9]])


def test_a_gram_matrix_that_cannot_fit_is_refused():
    with pytest.raises(pipeline.InputError, match="1,000,000 nonzeros"):
        Gram(sp.csr_array(np.ones((10**6, 1))))


def test_without_scikit_sparse_our_own_factorization_runs_and_is_recorded(monkeypatch):
    monkeypatch.setattr(factorization, "cholmod", None)
    qp, optimum = planted(0, quadratic=True)
    result = pipeline.solve(qp)
    assert_optimal(qp, result, optimum)
    assert result.details["krylov.backend"] == "supernodal"
    with pytest.raises(ValueError, match="needs scikit-sparse"):
        pipeline.solve(qp, "krylov.backend=cholmod")
