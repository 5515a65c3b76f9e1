import numpy as np
import pytest
import pywt
from scipy.linalg import toeplitz
from scipy.ndimage import convolve

from problems.sparco import operators as op
from problems.sparco import signals
from problems.sparco.binary import binary


def dense(A):
    matrix = A @ np.eye(A.shape[1])
    np.testing.assert_allclose(A.H @ np.eye(A.shape[0]), matrix.T, rtol=0, atol=1e-13)
    return matrix


def analysis_level(h, n):
    """One level by its definition: filters that start at sample 2k."""
    step = np.zeros((n, n))
    for k, j in np.ndindex(n // 2, len(h)):
        step[k, (2 * k + j) % n] += h[j]
        step[n // 2 + k, (2 * k + j) % n] += (-1) ** j * h[-1 - j]
    return step


@pytest.mark.parametrize("name", ["haar", "db4"])
def test_wavelets_are_the_defined_basis(name):
    expected = np.eye(64)
    for n in (64, 32, 16, 8, 4):
        expected[:n] = analysis_level(pywt.Wavelet(name).rec_lo, n) @ expected[:n]
    overlap = expected @ dense(op.wavelets(name, 64))
    np.testing.assert_allclose(overlap[:, overlap.argmax(axis=1)], np.eye(64), atol=1e-12)


@pytest.mark.parametrize("name", ["haar", "db4"])
def test_image_wavelets_are_the_defined_basis(name):
    image = np.random.default_rng(0).standard_normal((64, 64))
    expected, W = image.copy(), op.wavelets(name, 64, 64)
    for n in (64, 32, 16, 8, 4):
        step = analysis_level(pywt.Wavelet(name).rec_lo, n)
        expected[:n, :n] = step @ expected[:n, :n] @ step.T
    w = W.rmatvec(image.ravel())
    np.testing.assert_allclose(np.sort(w), np.sort(expected.ravel()), atol=1e-12)
    np.testing.assert_allclose(W @ w, image.ravel(), atol=1e-12)


def test_the_lapped_frame_covers_all_but_the_ends_twice():
    F = dense(op.lapped_cosines(30, hop=8))
    np.testing.assert_allclose(F @ F.T, np.diag([1] * 8 + [2] * 16 + [1] * 6), atol=1e-13)


def test_blur_is_a_circular_convolution():
    image = np.random.default_rng(0).standard_normal((16, 16))
    assert 1 / op.blur_kernel().max() == pytest.approx(10.3099340976)
    np.testing.assert_allclose(
        dense(op.blur(16)) @ image.ravel(), convolve(image, op.blur_kernel(), mode="wrap").ravel()
    )


def test_the_causal_filter_does_not_wrap():
    np.testing.assert_allclose(
        dense(op.causal_filter(np.array([1.0, -2, 3]), 5)), toeplitz([1, -2, 3, 0, 0], np.zeros(5)), atol=1e-14
    )


@pytest.mark.parametrize("shape", [(64, 128), (13, 70)])
def test_a_matrix_of_bits(shape):
    bits = np.random.default_rng(0).random(shape) < 0.5
    np.testing.assert_array_equal(dense(binary(bits, -1, 3)), np.where(bits, 3, -1))


def test_signals():
    for n in (128, 1024):
        np.testing.assert_allclose(signals.blocks(n), pywt.data.demo_signal("Blocks", n), atol=1e-14)
    pulse = signals.seismic_pulse()
    assert (pulse[44], np.linalg.norm(pulse)) == pytest.approx((-2.239770, 12.505372))
    assert signals.binary_ball().sum() == 1746
    means = [image().mean() for image in (signals.grey_ball, signals.cameraman, signals.portrait)]
    assert means == pytest.approx([0.508, 0.504, 0.440], abs=1e-3)
