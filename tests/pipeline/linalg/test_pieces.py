"""The passes that the team shares, on arrays long enough to be split, against NumPy and SciPy."""

import numpy as np
import pytest
import scipy.fft
import scipy.sparse as sp
from numba import njit

from pipeline.linalg import vectors
from pipeline.linalg.assembly import Gram
from pipeline.linalg.pieces import share, split
from pipeline.linalg.products import FEW, GramProduct, Multiplier
from pipeline.linalg.team import MIN_WORK_PER_PART, team
from pipeline.newton import kernels
from problems.pde.sine import sine_transform

N = 100_003


@pytest.fixture(params=[1, 2, 5])
def size(request):
    with team(request.param):
        yield request.param


@njit(cache=True)
def mark(marks, failing):
    piece = split(100 * MIN_WORK_PER_PART)
    for i in share(piece, marks.size):
        if i == failing:
            raise ValueError("this piece fails")
        marks[i] += piece.number + 1


def test_each_thread_has_a_piece_and_an_exception_reaches_the_caller(size):
    with pytest.raises(ValueError, match="this piece fails"):
        mark(np.zeros(10), 9)
    mark(marks := np.zeros(10), -1)
    assert (marks == np.arange(1, size + 1).repeat(10 // size)).all()


def test_a_sum_does_not_depend_on_the_threads():
    u, v, found = *np.random.default_rng(0).standard_normal((2, 9 * N)), set()
    for threads in (1, 2, 3, 9):
        with team(threads):
            found.add(vectors.dot(u, v))
    assert len(found) == 1 and found.pop() == pytest.approx(u @ v, rel=1e-11)


def test_vector_operations(size):
    x, y, w = np.random.default_rng(0).standard_normal((3, N))
    assert (vectors.stepped(y, 0.3, x) == y + 0.3 * x).all() and (vectors.between(x, 0.3, y) == x + 0.3 * (y - x)).all()
    assert (vectors.weighted_sum(w, x[::-1], y) == w * x[::-1] + y).all() and (vectors.weighted(w, x) == w * x).all()
    assert (vectors.joined(x, y[:5]) == np.r_[x, y[:5]]).all()
    assert kernels.longest_step(abs(x), y) == pytest.approx((-abs(x) / y)[y < 0].min(), rel=1e-15)
    with pytest.raises(ValueError, match="different sizes"):
        vectors.stepped(y, 0.3, x[1:])


def test_products_by_rows_columns_and_runs(size):
    rng = np.random.default_rng(0)
    rows, columns = (3000 * rng.random(N) ** 3).astype(int), rng.integers(0, 50_000, N)  # rows of unequal lengths
    A = sp.csr_array((rng.standard_normal(N), (rows, columns)), (3010, 50_000))
    for M in (A, A.tocsc(), sp.diags_array([1.0, -2, 3], offsets=[-1, 0, 7], shape=(N, N)).tocsr()):
        product, v = Multiplier(M), rng.standard_normal(M.shape[1])
        for _ in range(FEW + 1):
            assert np.abs(product @ v - M @ v).max() < 1e-11
    weights, (shift, v) = rng.random(50_000), rng.random((2, 3010))
    gram = A @ sp.diags_array(weights) @ A.T + sp.diags_array(shift)
    assert np.abs(GramProduct(A)(weights, shift, v) - gram @ v).max() < 1e-10
    assert abs(Gram(A)(weights, shift) - gram).max() < 1e-10
    assert abs(Gram(A, lower=True)(weights, shift) - sp.tril(gram)).max() < 1e-10


def test_pairs_add_to_their_entries_as_on_one_thread():
    rng, n, m = np.random.default_rng(0), N, N // 2
    below, above = (np.flatnonzero(rng.random(n + m) < density) for density in (0.8, 0.4))
    index, sign = np.r_[below, above].astype(np.uint32), np.array([1, -1], np.int8).repeat([below.size, above.size])
    (s, z, r_s, r_mu), (weight, r_rows), r_dual = rng.random((4, index.size)), rng.random((2, m)), rng.random(n)

    def passes():
        b, pull, moved = np.ones(n + m), np.ones(m), r_s.copy()
        kernels.eliminate(index, sign, s, z, moved, r_mu, weight, pull, r_rows, r_dual, b)
        return np.concatenate([b, pull, moved])

    with team(5):
        shared = passes()
    assert (shared == passes()).all()
    assert np.allclose(shared[:n], np.bincount(index, sign * (r_mu + z * r_s) / s)[:n] - r_dual)


def test_the_sine_transform(size):
    values = np.random.default_rng(0).standard_normal((255, 255))
    assert np.abs(sine_transform(values) - scipy.fft.dstn(values, type=1, norm="ortho")).max() < 1e-12
