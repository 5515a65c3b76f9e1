"""A lasso's verdict and exact zeros in any units, against the enumeration of its sign patterns."""

from itertools import product

import numpy as np
import pytest

import pipeline
from problems.lasso import l1_least_squares

A, B = np.array([[1.0, 2, 0], [0, 1, 1], [2, 0, 1], [1, 1, 3]]), np.array([3.0, 1, 2, 4])


def enumerated(weights):
    """The least of Σ weights·|w| + ½‖Aw − b‖², and where it is."""
    candidates = []
    for signs in map(np.array, product([-1, 0, 1], repeat=3)):
        w, S = np.zeros(3), signs != 0
        w[S] = np.linalg.solve(A[:, S].T @ A[:, S], A[:, S].T @ B - (weights * signs)[S])
        candidates.append((weights @ np.abs(w) + 0.5 * np.sum((A @ w - B) ** 2), list(w)))
    return min(candidates)


@pytest.mark.parametrize("method", ["mehrotra", "pdncg"])
@pytest.mark.parametrize(
    ("columns", "size", "tau"),
    [([1, 1, 1], 1e-12, 0.5), ([1e10, 1, 1], 1, 0.5), ([1e-3, 1e4, 1], 1e6, 2), ([1, 1, 1], 1, 12)],
)
def test_the_optimum_and_its_zeros(columns, size, tau, method):
    optimum, w = enumerated(tau / np.array(columns))
    result = pipeline.solve(l1_least_squares(A * columns, size * B, size * tau), f"method={method}")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(size**2 * optimum, rel=1e-8, abs=0)
    assert list(result.x[:3] == result.x[3:]) == [value == 0 for value in w]
