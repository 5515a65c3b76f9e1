from functools import cache

import numpy as np
import pytest

from pipeline.contracts import L1LeastSquares
from problems.sparco.collection import COLLECTION
from problems.sparco.problem import Sparco

# Rows, columns, and the ‖b‖₂ and ‖Aᵀb‖∞ that are stored with Sparco.
PUBLISHED = {
    2: (1024, 1024, 78.89866919, 29.41564210),
    3: (1024, 2048, 101.7, 90.18),
    5: (300, 2048, 80.86, 62.58),
    6: (600, 2048, None, None),
    7: (600, 2560, 2.213, 0.3036),
    9: (128, 128, 27.80755293, 198.6),
    10: (1024, 1024, 78.89866919, 52.41655449),
    11: (256, 1024, None, None),
    401: (29166, 57344, 22.15, 3.637),
    402: (29166, 86016, 23.09, 3.635),
    403: (196608, 196608, 152.5, 15.29),
    601: (3200, 4096, 55337, 5.013e7),
    602: (3200, 4096, 46505, 4.212e7),
    603: (1024, 4096, 25.48, 8.672),
    701: (65536, 65536, 131.8, 22.84),
    702: (16384, 16384, 2.230, 0.05665),
    902: (200, 1000, None, None),
    903: (1024, 1024, None, None),
}


@cache
def noiseless(id):
    return Sparco(id, tau=None, snr=None).build(np.random.default_rng(0))


@pytest.mark.parametrize("id", PUBLISHED)
def test_sizes_and_scale_are_sparcos(id):
    model, (m, n, *norms) = noiseless(id).get(L1LeastSquares), PUBLISHED[id]
    assert model.A.shape == (m, n)
    if norms[0]:
        found = [np.linalg.norm(model.b), np.abs(model.A.T @ model.b).max()]
        assert found == pytest.approx(norms, rel=1e-9 if id in (2, 9, 10) else 0.3)
        assert model.tau == pytest.approx(1e-3 * found[1])


@pytest.mark.parametrize(("id", "nonzeros", "norm"), [(2, 71, 450.607153), (9, 12, 41), (10, 12, 984.993523)])
def test_exact_coefficients(id, nonzeros, norm):
    w = COLLECTION[id](None).coefficients
    assert (np.sum(np.abs(w) > 1e-10), np.abs(w).sum()) == pytest.approx((nonzeros, norm), rel=1e-8)


@pytest.mark.parametrize(("id", "norms"), [(401, (22.11, 2.941)), (402, (23.04, 2.945))])
def test_the_audio_stand_ins(id, norms):
    model = noiseless(id).get(L1LeastSquares)
    assert (np.linalg.norm(model.b), 1e3 * model.tau) == pytest.approx(norms, rel=3e-4)


@pytest.mark.parametrize("id", COLLECTION)
def test_adjoint_identity(id):
    A, rng = noiseless(id).get(L1LeastSquares).A, np.random.default_rng(id)
    w, r = rng.standard_normal(A.shape[1]), rng.standard_normal(A.shape[0])
    assert abs(r @ (A @ w) - (A.T @ r) @ w) <= 1e-12 * np.linalg.norm(A @ w)


@pytest.mark.parametrize("id", COLLECTION)
def test_the_diagonal_is_near_the_true_one(id):
    qp = noiseless(id)
    for j in np.array([0, 0.05, 0.2, 0.45]) * qp.n:
        unit = np.eye(1, qp.n, int(j))[0]
        assert qp.diagonal() @ unit == pytest.approx(unit @ (qp.Q @ unit), rel=0.5)


@pytest.mark.parametrize("id", COLLECTION)
def test_outline_and_findings(id):
    qp = noiseless(id)
    assert qp.facts() == Sparco(id, None, None).outline()
    findings = qp.interpret(np.zeros(qp.n))
    assert findings.quality["relative_error"] == pytest.approx(1)
    assert ("ssim" in findings.quality) == (403 <= id <= 702)
    assert {panel.ndim for panels in findings.pictures.values() for panel in panels.values()} <= {1, 2}


def test_noise_has_the_stated_level():
    clean = noiseless(10).get(L1LeastSquares).b
    noisy = Sparco(10, None, snr=40).build(np.random.default_rng(0)).get(L1LeastSquares).b
    assert np.linalg.norm(noisy - clean) == pytest.approx(1e-2 * np.linalg.norm(clean), rel=0.1)
