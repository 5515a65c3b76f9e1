"""`problem=tomo`: a simulated scan, or the user's."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.contracts import (
    QP,
    CoarseHessian,
    Convex,
    Diagonal,
    Fact,
    InputError,
    NonNegative,
    PixelBlocks,
    PositiveCount,
    Problem,
    Threaded,
    Trait,
    Vector,
    require_memory,
)
from problems.arrays import locate
from problems.tomo import files
from problems.tomo.model import mix, reconstruction
from problems.tomo.phantoms import PHANTOMS, separate
from problems.tomo.projector import Projector, detector_bins

SIMULATED_SIDE, SIMULATED_NOISE, SIMULATED_PHANTOM = 64, 0.01, "shepp_logan"
"""What a null option means when the data are simulated."""
VECTORS = 60
"""About how many vectors of the problem's length a solve holds at once."""


@dataclass
class Tomography(Problem):
    """Multi-energy X-ray tomography, matrix-free: a phantom, or your own sinograms."""

    q: PositiveCount | None
    angles: PositiveCount | list[float] | str
    attenuation: list[list[float]] | str
    rho: NonNegative
    eta: NonNegative
    phantom: str | None
    noise: NonNegative | None
    oversample: PositiveCount
    sinograms: list[str] | str | None

    def __post_init__(self) -> None:
        if self.eta > self.rho:
            raise InputError(f"problem.eta={self.eta:g} is above problem.rho={self.rho:g}: convexity needs eta <= rho")
        if self.sinograms is not None and (self.noise or self.oversample > 1):
            raise InputError("problem.noise and problem.oversample are for simulated data, not for problem.sinograms")
        if self._phantom_file and not Path(self._phantom_file).suffix:
            raise InputError(f"problem.phantom={self.phantom} is neither a file nor one of {', '.join(PHANTOMS)}")

    def outline(self) -> Collection[Fact]:
        structure = Convex, Threaded, Diagonal, PixelBlocks, CoarseHessian
        return {Trait.KNOWN_DIAGONAL, Trait.NO_EQUALITIES, Trait.NO_ROWS, *structure}

    def inputs(self) -> list[Path]:
        sources = [*self._sinogram_files, self.angles, self.attenuation, self._phantom_file]
        return list(dict.fromkeys(locate(source)[0] for source in sources if isinstance(source, str)))

    def build(self, rng: np.random.Generator) -> QP:
        C = files.attenuation(self.attenuation)
        if self.sinograms is None:
            return self._simulate(C, rng)
        angles = self._angles()
        m = files.sinograms(self._sinogram_files, len(C), len(angles))
        q = files.image_side(m.shape[2], self.q)
        _require_memory(q, len(angles), C)
        truth = self._draw(q, C.shape[1]) if self.phantom else None
        return reconstruction(Projector(q, angles, m.shape[2]), C, m, self.rho, self.eta, truth)

    def _simulate(self, C: Vector, rng: np.random.Generator) -> QP:
        k, fine, angles = C.shape[1], self.oversample, self._angles()
        if self._phantom_file and self.q is None:
            q = max(files.phantom(self._phantom_file, k).shape[1] // fine, 1)
        else:
            q = self.q or SIMULATED_SIDE
        _require_memory(q * fine, len(angles), C)
        phantom, R = self._draw(q * fine, k), Projector(q, angles)
        m = mix(C, R.forward(phantom) if fine == 1 else _fine_scan(phantom, fine, angles))
        m += (SIMULATED_NOISE if self.noise is None else self.noise) * np.abs(m).max() * rng.standard_normal(m.shape)
        truth = phantom.reshape(k, q, fine, q, fine).mean(axis=(2, 4))
        return reconstruction(R, C, m, self.rho, self.eta, truth)

    def _draw(self, side: int, materials: int) -> Vector:
        if not self._phantom_file:
            return separate(PHANTOMS[self.phantom or SIMULATED_PHANTOM](side, materials), materials)
        phantom = files.phantom(self._phantom_file, materials)
        if phantom.shape[1] != side:
            raise InputError(f"problem.phantom has {phantom.shape[1]} pixels a side, but q × oversample is {side}")
        return phantom

    def _angles(self) -> Vector:
        if isinstance(self.angles, int):
            require_memory(8.0 * VECTORS * self.angles, f"problem.angles={self.angles}")
        return files.angles(self.angles)

    @property
    def _sinogram_files(self) -> list[str]:
        return [self.sinograms] if isinstance(self.sinograms, str) else self.sinograms or []

    @property
    def _phantom_file(self) -> str | None:
        return None if self.phantom in PHANTOMS else self.phantom


def _require_memory(q: int, angles: int, C: Vector) -> None:
    k = max(C.shape)
    require_memory(
        8 * k * q * ((VECTORS + 3 * k) * q + 24 * angles), f"tomography of {q} × {q} pixels at {angles} angles"
    )


def _fine_scan(phantom: Vector, fine: int, angles: Vector) -> Vector:
    """Sinograms from a grid `fine` times finer, averaged over each bin of the coarse detector.

    The data then do not come from the very model that inverts them, which would flatter the reconstruction.
    """
    from scipy.ndimage import map_coordinates

    side = phantom.shape[1]
    q = side // fine
    sinograms = Projector(side, angles, matrix_bytes=0).forward(phantom)
    # The two grids turn about their own central pixels, which lie this many fine pixels apart along each axis.
    shift = (q // 2) * fine + (fine - 1) / 2 - side // 2
    centre = sinograms.shape[2] // 2 + shift * (np.cos(np.deg2rad(angles)) - np.sin(np.deg2rad(angles)))
    bins = detector_bins(q)
    offsets = np.arange(bins * fine) - (bins // 2) * fine - (fine - 1) / 2
    where = np.broadcast_arrays(np.arange(len(angles))[:, None], centre[:, None] + offsets)
    samples = np.array([map_coordinates(sinogram, where, order=1, mode="grid-constant") for sinogram in sinograms])
    return samples.reshape(len(phantom), len(angles), bins, fine).mean(axis=3) / fine
