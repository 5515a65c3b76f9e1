import numpy as np
import pytest
import scipy.sparse as sp

from pipeline import QP
from pipeline.linalg.products import WIDE, GramProduct, Multiplier
from pipeline.linalg.reduction import cheapest, reductions
from pipeline.linalg.saddle import SaddlePoint
from pipeline.linalg.team import team


def sparse(m, n, per_row, seed=0):
    rng = np.random.default_rng(seed)
    places = np.repeat(np.arange(m), per_row), rng.integers(n, size=m * per_row)
    return sp.csr_array((1 + rng.random(m * per_row), places), (m, n))


@pytest.mark.parametrize("seed", range(3))
def test_every_form_solves_the_same_system(seed):
    rng, m, n = np.random.default_rng(seed), 60, 100
    A = sp.hstack([np.ones((m, 1)), sparse(m, n - 21, 3, seed), sp.eye_array(m, 20)])
    Q = sp.block_diag([np.zeros((2, 2)), [[2, 1], [1, 2]], sp.eye_array(n - 4)])
    qp = QP(np.ones(n), Q, A, 0, np.arange(m) % 2, lower=np.r_[0, -np.inf, np.zeros(n - 2)])
    theta, d, b = rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, m), rng.standard_normal(n + m)
    K = sp.block_array([[Q + sp.diags_array(theta), A.T], [A, -sp.diags_array(d)]]).toarray()
    forms = list(reductions(qp))
    assert len(forms) == 4
    for form in forms:
        solver = SaddlePoint(qp, None, form)
        solver.factorize(theta, d, shift=0.0, units=1.0)
        np.testing.assert_allclose(solver.solve(b), np.linalg.solve(K, b), atol=1e-9)


@pytest.mark.parametrize(
    ("A", "names", "most_entries"),
    [
        (sparse(2000, 200, 4).T, {"normal", "dense normal"}, 200**2),
        (sparse(4000, 200, 4), {"augmented", "dense condensed"}, 2 * 200**2),
        (np.random.default_rng(0).random((2000, 100)), {"dense condensed"}, 100**2),
        (sp.hstack([sp.eye_array(3000), sp.eye_array(3000, k=1), np.ones((3000, 2))]), {"normal"}, 30_000),
    ],
    ids=["wide", "tall", "tall and dense", "dense columns"],
)
def test_the_form_follows_the_shape(A, names, most_entries):
    form = cheapest(QP(np.ones(A.shape[1]), A=A, row_lower=1, lower=0))
    assert form.name in names and form.analysis.best.entries <= most_entries


@pytest.mark.parametrize("share", [0.7, 1.0])
def test_a_mostly_full_matrix_goes_to_blas(share):
    rng = np.random.default_rng(0)
    M, v = rng.random((300, 600)) * (rng.random((300, 600)) < share), rng.random(600)
    for stored in (sp.csr_array(M), sp.csr_array(M.T).T):
        np.testing.assert_allclose(Multiplier(stored) @ v, M @ v)


def test_products_in_one_pass_and_by_columns():
    A, rng = sparse(50, WIDE + 1, 9), np.random.default_rng(0)
    weights, shift, v = rng.random(A.shape[1]), rng.random(50), rng.random(50)
    np.testing.assert_allclose(Multiplier(A) @ weights, A @ weights)
    product = GramProduct(A)
    for w in (weights, 2 * weights):
        np.testing.assert_allclose(product(w, shift, v), A @ (w * (A.T @ v)) + shift * v)


@pytest.mark.parametrize("scenarios", [60, 125, 250, 400])
def test_the_factor_of_a_two_stage_model_grows_only_with_its_scenarios(scenarios):
    """Each first-stage column has an entry in every scenario. To eliminate it would tie all of them together."""
    rows, first = 60, 30
    recourse = sp.block_diag([sp.hstack([sparse(rows, 60, 3), sp.eye_array(rows)])] * scenarios)
    A = sp.hstack([sp.vstack([sp.eye_array(rows, first)] * scenarios), recourse])
    form = cheapest(QP(np.ones(A.shape[1]), A=A, row_lower=1, row_upper=1, lower=0))
    assert form.analysis.best.entries <= scenarios * (rows * (rows / 2 + first))


def test_two_threads_solve_every_form():
    rng, m, n = np.random.default_rng(0), 40_000, 60_000
    A = sp.diags_array([1.0, 2.0, -1.0], offsets=[0, 1, 2], shape=(m, n))
    qp = QP(np.ones(n), None, A, 0, np.arange(m) % 2, lower=np.where(np.arange(n) % 3, 0, -np.inf))
    theta, d, b = rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, m), rng.standard_normal(n + m)
    K = sp.block_array([[sp.diags_array(theta), A.T], [A, -sp.diags_array(d)]])
    for form in reductions(qp):
        with team(2):
            solver = SaddlePoint(qp, None, form)
            solver.factorize(theta, d, shift=0.0, units=1.0)
            np.testing.assert_allclose(K @ solver.solve(b), b, atol=1e-9)
