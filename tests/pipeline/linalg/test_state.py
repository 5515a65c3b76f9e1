import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

from pipeline.linalg.chebyshev import Chebyshev
from pipeline.linalg.state import StateSolver


def tridiagonal(values, size):
    return sp.diags_array(values, offsets=[-1, 0, 1], shape=(size, size), format="csr")


STEPS = sp.csr_array(sp.kron(sp.eye_array(5), tridiagonal([-1.0, 3, -1], 6)) - sp.eye_array(30, k=-6))
SHUFFLE = np.random.default_rng(0).permutation(30)


@pytest.mark.parametrize(
    ("K", "stages", "factors", "backend"),
    [
        (tridiagonal([-1.0, 2, -1], 30), 0, 1, "supernodal"),
        (tridiagonal([-1.5, 2, -0.5], 30), 0, 1, "superlu"),
        (tridiagonal([1.0, 0, 1], 30), 0, 1, "superlu"),
        (STEPS, 5, 1, "supernodal"),
        (STEPS.T, 5, 1, "supernodal"),
        (STEPS[SHUFFLE][:, SHUFFLE], 5, 5, "supernodal"),
    ],
)
def test_it_solves_with_k_and_its_transpose(K, stages, factors, backend, rng):
    solver, x = StateSolver(), rng.standard_normal(30)
    solver.factorize(K)
    assert (len(solver.stages), len(solver.solvers), solver.backend) == (stages, factors, backend)
    assert_allclose(solver.solve(K @ x), x)
    assert_allclose(solver.solve(K.T @ x, transposed=True), x)


def test_chebyshev_steps_meet_their_bound(rng):
    """For eigenvalues in [½, 3⁄2] the error after k steps is at most 1 / T_k(2)."""
    M, shift = tridiagonal([1.0, 4, 1], 40), rng.random(40)
    steps = Chebyshev(M, (0.5, 1.5), 3)
    steps.update(shift)
    eigenvalues = np.linalg.eigvals([steps.solve(row) for row in M.toarray() + np.diag(shift)])
    assert 0.005 < np.abs(eigenvalues - 1).max() < 1 / 26
