"""A two-level preconditioner for tomography.

RᵀR is nearly a convolution with 1/|x|, so its eigenvalues grow as the wavelength. The pixel blocks serve the short
waves, and leave the long ones as large outliers. A grid of a few hundred cells resolves those.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from pipeline.contracts import CoarseHessian, InputError, PositiveCount, System, Vector, require_memory
from plugins.precond.block import Block


@dataclass
class Coarse(Block):
    """The pixel blocks, plus the Hessian on a coarse grid.

    P = B + ZSZᵀ, where B is `precond=block` and Zᵀ sums over each cell. Woodbury's formula inverts it exactly,
    whichever bounds are active: P⁻¹ = B⁻¹ − B⁻¹Z(I + SW)⁻¹SZᵀB⁻¹, where W = ZᵀB⁻¹Z has one small block for each cell.
    """

    cells: PositiveCount | None

    needs = (CoarseHessian, *Block.needs)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        coarse = system.qp.get(CoarseHessian)
        self._side, cells = coarse.side, self.cells or min(coarse.side, round(math.sqrt(2 * coarse.side)))
        if cells > coarse.side:
            raise InputError(f"precond.cells={cells} is more than the image's {coarse.side} pixels a side")
        require_memory(40.0 * (system.qp.n * (cells / coarse.side) ** 2) ** 2, f"precond.cells={cells}")
        self._edges = np.arange(cells + 1) * coarse.side // cells
        self._S = coarse.matrix(cells)

    def update(self, system: System) -> None:
        super().update(system)
        W, S = self._cell_sums(self._inverse), self._S
        k = len(W)
        SW = np.einsum("aip,ijp->ajp", S.reshape(len(S), k, -1), W).reshape(S.shape)
        self._factor = lu_factor(np.eye(len(S)) + SW, overwrite_a=True, check_finite=False)

    def apply(self, r: Vector) -> Vector:
        z = super().apply(r)
        sums = self._cell_sums(z.reshape(len(self._inverse), -1)).ravel()
        z -= super().apply(self._spread(lu_solve(self._factor, self._S @ sums, check_finite=False)))
        return z

    def _cell_sums(self, images: Vector) -> Vector:
        """Zᵀ, along the last axis."""
        square, starts = images.reshape(-1, self._side, self._side), self._edges[:-1]
        return np.add.reduceat(np.add.reduceat(square, starts, 2), starts, 1).reshape(*images.shape[:-1], -1)

    def _spread(self, values: Vector) -> Vector:
        """Z."""
        widths = np.diff(self._edges)
        return values.reshape(-1, widths.size, widths.size).repeat(widths, 2).repeat(widths, 1).ravel()
