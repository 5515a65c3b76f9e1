"""The supernodal factorization against dense algebra."""

import numpy as np
import pytest
import scipy.sparse as sp

from pipeline.contracts import Breakdown, InputError, errors
from pipeline.linalg.assembly import Gram
from pipeline.linalg.factorization import Factorization
from pipeline.linalg.ldl import numeric
from pipeline.linalg.ldl.analysis import Analysis
from pipeline.linalg.ldl.numeric import Supernodal
from pipeline.linalg.ldl.ordering import Adjacency, minimum_fill, nested_dissection
from pipeline.linalg.ldl.symbolic import Symbolic
from pipeline.linalg.meter import Meter, OutOfTime, running
from pipeline.linalg.team import team


def quasi_definite(seed, size, density):
    rng = np.random.default_rng(seed)
    M = sp.random_array((size, size), density=density / 2, rng=rng)
    M, signs = M + M.T, rng.choice([-1.0, 1.0], size)
    return sp.csc_array(M + sp.diags_array(signs * (1 + 2 * abs(M).sum(axis=0)))), np.count_nonzero(signs < 0)


def laplacian(side, dimensions):
    line, M = sp.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(side, side)), sp.csc_array((1, 1))
    for _ in range(dimensions):
        M = sp.kronsum(M, line)
    return sp.csc_array(M)


def entries(M, order):
    """Of the factor, by elimination on the dense pattern."""
    filled = M.toarray()[order][:, order] != 0
    for j in range(len(filled)):
        below = j + 1 + np.flatnonzero(filled[j + 1 :, j])
        filled[np.ix_(below, below)] = True
    return np.tril(filled)


@pytest.mark.parametrize("ordering", ["fill", "dissection", "random"])
@pytest.mark.parametrize(("size", "density"), [(1, 1), (7, 0), (60, 0.03), (300, 0.01), (700, 0.02), (600, 0.6)])
def test_pivots_and_solutions_are_those_of_dense_algebra(size, density, ordering):
    (M, negative), rng = quasi_definite(size, size, density), np.random.default_rng(0)
    graph = Adjacency.of(M)
    order = {
        "fill": lambda: minimum_fill(graph, rng.random(size) < 0.2),
        "dissection": lambda: nested_dissection(graph),
        "random": lambda: rng.permutation(size).astype(np.int32),
    }[ordering]()
    assert sorted(order) == list(range(size))
    lower, b = sp.tril(M, format="csc"), rng.standard_normal(size)
    factor = Supernodal(Symbolic(graph, order), lower)
    pivots = factor.factorize(lower, 0.0)
    assert np.count_nonzero(pivots < 0) == negative
    assert np.log(np.abs(pivots)).sum() == pytest.approx(np.linalg.slogdet(M.toarray())[1])
    np.testing.assert_allclose(factor.solve(b), np.linalg.solve(M.toarray(), b), atol=1e-12)


def saddle_on_a_cube(side):
    """It has many small subtrees, and panels that are split into blocks."""
    K = laplacian(side, 3)
    return sp.csc_array(sp.block_array([[K, K], [K, -sp.eye_array(side**3)]])), side**3


@pytest.mark.parametrize("single", [False, True])
def test_any_number_of_threads_and_of_slices_gives_the_same_bits(single, monkeypatch):
    (M, negative), solutions = saddle_on_a_cube(13), []
    analysis, b = Analysis(M), np.random.default_rng(0).standard_normal(M.shape[0])
    schedule = analysis.best.schedule
    assert schedule.tasks.group.size > schedule.groups.begin.size > 20
    for threads, slice_work in [(1, 1e9), (2, 1e9), (3, 1e6), (8, 1e9)]:
        monkeypatch.setattr(numeric, "SLICE_WORK", slice_work)
        factor = Factorization(negative=negative, analysis=analysis)
        with team(threads):
            for _ in range(3):
                factor.factorize(M, single=single)
                solutions.append(factor.solve(b))
    assert np.abs(M @ solutions[0] - b).max() < (1e-3 if single else 1e-11)
    assert all(np.array_equal(solution, solutions[0]) for solution in solutions)


def test_a_chain_stays_on_one_thread_and_several_chains_are_shared():
    chain = laplacian(30_000, 1) + sp.eye_array(30_000)
    for M, least, most in (chain, 1, 1), (sp.block_diag([chain] * 4), 8, 200):
        M = sp.csc_array(M)
        symbolic = Symbolic(Adjacency.of(M), np.arange(M.shape[0], dtype=np.int32))
        assert least <= symbolic.schedule.groups.begin.size <= most
        with team(3):
            (factor := Supernodal(symbolic, M)).factorize(M, 0.0)
            np.testing.assert_allclose(factor.solve(M @ np.ones(M.shape[0])), 1)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, OutOfTime])
def test_a_long_factorization_stops_between_slices_and_can_start_again(stop, monkeypatch):
    (M, negative), checks = saddle_on_a_cube(13), []

    def check():
        checks.append(None)
        if len(checks) == 3:
            raise stop

    factor = Factorization(negative=negative, analysis=(analysis := Analysis(M)))
    monkeypatch.setattr(numeric, "SLICE_WORK", analysis.best.work / 20)
    monkeypatch.setattr(Meter, "check", staticmethod(check))
    with running(Meter(None)), team(2):
        with pytest.raises(stop):
            factor.factorize(M)
        factor.factorize(M)
    assert 3 + 5 <= len(checks) <= 3 + 20  # two threads take two slices at a time
    np.testing.assert_allclose(factor.solve(M @ np.ones(M.shape[0])), 1)


def test_single_precision_takes_any_scale_and_alternates_with_double():
    (M, negative), rng = quasi_definite(0, 400, 0.03), np.random.default_rng(0)
    scales, x = 10 ** rng.uniform(-60, 60, 400), rng.standard_normal(400)
    scaled, factor = sp.csc_array(M * scales * scales[:, None]), Factorization(negative=negative)
    for single in (True, False, True):
        factor.factorize(scaled, single=single)
        error = np.abs(scales * factor.solve(scales * (M @ x)) - x).max()
        assert 1e-9 < error < 1e-5 if single else error < 1e-13
    assert np.float32(1e-30) * np.float32(1e-10) > 0, "denormal numbers are flushed only during the factorization"


def test_single_precision_reports_what_it_cannot_do():
    nearly_singular = sp.csc_array([[1, 1], [1, 1 + 1e-10]])
    Factorization().factorize(nearly_singular)
    with pytest.raises(Breakdown):
        Factorization().factorize(nearly_singular, single=True)
    with pytest.raises(InputError, match="no single precision"):
        Factorization("qdldl").factorize(nearly_singular, single=True)


@pytest.mark.parametrize("seed", range(10))
def test_the_supernodes_hold_the_whole_factor_and_little_more(seed):
    M = quasi_definite(seed, 200, 0.02)[0]
    symbolic = Analysis(M).best
    (starts, rows), stored = symbolic.rows, np.zeros(M.shape, bool)
    for s in range(starts.size - 1):
        stored[rows[starts[s] : starts[s + 1]], symbolic.first[s] : symbolic.first[s + 1]] = True
    filled = entries(M, symbolic.order)
    assert stored[filled].all() and np.tril(stored).sum() <= 1.5 * filled.sum()


def test_a_tree_does_not_fill_and_a_grid_fills_far_less_than_its_band():
    nodes = np.arange(1, 300)
    tree = sp.coo_array((np.ones(299), (nodes, np.random.default_rng(0).integers(nodes))), (300, 300))
    tree = sp.csc_array(tree + tree.T + sp.eye_array(300))
    assert entries(tree, minimum_fill(Adjacency.of(tree), np.zeros(300, bool))).sum() == 300 + 299
    grid = laplacian(30, 2)
    assert entries(grid, Analysis(grid).best.order).sum() < 0.45 * 30**3


def test_nested_dissection_is_taken_where_it_pays():
    cube, square = Analysis(laplacian(30, 3)), Analysis(laplacian(30, 2))
    before = cube.best, square.best
    cube.dissect()
    square.dissect()
    assert cube.best.work < 0.9 * before[0].work and square.best is before[1]


def test_a_multisection_orders_its_separators_last():
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(15, 15))
    graph, last = Adjacency.of(sp.kronsum(line, line).tocsc()), np.arange(225) // 15 == 7
    order = minimum_fill(graph, np.zeros(225, bool), last=last)
    assert sorted(order) == list(range(225)) and last[order[-20:]].sum() == 15
    assert last[minimum_fill(graph, np.zeros(225, bool))[-20:]].sum() < 10


def test_the_ordering_does_not_depend_on_the_threads():
    def ordered(threads):
        with team(threads):
            (analysis := Analysis(saddle_on_a_cube(13)[0])).dissect(uses=1e6)
        return analysis.best.order

    assert np.array_equal(ordered(1), ordered(3))


def test_a_floor_leaves_out_a_dependent_equation():
    M, factor = sp.csc_array([[1.0, 1, 0], [1, 1, 0], [0, 0, 2]]), Factorization()
    factor.factorize(M, floor=1e-15)
    np.testing.assert_allclose(M @ factor.solve(np.array([3.0, 3, 2])), [3, 3, 2])


def test_a_factorization_that_cannot_fit_or_end_in_time_is_not_begun(monkeypatch):
    M, factor, meter = laplacian(20, 3), Factorization(), Meter(1e-3)
    monkeypatch.setattr(Meter, "seconds", 0.0)
    with running(meter), pytest.raises(OutOfTime, match="would take at least"):
        factor.factorize(M)
    monkeypatch.setattr(errors, "memory_caps", lambda: {"ulimit -v allows": 1e6})
    with pytest.raises(InputError, match="a factor of"):
        factor.factorize(M)
    assert factor.count == 0


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("dense", [0, 40])
def test_the_gram_matrix_with_and_without_a_block_for_blas(lower, dense):
    rng = np.random.default_rng(0)
    A = np.c_[sp.random_array((50, 80), density=0.04, rng=rng).toarray(), rng.random((50, dense))]
    A[7], base = 0, quasi_definite(0, 50, 0.05)[0]
    weights, shift = rng.standard_normal(A.shape[1]), rng.random(50)
    gram, expected = Gram(sp.csr_array(A), base, lower), base + A * weights @ A.T + np.diag(shift)
    assert gram.dense.sum() == dense
    np.testing.assert_allclose(gram(weights, shift).toarray(), np.tril(expected) if lower else expected, atol=1e-12)
