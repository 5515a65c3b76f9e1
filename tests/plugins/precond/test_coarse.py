from types import SimpleNamespace

import numpy as np
import pytest

import pipeline
from pipeline.contracts import CoarseHessian, PixelBlocks
from plugins.precond.coarse import COUPLING, KEPT, Coarse


def tomo(q, *options):
    return pipeline.generate("problem=tomo", f"problem.q={q}", *(f"problem.{option}" for option in options))


def dense(blocks):
    return np.block([[np.diag(entries) for entries in row] for row in blocks])


def cells_of(q, cells, materials):
    """Z, as a matrix."""
    line = np.repeat(np.eye(cells), np.diff(np.arange(cells + 1) * q // cells), axis=0)
    return np.kron(np.eye(materials), np.kron(line, line))


@pytest.mark.parametrize(("attenuation", "k"), [("[[2.0]]", 1), ("[[1,8,2],[0.5,12,3]]", 3)])
@pytest.mark.parametrize(("is_graded", "between"), [(True, [6]), (False, [])])
def test_it_inverts_the_sum_of_its_terms(attenuation, k, is_graded, between, monkeypatch):
    monkeypatch.setattr("plugins.precond.coarse.SHIFT", 0)
    qp, rng = tomo(11, f"attenuation={attenuation}"), np.random.default_rng(0)
    coarse, blocks = qp.get(CoarseHessian), qp.get(PixelBlocks)
    if not is_graded:
        qp = qp.replace(structure=(blocks, CoarseHessian(coarse.side, coarse.matrix)))
    system, precond = SimpleNamespace(qp=qp, theta=10 ** rng.uniform(-6, 6, qp.n)), Coarse(cells=3)
    precond.setup(system, rng)
    precond.update(system)
    Z, u = cells_of(11, 3, k), rng.standard_normal(qp.n)
    P = dense(blocks.blocks - is_graded * (1 - KEPT) * coarse.long_range) + Z @ coarse.matrix(3) @ Z.T
    for cells in between:
        Z, image = cells_of(11, cells, k), cells_of(11, cells, 1)
        P += Z @ dense(COUPLING * coarse.long_range @ image / image.sum(axis=0) ** 1.5) @ Z.T
    np.testing.assert_allclose(precond.apply(P @ u + system.theta * u), u, rtol=1e-8)


def test_the_coarse_hessian_is_exact_on_its_grid():
    qp, Z = tomo(11, "rho=0", "eta=0"), cells_of(11, 4, 2)
    np.testing.assert_allclose(Z.T @ Z @ qp.get(CoarseHessian).matrix(4) @ Z.T @ Z, Z.T @ (qp.Q @ Z), rtol=1e-12)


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
