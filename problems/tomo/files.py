"""The user's own scan: read, checked, and turned to the projector's layout."""

import math
from typing import Any

import numpy as np

from pipeline.contracts import InputError, Vector, checks, require_memory
from problems.arrays import locate, read_array
from problems.tomo.phantoms import separate

LAYOUTS = ((0, 2, 1), (0, 1, 2), (2, 1, 0), (2, 0, 1))
"""Where a file may have its axes of energies, angles and bins. The first that fits is taken: scikit-image's leads."""


def numbers(option: str, value: Any) -> Vector:
    """An option that holds numbers, or names a file of them."""
    array = read_array(*locate(value)) if isinstance(value, str) else checks.finite_array(f"problem.{option}", value)
    if array.size == 0:
        raise InputError(f"problem.{option} is empty")
    return array


def number(name: str, value: Any) -> float:
    if (array := checks.finite_array(name, value)).size != 1:
        raise InputError(f"{name} must be one number, not of shape {array.shape}")
    return array.item()


def angles(value: Any, span: float) -> Vector:
    """Degrees. A count stands for so many, equally spaced in [0, span)."""
    if isinstance(value, int | np.integer):
        require_memory(500.0 * value, f"problem.angles={value}")
        return numbers("angles", np.arange(value) * span / value)
    degrees = checks.flat("problem.angles", numbers("angles", value))
    if len(degrees) > 8 and 0 < np.ptp(degrees) <= 2 * np.pi + 1e-3:
        raise InputError(f"problem.angles span only {np.ptp(degrees):.3g}: they must be in degrees, not radians")
    return degrees


def attenuation(value: Any) -> Vector:
    C = np.atleast_2d(numbers("attenuation", value))
    if C.ndim != 2:
        raise InputError(f"problem.attenuation has shape {C.shape}; it needs a row an energy and a column a material")
    return C


def stacked(sources: list[str]) -> Vector:
    """The sinograms in one file of all the energies, or in one file for each."""
    arrays = [read_array(*locate(source)) for source in sources]
    shapes = [array.shape for array in arrays]
    if len(set(shapes)) != 1:
        raise InputError(f"problem.sinograms must be of one shape, not {', '.join(map(str, shapes)) or 'empty'}")
    return arrays[0] if len(arrays) == 1 else np.stack(arrays)


def sinograms(stack: Vector, energies: int, angles: int) -> Vector:
    """(energies, angles, bins)."""
    stack = stack[None] if stack.ndim == 2 else stack
    for axes in LAYOUTS if stack.ndim == 3 else ():
        if stack.transpose(axes).shape[:2] == (energies, angles):
            return np.ascontiguousarray(stack.transpose(axes))
    raise InputError(
        f"problem.sinograms have shape {stack.shape}, where ({energies}, bins, {angles}) is expected: one sinogram for "
        f"each of the {energies} rows of problem.attenuation, and a column for each of the {angles} problem.angles"
    )


def image_side(bins: int, q: int | None) -> int:
    """The side of the images that a detector sees. It must span their width, and at most their diagonal."""
    smallest = math.floor(bins / math.sqrt(2))
    if math.ceil(math.sqrt(2) * smallest) < bins:
        smallest += 1
        if q is None:
            raise InputError(f"{bins} bins are not the diagonal of an image: set problem.q, from {smallest} to {bins}")
    if q is not None and not smallest <= q <= bins:
        raise InputError(f"problem.q={q} does not fit sinograms of {bins} bins: it must be from {smallest} to {bins}")
    return q or smallest


def phantom(source: Any, materials: int) -> Vector:
    """(materials, q, q), from an image for each material or from one image of labels."""
    array = numbers("phantom", source)
    if array.ndim == 2 and materials == 1:
        array = array[None]
    elif array.ndim == 2:
        if not np.isin(array, np.arange(materials + 1)).all():
            raise InputError(f"problem.phantom is one image, so its values must be the labels 0 (empty) to {materials}")
        array = separate(array, materials)
    elif array.ndim == 3 and array.shape[0] == array.shape[1] != materials:
        array = np.moveaxis(array, 2, 0)
    if array.ndim != 3 or array.shape != (materials, array.shape[1], array.shape[1]):
        raise InputError(f"problem.phantom has shape {array.shape}, where {materials} square images are expected")
    return array
