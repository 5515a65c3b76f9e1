"""MRI with an operator of your own: a complex image of few bright pixels, from a third of the lines of its spectrum."""

import numpy as np
from scipy.fft import fft2, ifft2
from scipy.sparse.linalg import LinearOperator

import pipeline
import problems

side, rng = 64, np.random.default_rng(0)
lines = rng.choice(side, side // 3, replace=False)


def measure(image):
    return fft2(image.reshape(side, side), norm="ortho")[lines].ravel()


def zero_filled(data):
    spectrum = np.zeros((side, side), complex)
    spectrum[lines] = data.reshape(-1, side)
    return ifft2(spectrum, norm="ortho").ravel()


def recover():
    """The relative errors of basis pursuit and of the zero-filled inverse."""
    vessels = np.zeros((side, side), complex)
    for middle in (14, 32, 50):
        rows = middle + 8 * np.sin(np.arange(side) / 7 + middle)
        vessels[rows.round().astype(int), np.arange(side)] = np.exp(1j * middle)
    A = LinearOperator((lines.size * side, side**2), measure, zero_filled, dtype=complex)
    noise = 0.002 * rng.standard_normal((A.shape[0], 2)) @ [1, 1j]
    b = measure(vessels) + noise
    qp = problems.basis_pursuit(A, b, sigma=np.linalg.norm(noise), diagonal=lines.size / side)
    images = qp.coefficients(pipeline.solve(qp, tol=1e-6)), zero_filled(b)
    return [np.linalg.norm(image - vessels.ravel()) / np.linalg.norm(vessels) for image in images]


if __name__ == "__main__":
    print("relative error {:.3f}, where the zero-filled inverse has {:.3f}".format(*recover()))
