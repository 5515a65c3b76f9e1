"""The Radon transform of scikit-image as a linear map, with its exact transpose.

`radon(image, angles, circle=False)` pads to d = ⌈√2 q⌉ pixels a side, samples the bilinear interpolant on a unit grid
turned about the central pixel, and sums along each ray. Both grids are symmetric about that pixel, so mirroring the
image and the ray together leaves a weight unchanged. Weights are therefore needed for one quadrant only, and each
multiplies eight numbers at once: four mirror images of two materials. The few corner pixels whose samples may fall off
the turned grid break the symmetry, and have their columns stored apart.
"""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Vector
from problems.lanes import WIDTH, zeros
from problems.tomo import kernels
from problems.tomo.scanner import Scanner

MIRRORS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
"""The signs of (u, v), the column and row counted from the centre, in each quadrant."""
BLOCK = 12
"""The most directions in a tile."""
STRIP = 4
"""Pixels are visited in strips this high, so that successive ones meet the same bins."""
PANEL = 20_000
"""The forward product takes this many points at a time, so that they stay in the cache."""
MATRIX_BYTES = 1.5e9
"""Weights that would take more are computed anew in each product, which is about five times slower."""
ENTRY_BYTES = 64
"""What the two matrices take for one pixel and one direction."""


def detector_bins(q: float) -> int:
    return math.ceil(math.sqrt(2) * q)


class Projector(Scanner):
    """R for q × q images at `angles` in degrees. A detector of fewer `bins` than ⌈√2 q⌉ keeps the central ones.

    A sinogram here has one row for each angle: it is the transpose of scikit-image's.
    """

    def __init__(self, q: int, angles: Vector, bins: int | None = None, matrix_bytes: float = MATRIX_BYTES) -> None:
        d = detector_bins(q)
        self.q, self.shape = q, (len(angles), bins or d)
        t = np.arange(self.shape[1]) - self.shape[1] // 2
        v, u = np.indices((q, q)).reshape(2, -1) - q // 2
        reach = (d + 1) // 2  # samples nearer than this exist on both sides of the centre
        inner = np.hypot(u, v) + math.sqrt(2) <= reach

        self._pixels, self._pixel_slots = _quadrant(u, v, inner)
        self._rays, self._ray_slots = _directions(angles, t, reach)
        directions = self._rays[..., 0].size
        self._pixel_rows, self._ray_rows = len(self._pixels) * kernels.CHUNK + 1, directions * (2 * reach + 1)
        self._stored = ENTRY_BYTES * directions * self._pixel_rows <= matrix_bytes
        if self._stored:
            self._store()

        corners = _columns(u[~inner], v[~inner], angles, t, d)
        self._corners, self._corner_rays = np.flatnonzero(~inner), np.unique(corners.indices)
        self._corner_weights = corners[self._corner_rays].toarray()

    def forward(self, images: Vector) -> Vector:
        """The sinograms (materials, angles, bins) of images (materials, q, q)."""
        x = _rows(images, self.q**2)
        pixels, rays = zeros(len(x), self._pixel_rows), zeros(len(x), self._ray_rows)
        kernels.to_lanes(x, self._pixel_slots, pixels)
        if self._stored:
            for panel in self._panels:
                kernels.multiply(*panel, pixels, rays)
        else:
            kernels.project(self._pixels, self._rays, pixels, rays)
        y = kernels.from_lanes(rays, self._ray_slots, len(x))
        y[:, self._corner_rays] += x[:, self._corners] @ self._corner_weights.T
        return y.reshape(-1, *self.shape)

    def adjoint(self, sinograms: Vector) -> Vector:
        return self._back_project(sinograms, squared=False)

    def gram_diagonal(self) -> Vector:
        return self._back_project(np.ones((1, *self.shape)), squared=True)[0]

    def _back_project(self, sinograms: Vector, squared: bool) -> Vector:
        y = _rows(sinograms, math.prod(self.shape))
        pixels, rays = zeros(len(y), self._pixel_rows), zeros(len(y), self._ray_rows)
        kernels.to_lanes(y, self._ray_slots, rays)
        if self._stored:
            starts, columns, data = self._transpose
            kernels.multiply(starts, columns, data**2 if squared else data, rays, pixels)
        else:
            kernels.back_project(self._pixels, self._rays, rays, pixels, squared)
        x = kernels.from_lanes(pixels, self._pixel_slots, len(y))
        x[:, self._corners] = y[:, self._corner_rays] @ self._corner_weights ** (2 if squared else 1)
        return x.reshape(-1, self.q, self.q)

    def _store(self) -> None:
        """The quadrant's matrix and its transpose, both by rows: to gather is twice as fast as to scatter."""
        data, rows = kernels.tabulate(self._pixels, self._rays)
        starts = np.arange(self._pixel_rows + 1, dtype=np.int32).clip(max=len(data)) * math.prod(data.shape[1:])
        transpose = sp.csr_array((data.ravel(), rows.ravel(), starts), shape=(self._pixel_rows, self._ray_rows))
        transpose.eliminate_zeros()
        self._transpose = _unpack(transpose)
        self._panels = [_unpack(transpose[at : at + PANEL].T.tocsr(), at) for at in range(0, len(data), PANEL)]


def fine_scan(phantom: Vector, fine: int, angles: Vector) -> Vector:
    """Sinograms from a grid `fine` times finer, averaged over each bin of the coarse detector."""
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


def _unpack(matrix: sp.csr_array, first_column: int = 0) -> tuple[Any, Any, Vector]:
    return matrix.indptr.astype(np.uint32), (matrix.indices + first_column).astype(np.uint32), matrix.data


def _rows(stack: Vector, size: int) -> Vector:
    """One row a material. The reshape is also the check that keeps the kernels within bounds."""
    return np.ascontiguousarray(stack, dtype=float).reshape(len(stack), size)


def _slots(rows: Any, mirror: Any) -> Any:
    return np.ascontiguousarray(rows * WIDTH + 2 * mirror, dtype=np.uint32)


def _quadrant(u: Any, v: Any, inner: Any) -> tuple[Vector, Any]:
    """The points (|u|, |v|) in chunks, and each pixel's slot. Corner pixels go to a spare row that no tile reads."""
    a, b = np.abs(u[inner]), np.abs(v[inner])
    order = (b // STRIP * len(u) + a) * STRIP + b % STRIP
    _, chosen, point = np.unique(order, return_index=True, return_inverse=True)
    points = np.pad([a[chosen], b[chosen]], [(0, 0), (0, -len(chosen) % kernels.CHUNK)])
    rows = np.full(len(u), points.shape[1])
    rows[inner] = point
    chunks = points.reshape(2, -1, kernels.CHUNK).swapaxes(0, 1)
    return np.ascontiguousarray(chunks, dtype=float), _slots(rows, (u < 0) + 2 * (v < 0))[:, None]


def _directions(angles: Vector, t: Any, reach: int) -> tuple[Vector, Any]:
    """The directions in which the quadrant is projected, in blocks, and the four slots that each ray sums.

    Ray t at angle θ is the line u cos θ − v sin θ = t. In a mirrored quadrant that is a line at angle φ in [0°, 180°),
    u cos φ + v sin φ = ±t. Angles that are equally spaced over a half turn are their own mirror images.
    """
    flip_u, flip_v = MIRRORS.T[:, :, None]
    mirrored = np.where(flip_u < 0, 180, 0) - flip_u * flip_v * angles
    half_turns = np.floor((mirrored + 1e-12) / 180)
    phi = mirrored - 180 * half_turns
    ordered = np.sort(phi.ravel())
    distinct = ordered[np.diff(ordered, prepend=-1) > 1e-12]
    direction = np.searchsorted(distinct, phi, side="right") - 1

    blocks = -(-len(distinct) // BLOCK)
    radians = np.deg2rad(np.pad(distinct, (0, -len(distinct) % blocks)))
    origins = np.arange(len(radians)) * (2 * reach + 1) + reach
    rays = np.column_stack([np.cos(radians), np.sin(radians), origins]).reshape(blocks, -1, 3)
    rows = origins[direction][..., None] + np.where(half_turns % 2, -1, 1)[..., None] * t
    return rays, _slots(rows.reshape(4, -1).T, np.arange(4))


def _columns(u: Any, v: Any, angles: Vector, t: Any, d: int) -> sp.csc_array:
    """The columns of R for these pixels, straight from the definition."""
    shape = (len(angles) * len(t), len(u))
    pixel, angle, i, j = np.indices((len(u), len(angles), 3, 3)).reshape(4, -1)
    u, v, cos, sin = u[pixel], v[pixel], np.cos(np.deg2rad(angles))[angle], np.sin(np.deg2rad(angles))[angle]
    across, along = np.rint(u * cos - v * sin) + i - 1, np.rint(u * sin + v * cos) + j - 1
    offsets = np.array([across * cos + along * sin - u, along * cos - across * sin - v])
    weights = np.maximum(1 - np.abs(offsets), 0).prod(axis=0)
    kept = (t[0] <= across) & (across <= t[-1]) & (-(d // 2) <= along) & (along < d - d // 2)
    ray = angle * len(t) + across.astype(int) - t[0]
    return sp.csc_array((weights[kept], (ray[kept], pixel[kept])), shape=shape)
