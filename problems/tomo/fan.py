"""A fan beam on a flat detector, by Joseph's method (IEEE Trans. Med. Imaging 1, 1982).

A steep ray is sampled once in each row of the image, between the two nearest pixels. A flat one is a steep ray of the
transposed image. No weight is stored, and both products compute the same ones, so the adjoint is exact.
"""

import math
from collections.abc import Callable
from itertools import zip_longest
from typing import Any

import numpy as np

from pipeline.contracts import InputError, Vector, require_memory
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split
from problems.tomo import files
from problems.tomo.scanner import Scanner

STRIP = 16
"""A thread projects back onto this many rows at a time. None shares a pixel, so their number changes no result."""


class FanBeam(Scanner):
    """The line integrals of a q × q image, from a point source to the centre of each of `bins`, at `angles` in degrees.

    The options are those of `problem=tomo`, with all lengths in one unit. A sinogram has a row for each angle.
    """

    def __init__(
        self,
        q: int,
        angles: Any,
        bins: int,
        *,
        source_to_axis: float,
        source_to_detector: float,
        bin_size: float,
        pixel_size: float | None = None,
        detector_offset: float = 0.0,
        clockwise: bool = False,
    ) -> None:
        q, bins, degrees = _count("q", q), _count("bins", bins), files.angles(angles, 360)
        distance, far = _length("source_to_axis", source_to_axis), _length("source_to_detector", source_to_detector)
        if far < distance:
            raise InputError(f"source_to_detector={far:g} is below source_to_axis={distance:g}, which is a part of it")
        pitch, shift = _length("bin_size", bin_size), files.number("detector_offset", detector_offset)
        if abs(shift) >= bins * pitch / 2:
            raise InputError(f"detector_offset={shift:g} puts the axis off the detector, of width {bins * pitch:g}")
        pixel = bins * pitch * distance / far / q if pixel_size is None else _length("pixel_size", pixel_size)
        if distance <= q * pixel / math.sqrt(2):
            raise InputError(f"source_to_axis={distance:g} puts the source within the image, of width {q * pixel:g}")
        require_memory(200.0 * len(degrees) * bins, f"a fan beam of {bins} bins at {len(degrees)} angles")
        self.q, self.shape = q, (len(degrees), bins)

        # In pixels from the axis, as column + i·row. Each ray crosses the line through the axis that faces the source.
        t = ((np.arange(bins) - (bins - 1) / 2) * pitch + shift) * distance / far / pixel
        turn = np.exp(1j * np.deg2rad(degrees if clockwise else -degrees))[:, None]
        point, direction = (turn * t).ravel(), (turn * (t + 1j * distance / pixel)).ravel()
        self._is_flat = np.abs(direction.real) > np.abs(direction.imag)
        point, direction = (np.where(self._is_flat, 1j * z.conj(), z) for z in (point, direction))
        slope, centre = direction.real / direction.imag, (q - 1) / 2
        start = point.real - slope * (point.imag + centre) + centre + 1
        self._rays = np.column_stack([start, slope, pixel * np.hypot(1, slope)])

    def forward(self, images: Vector) -> Vector:
        return _in_pairs(self._forward, np.asarray(images, float).reshape(len(images), self.q, self.q))

    def adjoint(self, sinograms: Vector) -> Vector:
        return _in_pairs(self._adjoint, np.asarray(sinograms, float).reshape(len(sinograms), len(self._rays)))

    def gram_diagonal(self) -> Vector:
        return self._adjoint(np.ones(len(self._rays), complex), squared=True).real

    def _forward(self, image: Any) -> Any:
        views, sinogram = self._views(), np.empty(len(self._rays), complex)
        views[0, :, 1:-1], views[1, :, 1:-1] = image, image.T
        _project(self._rays, self._is_flat, views, sinogram)
        return sinogram.reshape(self.shape)

    def _adjoint(self, sinogram: Any, squared: bool = False) -> Any:
        _back_project(self._rays, self._is_flat, sinogram, views := self._views(), squared)
        return views[0, :, 1:-1] + views[1, :, 1:-1].T

    def _views(self) -> Any:
        """Room for an image and its transpose, between two columns of zeros."""
        return np.zeros((2, self.q, self.q + 2), complex)


def _in_pairs(product: Callable[[Any], Any], stack: Vector) -> Vector:
    """Two materials fraction each weight, as the real and imaginary parts of one number."""
    pairs = [product(x + 1j * y) for x, y in zip_longest(stack[::2], stack[1::2], fillvalue=0)]
    return np.array([part for pair in pairs for part in (pair.real, pair.imag)][: len(stack)])


def _length(name: str, value: Any) -> float:
    if (length := files.number(name, value)) <= 0:
        raise InputError(f"{name} must be positive, not {value}")
    return length


def _count(name: str, value: Any) -> int:
    if not _length(name, value).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}")
    return int(value)


@njit("void(f8[:, ::1], b1[::1], c16[:, :, ::1], c16[::1])", cache=True, fastmath=True)
def _project(rays: Vector, is_flat: Any, views: Any, sinogram: Any) -> None:
    """A ray is its column in the first row, its slope, and its length within a row."""
    q = views.shape[1]
    for ray in share(split(rays.size * q), len(rays)):
        start, slope, length, image = rays[ray, 0], rays[ray, 1], rays[ray, 2], views[np.intp(is_flat[ray])]
        total = 0j
        for row in range(q):
            column = start + slope * row
            if 0 < column < q + 1:
                left, fraction = np.uint32(column), column - np.floor(column)
                total += (1 - fraction) * image[row, left] + fraction * image[row, left + np.uint32(1)]
        sinogram[ray] = length * total


@njit("void(f8[:, ::1], b1[::1], c16[::1], c16[:, :, ::1], b1)", cache=True, fastmath=True)
def _back_project(rays: Vector, is_flat: Any, sinogram: Any, views: Any, squared: bool) -> None:
    q = views.shape[1]
    for strip in share(split(rays.size * q), -(-q // STRIP)):
        for ray in range(len(rays)):
            start, slope, length, image = rays[ray, 0], rays[ray, 1], rays[ray, 2], views[np.intp(is_flat[ray])]
            value = sinogram[ray] * (length**2 if squared else length)
            for row in range(np.uint32(strip * STRIP), np.uint32(min(strip * STRIP + STRIP, q))):
                column = start + slope * row
                if 0 < column < q + 1:
                    left, fraction = np.uint32(column), column - np.floor(column)
                    image[row, left] += value * ((1 - fraction) ** 2 if squared else 1 - fraction)
                    image[row, left + np.uint32(1)] += value * (fraction**2 if squared else fraction)
