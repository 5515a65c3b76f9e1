import numpy as np
import pytest
from skimage.transform import radon

from problems.tomo import projector
from problems.tomo.projector import Projector

ANGLES = {
    "odd count": np.arange(65) * 180 / 65,
    "full turn, with the diagonals": np.arange(9) * 45.0,
    "irregular": np.array([-200.3, -1e-13, 17.0, 17.0, 44.0, 91.5, 179.999999, 700.0]),
}
pytestmark = pytest.mark.parametrize("matrix_bytes", [1e9, 0], ids=["stored", "computed"])


@pytest.mark.parametrize("angles", ANGLES.values(), ids=ANGLES)
@pytest.mark.parametrize(("q", "materials"), [(2, 1), (3, 2), (12, 3), (29, 2), (32, 2), (41, 1)])
def test_it_is_radon_with_an_exact_adjoint(q, materials, angles, matrix_bytes, monkeypatch):
    monkeypatch.setattr(projector, "PANEL", 200)
    rng, R = np.random.default_rng(q), Projector(q, angles, matrix_bytes=matrix_bytes)
    x, y = rng.standard_normal((materials, q, q)), rng.standard_normal((materials, *R.shape))
    Rx = R.forward(x)
    np.testing.assert_allclose(Rx, [radon(image, angles, circle=False).T for image in x], rtol=0, atol=1e-10)
    assert abs(np.vdot(y, Rx) - np.vdot(R.adjoint(y), x)) <= 1e-12 * np.linalg.norm(Rx)


@pytest.mark.parametrize("bins", [None, 9, 10])
@pytest.mark.parametrize("q", [8, 9])
def test_transpose_and_diagonal_against_the_dense_matrix(q, bins, matrix_bytes):
    R = Projector(q, ANGLES["full turn, with the diagonals"], bins, matrix_bytes)
    columns = R.forward(np.eye(q * q).reshape(-1, q, q)).reshape(q * q, -1)
    rows = R.adjoint(np.eye(columns.shape[1]).reshape(-1, *R.shape)).reshape(-1, q * q)
    np.testing.assert_allclose(rows, columns.T, rtol=0, atol=1e-14)
    np.testing.assert_allclose(R.gram_diagonal().ravel(), np.sum(columns**2, axis=1), rtol=1e-13)


@pytest.mark.parametrize("q", [20, 21])
def test_a_narrow_detector_is_radon_within_the_circle(q, matrix_bytes):
    image = np.random.default_rng(0).random((q, q)) * (np.hypot(*(np.indices((q, q)) - q // 2)) < 7)
    sinogram = Projector(q, ANGLES["odd count"], q, matrix_bytes).forward(image[None])[0]
    np.testing.assert_allclose(sinogram.T, radon(image, ANGLES["odd count"], circle=True), rtol=0, atol=1e-10)
