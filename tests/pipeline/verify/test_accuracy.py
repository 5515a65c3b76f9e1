"""Points that look optimal to a careless measure."""

import numpy as np
import pytest
from planted import planted, rescaled

import pipeline
from pipeline import QP
from pipeline.verify import certificates
from pipeline.verify.accuracy import Solution, Verifier
from pipeline.verify.sizes import Units, sizes_of


def point(x, y, z):
    return Solution(*(np.array(v, dtype=float) for v in (x, y, z)))


def test_the_figures_of_a_point_worked_out_on_paper():
    """Both columns have the same data, and so the same unit."""
    qp = QP([2, 2], A=[[1, 1]], row_lower=4, lower=0)
    accuracy = Verifier(qp).measure(point([1, 2], [0.5], [1.25, 1]))
    assert accuracy.objective == 6
    assert accuracy.primal_residual == pytest.approx(1 / 4, rel=1e-12)
    assert accuracy.dual_residual == pytest.approx(0.5 / (2 + 0.5), rel=1e-12)
    assert accuracy.gap == pytest.approx((6 - 2) / 6, rel=1e-12)


def test_a_large_row_hides_no_small_one():
    qp = QP([0, 0], A=[[1, 0], [0, 1]], row_lower=[1e12, 1], row_upper=[1e12, 1])
    assert Verifier(qp).measure(point([1e12, 0.999], [0, 0], [0, 0])).primal_residual == pytest.approx(1e-3)


@pytest.mark.parametrize(("cost", "offset"), [(1, 0), (1, 1e12), (1e-12, 0)])
def test_neither_an_offset_nor_small_costs_hide_the_gap(cost, offset):
    assert Verifier(QP([cost], lower=1, offset=offset)).measure(point([2], [], [cost])).gap == pytest.approx(0.5)


@pytest.mark.parametrize("part", range(3))
def test_nan_is_never_accurate(part):
    values = [[1.0], [1.0], [0.0]]
    values[part] = [np.nan]
    assert Verifier(QP([1], A=[[1]], row_lower=1)).measure(point(*values)).error == np.inf


@pytest.mark.parametrize(("second", "proved"), [(1.0, True), (1.001, False), (1 + 1e-12, False)])
def test_a_near_contradiction_is_no_certificate(second, proved):
    verifier = Verifier(QP([0, 0], A=[[1, 1], [-1, -second]], row_lower=[2, -1]))
    assert bool(certificates.farkas(verifier, np.array([1, 1.01]))) == proved


@pytest.mark.parametrize(("curvature", "proved"), [(0, True), (1e-3, False), (1e-30, False)])
def test_a_long_descent_is_no_ray(curvature, proved):
    verifier, d = Verifier(QP([-1], [[curvature]])), np.ones(1)
    assert bool(certificates.ray(verifier, d)) == proved


@pytest.mark.parametrize("seed", range(4))
def test_the_figures_do_not_depend_on_the_units(seed, monkeypatch):
    monkeypatch.setattr("pipeline.verify.units.PRECISION", 1e-10)
    rng, qp = np.random.default_rng(seed), planted(seed, quadratic=seed % 2)[0]
    early = pipeline.solve(qp, "max_iter=2", "presolve=false")
    other = rescaled(qp, np.random.default_rng(seed), 9, objective=1e-7)
    rows, columns = (10 ** rng.uniform(-9, 9, size) for size in qp.A.shape)
    moved = Verifier(other).measure(Solution(early.x / columns, 1e-7 * early.y / rows, 1e-7 * early.z * columns))
    figures = [early.primal_residual, early.dual_residual, early.gap]
    assert [moved.primal_residual, moved.dual_residual, moved.gap] == pytest.approx(figures, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("part", range(3))
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_point_that_is_not_finite_has_no_accuracy(part, bad):
    qp, parts = QP([1, 2], A=[[1, 1]], row_lower=4, lower=0), [[4.0, 0.0], [1.0], [0.0, 1.0]]
    assert Verifier(qp).measure(point(*parts)).error == 0
    parts[part][-1] = bad
    assert Verifier(qp).measure(point(*parts)).error == np.inf


@pytest.mark.parametrize("spread", [0.5, 2.5, 5])
def test_many_sizes_have_the_landmarks_that_sorting_gives(spread, monkeypatch):
    c = 10 ** np.random.default_rng(0).uniform(-spread, spread, 3001)
    qp, units = QP(c, lower=-c[::-1]), Units(np.ones(c.size), np.ones(0))
    found = sizes_of(qp, units)
    monkeypatch.setattr("pipeline.verify.sizes.MANY", np.inf)
    assert found == sizes_of(qp, units)
