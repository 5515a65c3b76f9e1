"""`problem=mri`: a complex image from some of its Fourier coefficients, by a sparse wavelet expansion."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt, Le
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    Findings,
    InputError,
    NonNegative,
    Positive,
    PositiveCount,
    Problem,
    Vector,
    require_memory,
)
from problems.arrays import locate, read_array
from problems.lasso import lasso_or_pursuit, require_one_form
from problems.quality import compare, panels
from problems.sparco.operators import LEVELS, wavelets
from problems.tomo.phantoms import shepp_logan_grey

SIDE = 128


@dataclass
class MRI(Problem):
    """Magnetic resonance imaging from undersampled Fourier data: a complex lasso, or basis pursuit."""

    q: PositiveCount | None
    image: str | None
    fraction: Annotated[float, Gt(0), Le(1)]
    noise: NonNegative
    tau: Positive | None
    sigma: NonNegative | None

    def __post_init__(self) -> None:
        require_one_form(self.tau, self.sigma)
        if self.q and self.image:
            raise InputError("problem.q sizes the built-in phantom, and has no effect with problem.image")

    def inputs(self) -> list[Path]:
        return [locate(self.image)[0]] if self.image else []

    def build(self, rng: np.random.Generator) -> QP:
        truth = read_array(*locate(self.image), may_be_complex=True) if self.image else phantom(self.q or SIDE)
        if truth.ndim != 2 or min(truth.shape) < 2:
            raise InputError(f"problem.image must be one image of at least 2 × 2 pixels, not of shape {truth.shape}")
        (height, width), block = truth.shape, 2**LEVELS
        padded = np.pad(truth, ((0, -height % block), (0, -width % block)))  # as the wavelets need
        W, mask = wavelets("haar", *padded.shape), sampling(padded.shape, self.fraction, rng)

        def measured(image: Vector) -> Vector:
            return fft.fft2(image.reshape(mask.shape), norm="ortho")[mask]

        def zero_filled(data: Vector) -> Vector:
            spectrum = np.zeros(mask.shape, complex)
            spectrum[mask] = data.ravel()
            return fft.ifft2(spectrum, norm="ortho")

        F = LinearOperator((mask.sum(), mask.size), measured, zero_filled, dtype=complex)
        b = measured(padded)
        b += self.noise * np.abs(truth).max() * (rng.standard_normal((b.size, 2)) @ [1, 1j]) / np.sqrt(2)
        qp = lasso_or_pursuit(F @ W, b, self.tau, self.sigma)

        def interpret(x: Vector) -> Findings:
            assert qp.interpret
            found = qp.interpret(x)
            image, naive = (W @ found.arrays["coefficients"]).reshape(mask.shape), zero_filled(b)
            image, naive = image[:height, :width], naive[:height, :width]
            pictures = {"image": panels(truth, image)}
            pictures["data"] = {"sampled frequencies": fft.fftshift(mask), "zero-filled inverse": np.abs(naive)}
            baseline = {f"zero_filled_{name}": value for name, value in compare(truth, naive).items()}
            return Findings(pictures, compare(truth, image) | baseline | found.quality, {"image": image})

        return qp.replace(name=f"mri {height}x{width}", interpret=interpret)


def phantom(q: int) -> Vector:
    """Shepp and Logan's, with a smooth phase such as an uneven magnetic field gives."""
    require_memory(1000 * q**2, f"problem.q={q}")
    x, y = np.ogrid[-1 : 1 : 1j * q, -1 : 1 : 1j * q]
    return shepp_logan_grey(q) * np.exp(1j * (x**2 + 0.5 * y))


def sampling(shape: tuple[int, ...], fraction: float, rng: np.random.Generator) -> Any:
    """Random frequencies, whose density falls from the centre, where most of an image's energy is."""
    radius = np.hypot(*np.meshgrid(*map(fft.fftfreq, shape), indexing="ij"))
    keys = rng.exponential(size=shape) * radius**2  # the smallest are a sample with weights 1/radius²
    return keys <= np.quantile(keys, fraction)
