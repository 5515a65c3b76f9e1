"""min τ‖W*x‖₁ + ½‖Ax − b‖²: an image from some of its DCT coefficients (Gondzio's lecture 3)."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import (
    QP,
    Composite,
    CompositeProblem,
    Fact,
    Findings,
    InputError,
    NonNegative,
    Positive,
    Problem,
    SquaredLoss,
    Vector,
    require_memory,
)
from problems.arrays import locate, read_array
from problems.differences import gradient, haar_frame
from problems.quality import compare, panels
from problems.tomo.phantoms import shepp_logan_grey

SIDE = 64
TAU_FRACTION = 1e-3
"""The default τ, relative to the range of the image."""


@dataclass
class TotalVariation(Problem):
    """An image from a fraction of its DCT coefficients, by total variation or a redundant frame."""

    q: Annotated[int, Ge(2)] | None
    image: str | None
    fraction: Annotated[float, Gt(0), Le(1)]
    transform: Literal["gradient", "frame"]
    tau: Positive | None
    noise: NonNegative

    def __post_init__(self) -> None:
        if self.q and self.image:
            raise InputError("problem.q sizes the built-in phantom, and has no effect with problem.image")

    def outline(self) -> Collection[Fact]:
        return CompositeProblem.FACTS

    def inputs(self) -> list[Path]:
        return [locate(self.image)[0]] if self.image else []

    def build(self, rng: np.random.Generator) -> QP:
        truth = self._truth()
        A, peak = partial_dct(truth.shape, self.fraction, rng), float(np.ptp(truth)) or 1.0
        (m, n), tau = A.shape, self.tau or TAU_FRACTION * peak
        b = A @ truth.ravel() + self.noise * peak * rng.standard_normal(m)
        W, parts = (gradient(*truth.shape), 2) if self.transform == "gradient" else (haar_frame(*truth.shape), 1)

        def interpret(x: Vector) -> Findings:
            image = x.reshape(truth.shape)
            return Findings({"image": panels(truth, image)}, compare(truth, image), {"image": image})

        model = Composite(SquaredLoss(b), A, lambda weights: np.full(n, m / n), tau, W, parts)
        return CompositeProblem(model, "tv", interpret)

    def _truth(self) -> Vector:
        if self.image:
            image = read_array(*locate(self.image))
            if image.ndim != 2 or min(image.shape) < 2:
                raise InputError(
                    f"problem.image must be one image of at least 2 × 2 pixels, not of shape {image.shape}"
                )
            require_memory(3000 * image.size, f"an image of {image.size} pixels")
            return image
        q = self.q or SIDE
        require_memory(3000 * q**2, f"problem.q={q}")
        return shepp_logan_grey(q)


def partial_dct(shape: tuple[int, ...], fraction: float, rng: np.random.Generator) -> LinearOperator:
    """Random rows of the orthonormal DCT-II. The first is always one, as nothing else sets the image's mean."""
    n = int(np.prod(shape))
    rows = np.r_[0, np.sort(1 + rng.choice(n - 1, max(round(fraction * n), 1) - 1, replace=False))]
    return LinearOperator(
        (rows.size, n),
        matvec=lambda x: fft.dctn(x.reshape(shape), norm="ortho").ravel()[rows],
        rmatvec=lambda y: fft.idctn(np.bincount(rows, y.ravel(), n).reshape(shape), norm="ortho").ravel(),
        dtype=float,
    )
