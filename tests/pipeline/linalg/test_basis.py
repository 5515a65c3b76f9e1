import numpy as np
import pytest
import scipy.sparse as sp

from pipeline.linalg.basis import Basis


@pytest.mark.parametrize("deficient", [False, True])
def test_no_exchange_would_gain_more_than_rho_and_the_spectrum_is_bounded(deficient):
    rng, m, n = np.random.default_rng(0), 30, 150
    A = sp.random_array((m, n), density=0.15, rng=rng).toarray()
    if deficient:
        A[-1] = A[0] + A[1]
    basis, columns = Basis(sp.csr_array(A), 2.0, rng), np.c_[A, np.eye(m)]
    for _ in range(2):
        weights = np.r_[10 ** rng.uniform(-4, 4, n), np.full(m, 1e-4)]
        basis.update(weights)
        scaled = columns * np.sqrt(weights)
        assert np.abs(np.linalg.solve(scaled[:, basis.basic], scaled)).max() <= 2
        eigenvalues = np.linalg.eigvals([basis.solve(column) for column in scaled @ scaled.T]).real
        assert 1 - 1e-4 <= eigenvalues.min() <= eigenvalues.max() <= 1 + 4 * m * n
