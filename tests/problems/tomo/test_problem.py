import numpy as np
import pytest
import scipy.io
import tifffile
from composed import tomo, unbuilt
from skimage.transform import radon

import pipeline
from pipeline.contracts import PixelBlocks
from problems.tomo.phantoms import PHANTOMS, separate

C = np.array([[1.491, 8.561], [0.456, 12.32]])
THREE = [[1.0, 4.0, 2.0], [0.5, 6.0, 1.0], [0.2, 1.0, 5.0], [2.0, 1.0, 1.0]]
ANGLES = np.array([0.0, 20, 45, 80, 100, 133, 170])


def scan(images, angles=ANGLES, circle=False):
    return np.tensordot(C, [radon(image, angles, circle=circle) for image in images], 1)


@pytest.mark.parametrize(("q", "optimum"), [(32, 2.63560620e4), (64, 1.15440375e5), (128, 4.82411271e5)])
def test_reference_optima(q, optimum):
    result = pipeline.solve(tomo(q=q, noise=0), "threads=1")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=2e-8)


@pytest.mark.parametrize("attenuation", [C.tolist(), THREE, [[2.0]]])
def test_the_objective_and_blocks_are_the_models(attenuation):
    qp, k = tomo(q=6, angles=ANGLES.tolist(), attenuation=attenuation, noise=0, phantom="bars"), len(attenuation[0])
    R = np.column_stack([radon(pixel, ANGLES, circle=False).ravel() for pixel in np.eye(36).reshape(-1, 6, 6)])
    G, x = np.kron(attenuation, R), np.random.default_rng(0).random((k, 36))
    misfit = G @ (x.ravel() - separate(PHANTOMS["bars"](6, k), k).ravel())
    expected = misfit @ misfit / 2 + 150 * np.sum(x**2) / 2 + 120 * np.triu(x @ x.T, 1).sum()
    assert qp.objective(x.ravel()) == pytest.approx(expected, rel=1e-12)
    Q = qp.Q @ np.eye(qp.n)
    np.testing.assert_allclose(qp.diagonal(), np.diag(Q), rtol=1e-12)
    np.testing.assert_allclose(qp.get(PixelBlocks).blocks, np.einsum("ipjp->ijp", Q.reshape(k, 36, k, 36)), rtol=1e-12)
    assert qp.facts() == unbuilt("problem=tomo").outline()


def test_noise_is_relative_to_the_largest_measurement():
    truth = separate(PHANTOMS["shepp_logan"](32, 2), 2)
    m, qp = scan(truth, np.arange(65) * 180 / 65), tomo(q=32, rho=0, eta=0)
    assert 2 * qp.objective(truth.ravel()) == pytest.approx(m.size * (0.01 * m.max()) ** 2, rel=0.05)


@pytest.mark.parametrize("name", PHANTOMS)
@pytest.mark.parametrize("k", [1, 2, 4])
def test_phantoms_hold_every_material(name, k):
    assert set(PHANTOMS[name](64, k).ravel()) == set(range(k + 1))


@pytest.mark.parametrize(("q", "fine"), [(32, 2), (31, 2), (32, 3), (31, 3)])
def test_a_finer_grid_sees_the_same_smooth_object(tmp_path, q, fine):
    v, u = (np.indices((q * fine, q * fine)) + 0.5) / (q * fine)
    phantom = np.exp(-40 * ((u - 0.45) ** 2 + (v - 0.55) ** 2)) * np.ones((2, 1, 1))
    np.save(tmp_path / "blob.npy", phantom)
    qp = tomo(phantom=tmp_path / "blob.npy", oversample=fine, noise=0)
    quality = qp.interpret(phantom.reshape(2, q, fine, q, fine).mean(axis=(2, 4)).ravel()).quality
    assert quality["relative_error"] == 0
    assert 1e-4 < quality["misfit"] < 8e-3  # a shift by a quarter of a pixel would give 3e-2


def test_findings():
    truth = separate(PHANTOMS["discs"](16, 2), 2)
    found = truth.copy()
    found[:, 0, :4] = [[0.2], [0.6]]
    findings = tomo(q=16, phantom="discs").interpret(found.ravel())
    assert findings.quality["misclassified"] == 4 / 256
    assert findings.quality["relative_error"] == pytest.approx(np.sqrt(1.6 / truth.sum()))
    assert findings.quality["psnr"] == pytest.approx(10 * np.log10(512 / 1.6))
    assert 0.9 < findings.quality["ssim"] < 1
    np.testing.assert_array_equal(findings.pictures["material_2"]["error"], found[1] - truth[1])
    np.testing.assert_array_equal(findings.arrays["material_1"], found[0])


@pytest.fixture
def truth(tmp_path, monkeypatch):
    """Files of one scan, in the layouts of several tools."""
    monkeypatch.chdir(tmp_path)
    labels = np.pad(PHANTOMS["bars"](8, 2), 4)
    m = scan(images := separate(labels, 2))
    np.save("m.npy", m)
    np.save("rows.npy", m.swapaxes(1, 2))
    np.save("circle.npy", scan(images, circle=True))
    np.save("nan.npy", np.where(m == m.max(), np.nan, m))
    scipy.io.savemat("scan.mat", {"m": np.moveaxis(m, 0, 2), "theta": ANGLES, "C": C})
    tifffile.imwrite("low.tif", m[0])
    tifffile.imwrite("high.tif", m[1])
    np.savetxt("angles.txt", ANGLES)
    np.savetxt("labels.csv", labels, delimiter=",")
    return images


@pytest.mark.parametrize(
    "options",
    [
        {"sinograms": "m.npy"},
        {"sinograms": "rows.npy"},
        {"sinograms": "[low.tif,high.tif]"},
        {"sinograms": "circle.npy", "q": 16},
        {"sinograms": "scan.mat:m", "angles": "scan.mat:theta", "attenuation": "scan.mat:C"},
    ],
)
def test_the_users_sinograms(truth, options):
    findings = tomo(**{"angles": "angles.txt"} | options).interpret(truth.ravel())
    assert findings.quality == pytest.approx({"misfit": 0}, abs=1e-13)
    assert list(findings.pictures["material_1"]) == ["reconstruction"]


def test_the_users_truth_and_inputs(truth):
    options = {"sinograms": "scan.mat:m", "angles": "scan.mat:theta", "phantom": "labels.csv"}
    assert tomo(**options).interpret(truth.ravel()).quality["relative_error"] == 0
    inputs = unbuilt("problem=tomo", *(f"problem.{key}={value}" for key, value in options.items())).inputs()
    assert list(map(str, inputs)) == ["scan.mat", "labels.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"eta": 151}, "eta=151 is above problem.rho=150"),
        ({"sinograms": "m.npy"}, r"shape \(2, 23, 7\), where \(2, bins, 65\)"),
        ({"sinograms": "low.tif", "angles": 7}, "each of the 2 rows of problem.attenuation"),
        ({"sinograms": "[low.tif,labels.csv]"}, "of one shape"),
        ({"sinograms": "nan.npy", "angles": 7}, "is nan"),
        ({"sinograms": "m.npy", "angles": 7, "q": 64}, "from 16 to 23"),
        ({"sinograms": "m.npy", "noise": 0.1}, "for simulated data"),
        ({"angles": np.linspace(0, 3, 9).tolist()}, "not radians"),
        ({"angles": "[]"}, "is empty"),
        ({"attenuation": "[[1,2],[3]]"}, "must be an array of real numbers"),
        ({"attenuation": "[[1,2,3,4,5]]"}, "at most 4 materials"),
        ({"phantom": "disks"}, "nor one of shepp_logan, discs, bars"),
        ({"phantom": "low.tif"}, "must be the labels"),
        ({"phantom": "labels.csv", "q": 8}, "16 pixels across"),
        ({"q": 10**6}, "GB of memory"),
        ({"angles": 10**13}, "GB of memory"),
    ],
)
def test_bad_input_names_its_cause(truth, options, message):
    with pytest.raises(pipeline.InputError, match=message):
        tomo(**options)
