from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import (
    CoarseHessian,
    Matrix,
    PixelBlocks,
    Positive,
    Preconditioner,
    SmoothedHessian,
    System,
    Vector,
)
from pipeline.linalg.assembly import with_values
from pipeline.linalg.factorization import Factorization
from plugins.precond.inverses import work

SAFEGUARD = 1e-14
"""The first term is singular and grows as 1/μ. This relative shift keeps the pivots above its rounding error."""
WIDER, KEPT, COUPLING = 4, 0.6, 0.4
"""The model of RᵀR in `coarse.py`, on every second of its grids, since each adds to the factor's fill."""


@dataclass
class Huber(Preconditioner):
    """τ∇²ψ(Wx) + ρI: the Hessian of the smoothed 1-norm, with a diagonal for that of the loss (Gondzio's lecture 3).

    It is diagonal for a plain 1-norm, and is factorized by sparse Cholesky otherwise. A loss with a `CoarseHessian`
    gets its pixel blocks plus ZZᵀ in place of ρI, where Z couples the pixels of ever wider cells. That term is dense,
    so it stays a border of the matrix: [P Z; Zᵀ −I].
    """

    rho: Positive | None

    needs = (SmoothedHessian,)
    factor = bordered = None

    def setup(self, system: System, rng: np.random.Generator) -> None:
        if not self.rho and (coarse := system.qp.find(CoarseHessian)) and (pixels := system.qp.find(PixelBlocks)):
            self.bordered = _Sum(system.qp.get(SmoothedHessian).norm(), _bordered(pixels.blocks, coarse))
            self.factor = Factorization(negative=self.bordered.constant.shape[0] - system.size)

    def update(self, system: System) -> None:
        hessian = system.qp.get(SmoothedHessian)
        matrix, loss = hessian.norm(), 0.0 if self.bordered else self.rho or hessian.loss_diagonal()
        self.diagonal = (1 + SAFEGUARD) * matrix.diagonal() + loss
        if self.factor or matrix.nnz > np.size(self.diagonal):
            matrix.setdiag(self.diagonal)
            self.factor = self.factor or Factorization()
            self.factor.factorize(self.bordered(matrix) if self.bordered else matrix)

    def apply(self, r: Vector) -> Vector:
        if not self.factor:
            return r / self.diagonal
        return self.factor.solve(np.concatenate([r, np.zeros(self.factor.negative)]))[: r.size]

    def details(self) -> dict[str, Any]:
        return work(self.factor)


def _bordered(blocks: Vector, coarse: CoarseHessian) -> Matrix:
    """[B Z; Zᵀ −I], for which B + ZZᵀ is near the Hessian of the loss."""
    side, k = coarse.side, len(blocks)
    far = np.zeros(blocks.shape) if coarse.long_range is None else coarse.long_range
    B = sp.block_array([[sp.diags_array(part) for part in row] for row in blocks - (1 - KEPT) * far])
    values, vectors = np.linalg.eigh(far.mean(axis=2))
    root, columns, width = vectors * np.sqrt(np.maximum(values, 0.0)), [sp.coo_array((k * side**2, 0))], WIDER
    while width < side:
        line = sp.eye_array(side, format="csr")[np.arange(side) // width][:, : -(-side // width)]
        columns.append(sp.kron(np.sqrt(COUPLING / width) * root, sp.kron(line, line, "coo"), "coo"))
        width *= WIDER
    Z = sp.hstack(columns)
    return sp.block_array([[B, Z], [Z.T, -sp.eye_array(Z.shape[1])]])


class _Sum:
    """A constant matrix plus one of a fixed pattern in its leading block. SciPy's sum would drop what is zero."""

    def __init__(self, leading: Matrix, constant: Matrix) -> None:
        leading, constant = leading.tocoo(), constant.tocoo()
        places = np.r_[leading.row, constant.row], np.r_[leading.col, constant.col]
        self.constant = sp.csc_array((np.r_[np.zeros(leading.nnz), constant.data], places), constant.shape)
        numbers = with_values(self.constant, np.arange(self.constant.nnz))
        self.places = numbers[leading.row, leading.col]

    def __call__(self, leading: Matrix) -> Matrix:
        values = self.constant.data.copy()
        values[self.places] += leading.data
        return with_values(self.constant, values)
