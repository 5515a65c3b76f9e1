"""The signals of the Sparco problems. Its recordings and photographs are replaced by stand-ins of like character."""

from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from pipeline.contracts import Vector

SAMPLES = 14583
RATE = 8000
JUMPS = {
    0.10: 4, 0.13: -5, 0.15: 3, 0.23: -4, 0.25: 5, 0.40: -4.2, 0.44: 2.1, 0.65: 4.3, 0.76: -3.1, 0.78: 2.1, 0.81: -4.2,
}  # fmt: skip


def blocks(n: int) -> Vector:
    """Donoho and Johnstone's piecewise constant signal."""
    t = np.arange(1, n + 1) / n
    return np.heaviside(t[:, None] - list(JUMPS), 0.5) @ list(JUMPS.values())


def spikes(rng: Generator, n: int, heights: Vector) -> Vector:
    x = np.zeros(n)
    x[rng.choice(n, len(heights), replace=False)] = heights
    return x


def signs(rng: Generator, count: int) -> Vector:
    return rng.choice([-1.0, 1.0], count)


def cubic_pieces(rng: Generator, n: int) -> Vector:
    lengths = np.diff([0, *np.sort(rng.uniform(0, n, 4)).round().astype(int), n])
    return np.concatenate([np.polyval(rng.standard_normal(4).round(2), np.linspace(-3, 3, size)) for size in lengths])


def seismic_pulse() -> Vector:
    """The second derivative of a Gaussian, from just before its central peak."""
    t = np.linspace(-1, 1, 1024)[467:] / 0.05
    pulse = (t**2 - 1) * np.exp(-(t**2) / 2)
    return pulse / pulse[0]


def guitar() -> Vector:
    return _at_level(0.139, _notes((263, 197, 263, 350, 263, 197, 263, 394), 1500, 900, harmonics=10, falloff=0.5))


def piano() -> Vector:
    return _at_level(0.119, _notes((211, 422, 315, 755, 501, 755), 2400, 4000, harmonics=3, falloff=2))


def voice() -> Vector:
    j, h = np.arange(SAMPLES), np.arange(1, 21)
    phase = 2 * np.pi / RATE * np.cumsum(120 + 25 * np.sin(2 * np.pi * j / 5000))
    return _at_level(0.054, np.maximum(0, np.sin(2 * np.pi * j / 3600)) ** 2 * (np.sin(np.outer(phase, h)) @ (1 / h)))


def _notes(pitches: tuple[int, ...], spacing: int, decay: int, harmonics: int, falloff: float) -> Vector:
    sound, h = np.zeros(SAMPLES), np.arange(1.0, harmonics + 1)
    for note, pitch in enumerate(pitches):
        age = np.arange(SAMPLES - note * spacing)
        tone = np.sin(2 * np.pi * pitch / RATE * np.outer(age, h)) @ h**-falloff
        sound[note * spacing :] += np.exp(-age / decay) * tone
    return sound


def _at_level(rms: float, sound: Vector) -> Vector:
    return sound * rms / np.sqrt(np.mean(sound**2))


def cameraman() -> Vector:
    from skimage.data import camera

    return _halved(camera() / 256)


def portrait() -> Vector:
    from skimage.color import rgb2gray
    from skimage.data import astronaut

    return _halved(rgb2gray(astronaut()) * 255 / 256)


def _halved(image: Vector) -> Vector:
    return image.reshape(256, 2, 256, 2).mean(axis=(1, 3))


def binary_ball() -> Vector:
    white, seam = _ball(30)
    return 1.0 * (white & ~seam)


def grey_ball() -> Vector:
    from scipy.ndimage import gaussian_filter

    white, seam = _ball(31)
    return gaussian_filter(255 / 256 * white * (1 - 0.3 * seam), 0.8, mode="constant")


def _ball(radius: int) -> tuple[Any, Any]:
    """Where a football, a truncated icosahedron on a sphere, shows a hexagon and where a seam: 64 × 64 pixels."""
    golden, corners = (1 + np.sqrt(5)) / 2, np.array(list(product((1, -1), repeat=3)))

    def cyclic(b: float, c: float) -> Vector:
        return np.vstack([np.roll(corners[:4] * [0, b, c], turn, axis=1) for turn in range(3)])

    faces = np.vstack([cyclic(1, golden), corners, cyclic(golden, 1 / golden)])
    faces /= np.linalg.norm(faces, axis=1, keepdims=True)
    faces[:12] /= 1.0265  # the pentagons lie further from the centre
    u, v = (np.indices((64, 64)) - 31.5) / radius
    w = np.sqrt(np.maximum(1 - u**2 - v**2, 0))
    nearness = np.dstack([u * np.cos(0.5) + w * np.sin(0.5), v, w * np.cos(0.5) - u * np.sin(0.5)]) @ faces.T
    ranked = np.sort(nearness)
    return (w > 0) & (nearness.argmax(axis=2) >= 12), ranked[..., -1] - ranked[..., -2] < 0.02


def yin_yang(rng: Generator) -> Vector:
    """A smooth random field, with a step along a cubic curve."""
    spectrum = np.fft.fft2(rng.standard_normal((64, 64)))
    spectrum[2:62] = spectrum[:, 2:62] = 0
    row, column = (np.indices((64, 64)) + 1) / 64
    return np.fft.ifft2(spectrum).real + (column >= 15 * (row - 0.5) ** 3 + 0.4)
