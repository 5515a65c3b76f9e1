from types import SimpleNamespace

import numpy as np
import pytest

import pipeline
from pipeline.contracts import PixelBlocks
from plugins.precond.block import Block
from problems import l1_least_squares


def updated(qp, theta, **options):
    precond = Block(**options)
    precond.update(SimpleNamespace(qp=qp, theta=theta))
    return precond


@pytest.mark.parametrize("k", [1, 2, 4])
def test_it_inverts_a_matrix_of_pixel_blocks(k):
    rng = np.random.default_rng(k)
    factors, theta, u = rng.standard_normal((k, k, 7)), np.geomspace(1e-3, 1e3, 7 * k), rng.standard_normal(7 * k)
    blocks = np.einsum("ilp,jlp->ijp", factors, factors)
    P = np.einsum("ijp,pq->ipjq", blocks, np.eye(7)).reshape(7 * k, 7 * k) + np.diag(theta)
    precond = updated(pipeline.QP(u, structure=[PixelBlocks(blocks)]), theta)
    np.testing.assert_allclose(precond.apply(P @ u), u, rtol=1e-8)


@pytest.mark.parametrize(("diagonal", "eta"), [("mean", 7.0), ("rip", 2 / 3), (0.3, 0.3)])
def test_the_papers_constant_takes_the_place_of_the_diagonal(diagonal, eta):
    qp, theta, u = l1_least_squares([[1, 2, 0], [0, 0, 4]], [1, 1]), np.geomspace(0.1, 10, 6), np.arange(1.0, 7)
    P = np.kron([[1, -1], [-1, 1]], eta * np.eye(3)) + np.diag(theta)
    np.testing.assert_allclose(updated(qp, theta, diagonal=diagonal).apply(P @ u), u)


def test_it_stays_definite_when_theta_is_lost_in_rounding():
    precond = updated(l1_least_squares([[1e4]], [1.0]), np.full(2, 1e-20))
    assert np.linalg.eigvalsh([precond.apply(unit) for unit in np.eye(2)]).min() > 0


def test_it_is_exact_for_orthogonal_columns_of_any_scale():
    rng = np.random.default_rng(0)
    A = np.linalg.qr(rng.standard_normal((30, 20))).Q * np.geomspace(0.1, 100, 20)
    qp = l1_least_squares(A, rng.standard_normal(30))
    result = pipeline.solve(qp, "precond=block", "stop=residual", "stop.tol=1e-4")
    assert result.status == "optimal"
    assert result.inner_iterations == result.details["inner_solves"]


def test_it_is_refused_without_blocks():
    with pytest.raises(pipeline.InputError, match="a block of Q for each pixel"):
        pipeline.solve(pipeline.QP([1.0], lower=0), "precond=block")
