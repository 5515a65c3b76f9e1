"""Functions on the grid, from a number or the user's file."""

import numpy as np

from pipeline.contracts import InputError, Vector
from problems.arrays import locate, read_array
from problems.pde.grid import Grid

PICTURES = (".png", ".jpg", ".jpeg", ".bmp")


def nodal(grid: Grid, key: str, value: float | str) -> Vector:
    """Values at all nodes. An array holds the interior nodes, or else is stretched over the domain, edge to edge.

    A picture is divided by its brightest pixel.
    """
    if not isinstance(value, str):
        return np.full(grid.shape, value)
    path, name = locate(value)
    array = np.squeeze(read_array(path, name))
    if path.suffix.lower() in PICTURES:
        array = array / (array.max() or 1.0)
    interior = (grid.cells - 1,) * grid.dim
    for shape in (interior, grid.shape):
        if array.ndim <= 1 and array.size == np.prod(shape):
            array = array.reshape(shape)
    if array.ndim != grid.dim or array.size == 0:
        raise InputError(f"problem.{key}={value} holds an array of shape {array.shape}, but problem.dim is {grid.dim}")
    if array.shape == interior:
        return np.pad(array, 1, mode="edge")
    from scipy import ndimage  # slow to import, and most runs resample nothing

    return ndimage.zoom(array, np.divide(grid.shape, array.shape), order=1, mode="nearest")


def bump(grid: Grid) -> Vector:
    """exp(−64‖x − ½‖²)."""
    return np.exp(-64 * sum((x - 0.5) ** 2 for x in grid.nodes()))
