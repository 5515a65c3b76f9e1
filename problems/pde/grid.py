"""Q1 finite elements on a uniform grid over the unit square or cube, or an L-shaped part of it."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from pipeline.contracts import ControlSpectrum, Matrix, Vector
from problems.pde.sine import sine_transform


@dataclass(frozen=True)
class Grid:
    cells: int
    """Along each axis."""
    dim: int
    lshape: bool = False
    """Leaves out the quarter where the first two coordinates exceed ½."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array over all nodes, boundary included."""
        return (self.cells + 1,) * self.dim

    def nodes(self) -> list[Vector]:
        """The coordinates, in shapes that broadcast to `shape`."""
        return list(np.meshgrid(*[np.linspace(0, 1, self.cells + 1)] * self.dim, indexing="ij", sparse=True))

    @cached_property
    def interior(self) -> NDArray[np.bool_]:
        inside = np.pad(np.ones((self.cells - 1,) * self.dim, dtype=bool), 1)
        if self.lshape:
            inside[self.cells // 2 :, self.cells // 2 :] = False
        return inside

    def stiffness(self, contrast: float = 1.0) -> Matrix:
        """Rows for the interior nodes and columns for all. The coefficient is a checkerboard of 1 and `contrast`."""
        mass, stiffness = self._segment()
        element = self._laplacian(mass, stiffness)
        square = sum(np.indices((self.cells,) * self.dim, sparse=True)[k] * 4 // self.cells for k in range(self.dim))
        return self._assemble(element, np.where(square % 2, contrast, 1.0).ravel())

    def mass(self) -> Matrix:
        """Rows for the interior nodes and columns for all."""
        return self._assemble(_kron([self._segment()[0]] * self.dim), np.ones(self.cells**self.dim))

    def spectrum(self) -> ControlSpectrum:
        """On the whole square with a constant coefficient, K and M are Kronecker sums and products of tridiagonal
        Toeplitz matrices, so the sine transform (DST-I) makes both diagonal.
        """
        half_angle = np.sin(np.pi * np.arange(1, self.cells) / (2 * self.cells)) ** 2
        mass, stiffness = (1 - 2 * half_angle / 3) / self.cells, 4 * half_angle * self.cells
        return ControlSpectrum(self._laplacian(mass, stiffness), _kron([mass] * self.dim), self.sine_transform)

    def sine_transform(self, v: Vector) -> Vector:
        return sine_transform(v.reshape((self.cells - 1,) * self.dim)).ravel()

    def picture(self, values: Vector) -> Vector:
        """Interior values as an image, blank elsewhere; of a cube, the middle slice."""
        image = np.full(self.shape, np.nan)
        image[self.interior] = values
        return (image if self.dim == 2 else image[..., self.cells // 2])[1:-1, 1:-1]

    def _segment(self) -> tuple[Vector, Vector]:
        """The mass and stiffness matrices of one linear element."""
        return np.array([[2, 1], [1, 2]]) / (6 * self.cells), np.array([[1.0, -1], [-1, 1]]) * self.cells

    def _laplacian(self, mass: Vector, stiffness: Vector) -> Vector:
        """The sum of the Kronecker products that have the stiffness along one axis and the mass along the others."""
        axes = range(self.dim)
        return np.sum([_kron([stiffness if axis == k else mass for axis in axes]) for k in axes], axis=0)

    def _assemble(self, element: Any, weights: Vector) -> Matrix:
        """Interior nodes touch only cells inside the domain, so the others need not be left out."""
        numbers = np.arange(np.prod(self.shape)).reshape(self.shape)
        corners = [
            numbers[tuple(slice(k, k + self.cells) for k in corner)].ravel()
            for corner in product((0, 1), repeat=self.dim)
        ]
        diagonals: dict[int, Vector] = {}
        for (i, rows), (j, columns) in product(enumerate(corners), repeat=2):
            diagonals.setdefault(columns[0] - rows[0], np.zeros(numbers.size))[columns] += element[i, j] * weights
        whole = sp.dia_array((np.array(list(diagonals.values())), list(diagonals)), shape=(numbers.size,) * 2)
        return whole.tocsr()[self.interior.ravel()]


def _kron(factors: list[Any]) -> Vector:
    return reduce(np.kron, factors)
