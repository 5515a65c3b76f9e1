import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree

from pipeline.linalg.basis import Basis, etas
from pipeline.linalg.basis.lu import Factorizer
from pipeline.linalg.basis.triangle import SHIFT, drain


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


def covering(m, n, entries, rng):
    """Columns of ones in random rows: their bases fill, and their entries cancel."""
    rows = np.concatenate([rng.choice(m, entries, replace=False) for _ in range(n)])
    return sp.csc_array((np.ones(rows.size), rows, entries * np.arange(n + 1)), shape=(m, n))


def with_slacks(A):
    return sp.hstack([A, sp.eye_array(A.shape[0])], format="csc")


def assert_solves(basis, A, weights):
    B, r = with_slacks(A)[:, basis.basic].toarray(), np.cos(np.arange(A.shape[0]))
    expected = np.linalg.solve(B.T, np.linalg.solve(B, r) / weights[basis.basic])
    assert np.linalg.norm(basis.solve(r) - expected) <= 1e-8 * np.linalg.norm(expected)
    v = basis.cover(r)
    assert with_slacks(A) @ v == pytest.approx(r, abs=1e-8)
    assert not np.delete(v, basis.basic).any()


def log_volume(A, basic, weights):
    return np.linalg.slogdet(with_slacks(A)[:, basic].toarray() * np.sqrt(weights[basic]))[1]


@pytest.mark.parametrize("entries", [1, 2, 3, 6, 40])
@pytest.mark.parametrize("signed", [False, True])
def test_the_factors_multiply_to_the_basis_and_only_dependent_columns_give_way(entries, signed):
    rng, m = np.random.default_rng(entries), 120
    A = covering(m, m, entries, rng)
    if signed:
        A.data = rng.uniform(0.3, 1, A.nnz) * rng.choice([-1, 1], A.nnz)
    columns = with_slacks(A)
    lu = Factorizer(columns, 10**6)(np.arange(m))
    L, U, UT, LT = (np.eye(m) + sp.coo_array((v, (i, j)), shape=(m, m)).toarray() for _, j, i, v in lu.triangles)
    assert np.array_equal(L, np.tril(LT.T)) and np.array_equal(U, np.triu(UT.T))
    assert L @ U * lu.pivots == pytest.approx(columns.toarray()[np.ix_(lu.rows, lu.basic)], abs=1e-10)
    assert np.count_nonzero(lu.basic < m) == np.linalg.matrix_rank(A.toarray())


def test_a_dense_singular_basis_is_repaired():
    rng, m = np.random.default_rng(0), 40
    columns = with_slacks(sp.csc_array(rng.standard_normal((m, m - 3)) @ rng.standard_normal((m - 3, m)) / m))
    lu = Factorizer(columns, 10**6)(np.arange(m))
    assert np.count_nonzero(lu.basic >= m) == 3
    assert columns[:, lu.basic] @ lu.solve(np.ones(m)) == pytest.approx(np.ones(m))


def test_an_arrow_is_factorized_without_fill():
    m = 200
    arrow = np.eye(m)
    arrow[0, 1:] = arrow[1:, 0] = 0.5
    assert Factorizer(with_slacks(sp.csc_array(arrow)), 10**6)(np.arange(m)).entries == 3 * m - 2


def test_the_product_form_gives_the_columns_and_rows_of_the_new_inverse():
    rng, m = np.random.default_rng(0), 12
    store, inverse = etas.empty_etas(m), np.eye(m)
    x, marks = np.zeros(16), np.zeros(16 >> SHIFT, bool)
    for count in range(40):
        x[:m] = a = rng.standard_normal(m) * (rng.random(m) < 0.3) + np.eye(m)[count % m]
        marks[:] = True
        etas.multiply(store, count, x, marks)
        column, first = inverse @ a, store[0][count]
        assert x[:m] == pytest.approx(column, abs=1e-9)
        end = drain(x, marks, store[2], store[3], first)
        etas.append(store, count, first + np.abs(store[3][first:end]).argmax(), end)
        etas.last_row(store, count + 1, x, marks)
        p = np.abs(column).argmax()
        assert x[:m] == pytest.approx(inverse[p], abs=1e-9)
        inverse -= np.outer(column - np.eye(m)[p], inverse[p] / column[p])


def test_on_a_network_the_crash_is_the_heaviest_spanning_tree():
    rng, m = np.random.default_rng(0), 80
    tails, heads = np.triu_indices(m, 1)
    A = sp.eye_array(m, format="csc")[:, tails] - sp.eye_array(m, format="csc")[:, heads]
    basis = Basis(A, 2.0, rng)
    for _ in range(2):
        weights = np.r_[2.0 ** rng.integers(-20, 20, tails.size), np.full(m, 1e-10)]
        basis.update(weights)
        tree = minimum_spanning_tree(sp.coo_array((1 / weights[: tails.size], (tails, heads)), shape=(m, m)))
        assert np.sort(weights[basis.basic])[1:] == pytest.approx(np.sort(1 / tree.data))
    assert basis.exchanges == 0


def test_more_budget_buys_more_volume_and_any_leaves_a_valid_basis():
    rng, m, n = np.random.default_rng(0), 300, 1200
    A, weights = covering(m, n, 4, rng), np.r_[10 ** rng.uniform(-3, 3, n), np.full(m, 1e-10)]

    def updated(budget):
        basis = Basis(A, 2.0, np.random.default_rng(1))
        basis.update(weights, budget)
        assert_solves(basis, A, weights)
        return basis

    crashed, full = updated(0), updated(np.inf)
    part = updated(full.work / 3)
    assert 0 == crashed.exchanges < part.exchanges < full.exchanges
    assert crashed.lu.entries == with_slacks(A)[:, crashed.basic].nnz
    assert part.work <= full.work / 2
    assert np.all(np.diff([log_volume(A, basis.basic, weights) for basis in (crashed, part, full)]) > 0)
    assert updated(np.inf).work == full.work


def test_factors_that_would_outgrow_their_room_are_not_made():
    rng, m, n = np.random.default_rng(0), 300, 1200
    A, weights = covering(m, n, 6, rng), np.r_[10 ** rng.uniform(-3, 3, n), np.full(m, 1e-10)]
    free, cramped = Basis(A, 2.0, rng), Basis(A, 2.0, rng, room=2000)
    for basis in free, cramped:
        basis.update(weights)
        assert_solves(basis, A, weights)
    assert cramped.lu.entries <= 2000 + 6 * m < free.lu.entries


@pytest.mark.parametrize("A", [np.zeros((0, 3)), np.zeros((3, 0)), np.zeros((2, 2)), [[1e9, 0], [1e-9, 0]], [[3]]])
def test_degenerate_shapes_and_scales(A):
    A = sp.csr_array(np.array(A))
    basis, weights = Basis(A, 2.0, np.random.default_rng(0)), np.ones(sum(A.shape))
    for _ in range(2):
        basis.update(weights)
        assert_solves(basis, A, weights)
