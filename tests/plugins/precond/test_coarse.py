from types import SimpleNamespace

import numpy as np
import pytest

import pipeline
from pipeline.contracts import CoarseHessian, PixelBlocks
from plugins.precond.coarse import Coarse


def tomo(q, *options):
    return pipeline.generate("problem=tomo", f"problem.q={q}", *(f"problem.{option}" for option in options))


def cells_of(q, cells, materials):
    """Z, as a matrix."""
    line = np.repeat(np.eye(cells), np.diff(np.arange(cells + 1) * q // cells), axis=0)
    return np.kron(np.eye(materials), np.kron(line, line))


@pytest.mark.parametrize(("attenuation", "k"), [("[[2.0]]", 1), ("[[1,8,2],[0.5,12,3]]", 3)])
def test_it_inverts_the_blocks_plus_the_coarse_term(attenuation, k):
    qp, rng = tomo(7, f"attenuation={attenuation}"), np.random.default_rng(0)
    system, precond = SimpleNamespace(qp=qp, theta=10 ** rng.uniform(-6, 6, qp.n)), Coarse(cells=3)
    precond.setup(system, rng)
    precond.update(system)
    B = np.einsum("ijp,pq->ipjq", qp.get(PixelBlocks).blocks, np.eye(49)).reshape(qp.n, qp.n) + np.diag(system.theta)
    Z, u = cells_of(7, 3, k), rng.standard_normal(qp.n)
    np.testing.assert_allclose(precond.apply((B + Z @ qp.get(CoarseHessian).matrix(3) @ Z.T) @ u), u, rtol=1e-8)


@pytest.mark.parametrize("angles", ["65", "[0,10,20,30,40]"])
def test_the_coarse_hessian_has_the_energy_of_a_smooth_image(angles):
    qp, Z = tomo(32, f"angles={angles}", "rho=0", "eta=0"), cells_of(32, 16, 2)
    v, u = np.indices((32, 32)) / 31 - 0.5
    x = np.r_[np.exp(-8 * u**2 - 30 * v**2).ravel(), np.zeros(32**2)]
    assert (x @ Z) @ qp.get(CoarseHessian).matrix(16) @ (x @ Z) == pytest.approx(x @ (qp.Q @ x), rel=0.1)


@pytest.mark.parametrize(("options", "share"), [((), 0.7), (("angles=[0,15,30,45,60,75,90]", "phantom=discs"), 1)])
def test_it_is_the_default_and_saves_products(options, share):
    qp = tomo(32, *options)
    ours, block = pipeline.solve(qp, "threads=1"), pipeline.solve(qp, "precond=block", "threads=1")
    assert ours.status == block.status == "optimal"
    assert ours.objective == pytest.approx(block.objective, rel=2e-8)
    assert ours.operator_products < share * block.operator_products


@pytest.mark.parametrize("q", [1, 2, 3])
def test_the_smallest_images(q):
    assert pipeline.solve(tomo(q), "precond=coarse").status == "optimal"


def test_more_cells_than_pixels_are_refused():
    with pytest.raises(pipeline.InputError, match="cells=9 is more than the image's 8 pixels"):
        pipeline.solve(tomo(8), "precond.cells=9")
