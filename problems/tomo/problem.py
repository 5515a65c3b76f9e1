"""`problem=tomo`: a simulated scan, or the user's."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.contracts import (
    QP,
    CoarseHessian,
    CompositeProblem,
    Convex,
    Diagonal,
    Fact,
    Finite,
    InputError,
    NonNegative,
    PixelBlocks,
    Positive,
    PositiveCount,
    Problem,
    Threaded,
    Trait,
    Vector,
    require_memory,
)
from problems.arrays import locate, read_matrix
from problems.tomo import files
from problems.tomo.model import mix, reconstruction, require_convex
from problems.tomo.phantoms import PHANTOMS, separate
from problems.tomo.projector import Projector, detector_bins, fine_scan
from problems.tomo.scanner import Scanner
from problems.tomo.system import Order, SystemMatrix

SIMULATED_SIDE, SIMULATED_NOISE, SIMULATED_PHANTOM = 64, 0.01, "shepp_logan"
"""What a null option means when the data are simulated."""
ANGLES = 65
"""The default, which a system matrix ignores."""
FAN = ("source_to_axis", "source_to_detector", "bin_size")
"""The options that make a fan beam."""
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
    source_to_axis: Positive | None = None
    source_to_detector: Positive | None = None
    bin_size: Positive | None = None
    pixel_size: Positive | None = None
    bins: PositiveCount | None = None
    detector_offset: Finite = 0.0
    clockwise: bool = False
    matrix: str | None = None
    order: Order | None = None
    tv: NonNegative = 0.0

    def __post_init__(self) -> None:
        require_convex(self.rho, self.eta, "problem.")
        if self.sinograms is not None and (self.noise or self.oversample > 1):
            raise InputError("problem.noise and problem.oversample are for simulated data, not for problem.sinograms")
        if self._phantom_file and not Path(self._phantom_file).suffix:
            raise InputError(f"problem.phantom={self.phantom} is neither a file nor one of {', '.join(PHANTOMS)}")
        named = [key for key in (*FAN, "pixel_size", "bins", "detector_offset", "clockwise") if getattr(self, key)]
        if self.matrix is not None:
            if named := named + ["angles"] * (self.angles != ANGLES) + ["oversample"] * (self.oversample > 1):
                raise InputError(f"problem.{named[0]} has no effect with problem.matrix, which holds the geometry")
        elif self.order:
            raise InputError("problem.order is for problem.matrix")
        elif named and (missing := [f"problem.{key}" for key in FAN if key not in named]):
            raise InputError(f"problem.{named[0]} is for a fan beam, which also needs {' and '.join(missing)}")

    def outline(self) -> Collection[Fact]:
        quadratic = {Trait.KNOWN_DIAGONAL, Trait.NO_EQUALITIES, Trait.NO_ROWS, Convex, Diagonal}
        return {Threaded, PixelBlocks, CoarseHessian, *(CompositeProblem.FACTS if self.tv else quadratic)}

    def inputs(self) -> list[Path]:
        sources = [*self._sinogram_files, self.angles, self.attenuation, self._phantom_file, self.matrix]
        return list(dict.fromkeys(locate(source)[0] for source in sources if isinstance(source, str)))

    def build(self, rng: np.random.Generator) -> QP:
        C = files.attenuation(self.attenuation)
        R, m = self._system(self.matrix, C) if self.matrix is not None else self._beam(C)
        if m is not None:
            truth = self._draw(R.q, C.shape[1]) if self.phantom else None
            return reconstruction(R, C, m, self.rho, self.eta, truth, self.tv)
        k, fine = C.shape[1], self.oversample
        phantom = self._draw(R.q * fine, k)
        m = mix(C, R.forward(phantom) if fine == 1 else self._fine_scan(phantom, R.q))
        m += (SIMULATED_NOISE if self.noise is None else self.noise) * np.abs(m).max() * rng.standard_normal(m.shape)
        truth = phantom.reshape(k, R.q, fine, R.q, fine).mean(axis=(2, 4))
        return reconstruction(R, C, m, self.rho, self.eta, truth, self.tv)

    def _system(self, source: str, C: Vector) -> tuple[Scanner, Vector | None]:
        """The user's matrix, and their sinograms if any."""
        path, key = locate(source)
        order = self.order or ("F" if path.suffix.lower() == ".mat" else "C")
        R = SystemMatrix(read_matrix(path, key), order, "problem.matrix")
        if self.q not in (None, R.q):
            raise InputError(f"problem.q={self.q}, but problem.matrix is for images of {R.q} pixels across")
        _require_memory(R.q, 1, C)
        return R, None if self.sinograms is None else R.arranged(files.stacked(self._sinogram_files), len(C))

    def _beam(self, C: Vector) -> tuple[Scanner, Vector | None]:
        """The parallel or fan beam, and the user's sinograms if any."""
        angles, m, q, bins = self._angles(), None, self.q, self.bins
        if self.sinograms is not None:
            m = files.sinograms(files.stacked(self._sinogram_files), len(C), len(angles))
            if self.bins not in (None, bins := m.shape[2]):
                raise InputError(f"problem.bins={self.bins}, but problem.sinograms have {bins}")
            if not self.source_to_axis:
                q = files.image_side(bins, q)
            elif q is None:
                q = math.ceil(bins * self._pitch / self.pixel_size - 1e-9) if self.pixel_size else bins
        elif q is None and self._phantom_file:
            q = max(files.phantom(self._phantom_file, C.shape[1]).shape[1] // self.oversample, 1)
        q = q or SIMULATED_SIDE
        _require_memory(q * self.oversample, len(angles), C)
        return self._fan(q, bins) if self.source_to_axis else Projector(q, angles, bins), m

    def _fan(self, q: int, bins: int | None, fine: int = 1) -> Scanner:
        """With no `bins`, the detector spans the image's diagonal. The image is cut `fine` times finer than q."""
        from problems.tomo.fan import FanBeam  # it compiles as it is imported

        pixel = self.pixel_size or self._pitch * (bins or q) / q
        geometry = {key: getattr(self, key) for key in (*FAN, "detector_offset", "clockwise")}
        bins = bins or detector_bins(q * pixel / self._pitch)
        return FanBeam(q * fine, self._angles(), bins, pixel_size=pixel / fine, **geometry)

    def _fine_scan(self, phantom: Vector, q: int) -> Vector:
        """The data then do not come from the very model that inverts them, which would flatter the reconstruction."""
        if self.source_to_axis:
            return self._fan(q, self.bins, self.oversample).forward(phantom)
        return fine_scan(phantom, self.oversample, self._angles())

    def _draw(self, side: int, materials: int) -> Vector:
        if not self._phantom_file:
            return separate(PHANTOMS[self.phantom or SIMULATED_PHANTOM](side, materials), materials)
        phantom = files.phantom(self._phantom_file, materials)
        if phantom.shape[1] != side:
            raise InputError(f"problem.phantom has {phantom.shape[1]} pixels across, but q × oversample is {side}")
        return phantom

    def _angles(self) -> Vector:
        return files.angles(self.angles, 360 if self.source_to_axis else 180)

    @property
    def _pitch(self) -> float:
        """The width of a bin's fan at the axis."""
        assert self.bin_size and self.source_to_axis and self.source_to_detector
        return self.bin_size * self.source_to_axis / self.source_to_detector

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
