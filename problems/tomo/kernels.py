"""The compiled loops of the projector.

A pixel meets at most three adjacent bins in each direction. Their weights are computed in tiles of `CHUNK` pixels by
one block of directions, and either stored as a sparse matrix or used at once. Images and sinograms have the shape
(pairs of materials, rows × 8 lanes). Threads never share an output, so results do not depend on their number.
"""

from typing import Any

import numpy as np

from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from problems.lanes import axpy, load, store

CHUNK = 64
ONE = np.uint64(1)
GEOMETRY, TABLE, SLOTS = "f8[:, :, ::1], f8[:, :, ::1]", "f8[:, ::1]", "u4[:, ::1]"
VALUES = "Array(f8, 2, 'C', readonly=True)"


@njit(cache=True, fastmath=True, inline="always")
def _ray_weight(t: float, s: float, cos: float, sin: float) -> float:
    """The bilinear weights of a pixel in the three nearest samples of a ray; (t, s) leads from it to the middle one."""
    x, y = cos * t - sin * s, sin * t + cos * s
    return (
        max(1 - abs(x + sin), 0.0) * max(1 - abs(y - cos), 0.0)
        + max(1 - abs(x), 0.0) * max(1 - abs(y), 0.0)
        + max(1 - abs(x - sin), 0.0) * max(1 - abs(y + cos), 0.0)
    )


@njit(cache=True, fastmath=True)
def _weigh(pixels: Any, rays: Any, first: Any, weights: Any) -> None:
    """Fill one tile. `pixels` holds u and v; a row of `rays` holds the normal (cos, sin) and the row of bin t = 0."""
    for a in range(len(rays)):
        cos, sin, origin = rays[a, 0], rays[a, 1], rays[a, 2]
        for p in range(CHUNK):
            t, s = cos * pixels[0, p] + sin * pixels[1, p], cos * pixels[1, p] - sin * pixels[0, p]
            nearest = np.rint(t)
            first[a, p] = np.int32(origin + nearest - 1)
            for k in range(3):
                weights[a, k, p] = _ray_weight(nearest - t + (k - 1), np.rint(s) - s, cos, sin)


@njit(cache=True)
def _scratch(angles: int) -> Any:
    return np.empty((angles, CHUNK), np.int32), np.empty((angles, 3, CHUNK))


@njit(f"({GEOMETRY})", cache=True)
def tabulate(pixels: Any, rays: Any) -> Any:
    """The weights and their rows of the sinogram, both indexed by pixel, block, direction and bin."""
    blocks, size = rays.shape[:2]
    data = np.empty((len(pixels) * CHUNK, blocks, size, 3))
    rows = np.empty(data.shape, np.int32)
    first, weights = _scratch(size)
    for chunk, block in np.ndindex(len(pixels), blocks):
        _weigh(pixels[chunk], rays[block], first, weights)
        for p, a, k in np.ndindex(CHUNK, size, 3):
            data[chunk * CHUNK + p, block, a, k] = weights[a, k, p]
            rows[chunk * CHUNK + p, block, a, k] = first[a, p] + k
    return data, rows


@njit(f"void(u4[::1], u4[::1], f8[::1], {TABLE}, {TABLE})", cache=True, fastmath=True)
def multiply(starts: Any, columns: Any, data: Any, x: Any, y: Any) -> None:
    """y += Mx for M in CSR form. Its indices are unsigned, which spares a test for negative ones at each entry."""
    for row in share(split(data.size // 2), len(starts) - 1):
        for pair in range(len(x)):
            source, even, entry, end = x[pair], load(y[pair], row), np.uint64(starts[row]), starts[row + 1]
            odd = axpy(-1.0, even, even)  # zero: with two sums, one need not wait for the other
            while entry + ONE < end:
                even = axpy(data[entry], load(source, columns[entry]), even)
                odd = axpy(data[entry + ONE], load(source, columns[entry + ONE]), odd)
                entry += ONE + ONE
            if entry < end:
                even = axpy(data[entry], load(source, columns[entry]), even)
            store(y[pair], row, axpy(1.0, even, odd))


@njit(f"void({GEOMETRY}, {TABLE}, {TABLE})", cache=True, fastmath=True)
def project(pixels: Any, rays: Any, images: Any, sinograms: Any) -> None:
    for block in share(split(pixels.size * rays.size), len(rays)):
        first, weights = _scratch(rays.shape[1])
        for chunk in range(len(pixels)):
            _weigh(pixels[chunk], rays[block], first, weights)
            for pair in range(len(images)):
                image, sinogram = images[pair], sinograms[pair]
                for p in range(CHUNK):
                    value = load(image, chunk * CHUNK + p)
                    for a in range(len(first)):
                        row = first[a, p]
                        for k in range(3):
                            store(sinogram, row + k, axpy(weights[a, k, p], value, load(sinogram, row + k)))


@njit(f"void({GEOMETRY}, {TABLE}, {TABLE}, b1)", cache=True, fastmath=True)
def back_project(pixels: Any, rays: Any, sinograms: Any, images: Any, squared: bool) -> None:
    for chunk in share(split(pixels.size * rays.size), len(pixels)):
        first, weights = _scratch(rays.shape[1])
        for block in range(len(rays)):
            _weigh(pixels[chunk], rays[block], first, weights)
            for pair in range(len(images)):
                image, sinogram = images[pair], sinograms[pair]
                for a in range(len(first)):
                    for p in range(CHUNK):
                        total = load(image, chunk * CHUNK + p)
                        for k in range(3):
                            weight = weights[a, k, p] ** 2 if squared else weights[a, k, p]
                            total = axpy(weight, load(sinogram, first[a, p] + k), total)
                        store(image, chunk * CHUNK + p, total)


@njit(f"void({VALUES}, {SLOTS}, {TABLE})", cache=True)
def to_lanes(values: Any, slots: Any, lanes: Any) -> None:
    """Add values[material, i] to each of slots[i]. A slot is two adjacent lanes, one for each material of a pair."""
    for material in range(len(values)):
        target = lanes[material // 2, material % 2 :]
        for i in range(len(slots)):
            value = values[material, i]
            for copy in range(slots.shape[1]):
                target[slots[i, copy]] += value


@njit(f"{TABLE}({TABLE}, {SLOTS}, i8)", cache=True)
def from_lanes(lanes: Any, slots: Any, materials: int) -> Any:
    """The transpose of `to_lanes`."""
    values = np.empty((materials, len(slots)))
    for material in range(materials):
        source = lanes[material // 2, material % 2 :]
        for i in range(len(slots)):
            total = 0.0
            for copy in range(slots.shape[1]):
                total += source[slots[i, copy]]
            values[material, i] = total
    return values
