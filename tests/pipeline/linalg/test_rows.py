import numpy as np
import pytest
import scipy.sparse as sp

from pipeline.linalg.products import FEW, Multiplier, saddle_products
from pipeline.linalg.rows import Rows


@pytest.mark.parametrize("shape", [(7, 5), (1, 9), (0, 3), (4, 1)])
def test_each_operation_agrees_with_numpy(shape):
    rng = np.random.default_rng(0)
    M = rng.standard_normal(shape) * (rng.random(shape) < 0.5)
    A, (rows, columns) = Rows.of(M), (np.flatnonzero(rng.random(size) < 0.6) for size in shape)
    for found, expected in [
        (A.T, M.T),
        (A.take(rows, columns), M[rows][:, columns]),
        (A.shifted(2, 1), np.pad(M, ((0, 0), (2, 1)))),
        (A.above(Rows.zero(2, shape[1])).above(A), np.vstack([M, np.zeros((2, shape[1])), M])),
        (A.beside(A.with_values(-A.values)), np.hstack([M, -M])),
    ]:
        assert np.array_equal(found.to_scipy().toarray(), expected) and found.to_scipy().has_sorted_indices


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_products_stay_the_same_once_the_fastest_kernel_takes_over(form):
    M = sp.diags_array([1.0, -2.0, 3.0], offsets=[-1, 0, 2], shape=(12_000, 12_005), format=form)
    v, multiplier = np.random.default_rng(0).integers(9, size=12_005).astype(float), Multiplier(M)
    assert all(np.array_equal(multiplier @ v, M @ v) for _ in range(FEW + 2)) and "kernel" in vars(multiplier)


@pytest.mark.parametrize("n", [6, 400])
def test_three_products_in_one_call_are_counted_as_three_are(n):
    rng = np.random.default_rng(0)
    Q, A = sp.eye_array(n, format="csr"), sp.random_array((n // 2, n), density=0.45, rng=rng, format="csr")
    x, y, matrices = rng.random(n), rng.random(n // 2), (Multiplier(Q), Multiplier(A), Multiplier(A).transposed())
    for found, expected in zip(saddle_products(*matrices, x, y), (x, A @ x, A.T @ y), strict=True):
        np.testing.assert_allclose(found, expected)
    assert [M.count for M in matrices] == [1, 1, 1]
