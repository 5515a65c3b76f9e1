import numpy as np
import pytest

from pipeline.verify.differences import Differences

FREE = np.full(1, -np.inf), np.full(1, np.inf)


@pytest.mark.parametrize("unit", [1e-12, 1e-6, 1.0, 1e3])
@pytest.mark.parametrize("centre", [0.0, 2.0, 1e5])
def test_the_step_follows_the_scale_on_which_the_function_changes(unit, centre):
    slope = Differences(lambda x: np.tanh(x / unit - centre + 0.5), FREE)(np.array([centre * unit]))
    assert slope.item() * unit == pytest.approx(np.cosh(0.5) ** -2, rel=1e-6)


@pytest.mark.parametrize("x", [0.0, 1e-200, 1e-14, 1.0])
@pytest.mark.parametrize(
    ("rounded", "precision"), [(np.float32, 3e-8), (lambda v: np.round(v, 4), 3e-8), (lambda v: v, 1e-16)]
)
def test_the_step_follows_the_precision_of_the_values(rounded, precision, x):
    differences = Differences(lambda x: rounded(1000 + np.exp(x)).astype(float), FREE)
    assert differences(np.array([x])).item() == pytest.approx(np.exp(x), rel=3 * (1000 * precision) ** 0.5)
    assert precision / 100 < differences.precision < max(100 * precision, 1e-13)


def test_steps_are_kept_until_the_variable_has_changed_by_far():
    seen = []
    differences = Differences(lambda x: seen.append(x) or np.log(np.abs(x)), FREE)
    differences(np.array([1.0]))
    seen.clear()
    assert differences(np.array([2.0])).item() == pytest.approx(0.5) and len(seen) == 3
    assert differences(np.array([1e-9])).item() == pytest.approx(1e9)


def test_no_value_is_asked_beyond_a_bound():
    lower, upper = np.array([0.0, -1.0, 2.0]), np.array([1.0, 1.0, 2.0])

    def function(x):
        assert np.all((lower <= x) & (x <= upper))
        return np.exp(x)

    assert Differences(function, (lower, upper))(np.array([0.0, 1.0, 2.0])) == pytest.approx(np.diag([1, np.e, 0]))


def test_a_kink_nearby_gives_no_slope_to_a_flat_stretch():
    assert Differences(lambda x: np.maximum(x - 1, 0) ** 2, FREE)(np.array([0.95])).item() == 0
