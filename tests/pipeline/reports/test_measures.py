import numpy as np
import pytest

from pipeline.reports.measures import (
    INNER,
    paired_ratio,
    performance_profile,
    performance_ratios,
    shifted_geometric_mean,
)

nan, inf = np.nan, np.inf


@pytest.mark.parametrize(
    ("values", "shift", "mean"),
    [
        ([0, 30], 10, (10 * 40) ** 0.5 - 10),
        ([1, 7, 31], 1, (2 * 8 * 32) ** (1 / 3) - 1),
        ([0.03, nan, 0.15], 0.01, (0.04 * 0.16) ** 0.5 - 0.01),
        ([5], 10, 5),
        ([0, 0], 10, 0),
        ([1e300] * 5, 10, 1e300),
    ],
)
def test_shifted_geometric_mean(values, shift, mean):
    assert shifted_geometric_mean(np.array(values, float), shift) == pytest.approx(mean, rel=1e-12, abs=0)


def test_a_mean_of_nothing_is_nan():
    assert np.isnan(shifted_geometric_mean(np.array([nan, nan]), 1))


def test_a_paired_ratio_leaves_out_what_either_side_failed():
    ours, theirs = np.array([0, 30, 1, nan]), np.array([10, 70, nan, 1])
    assert paired_ratio(ours, theirs, INNER) == pytest.approx((20 - 10) / (40 - 10))


def test_profiles_by_the_definition():
    """Two solvers tie on the second instance, and nobody solves the last, which still counts."""
    costs = np.array([[1, 2, 4], [3, 3, nan], [10, 2, 5], [nan, nan, nan]])
    ratios = performance_ratios(costs, 1e-6)
    assert ratios.tolist() == [[1, 2, 4], [1, 1, inf], [5, 1, 2.5], [inf, inf, inf]]
    factors = np.array([1, 1.99, 2, 2.5, 4, 5, 1e300])
    assert (4 * np.array([performance_profile(own, factors) for own in ratios.T])).tolist() == [
        [2, 2, 2, 2, 2, 3, 3],
        [2, 2, 3, 3, 3, 3, 3],
        [0, 0, 0, 1, 2, 2, 2],
    ]


def test_a_cost_of_zero_makes_no_failure_of_the_others():
    assert performance_ratios(np.array([[0.0, 0, 8]]), 1).tolist() == [[1, 1, 8]]
