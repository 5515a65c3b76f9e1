"""What the model asks of a scanner."""

import math
from abc import ABC, abstractmethod

import numpy as np

from pipeline.contracts import Vector, require_memory


class Scanner(ABC):
    """The linear map R from a q × q image to a sinogram of some shape. It takes a stack of them at once."""

    q: int
    shape: tuple[int, ...]

    @abstractmethod
    def forward(self, images: Vector) -> Vector: ...

    @abstractmethod
    def adjoint(self, sinograms: Vector) -> Vector: ...

    @abstractmethod
    def gram_diagonal(self) -> Vector:
        """The diagonal of RᵀR, as an image."""

    def coarse_gram(self, cells: int) -> Vector:
        """S such that RᵀR equals ZSZᵀ on images that are constant in each of cells × cells squares, which Zᵀ sums."""
        rays, widths = math.prod(self.shape), np.diff(np.arange(cells + 1) * self.q // cells)
        require_memory(16.0 * cells**2 * rays, f"precond.cells={cells}")
        means = np.repeat(np.diag(1 / widths), widths, axis=1)
        scans = np.concatenate([self.forward(row[:, None] * means[:, None]).reshape(cells, rays) for row in means])
        return scans @ scans.T
