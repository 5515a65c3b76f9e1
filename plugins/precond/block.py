"""The preconditioner of Zanetti and Gondzio §5.1 and §5.2, with their constant or the operator's own diagonal."""

from collections.abc import Collection
from typing import Literal, TypeAlias

import numpy as np

from pipeline.contracts import QP, L1LeastSquares, Need, PixelBlocks, Positive, Preconditioner, System, Trait, Vector
from pipeline.jit import njit
from pipeline.linalg.pieces import share, split

SAFEGUARD = 1e-14
"""A split coefficient's block is singular but for Θ. This relative shift keeps its last pivot above rounding error."""
Choice: TypeAlias = Literal["own", "mean", "rip"] | Positive


class Block(Preconditioner):
    """One small block of Q + Θ for each pixel or coefficient, inverted exactly."""

    needs: Collection[Need] = (PixelBlocks, Trait.INTERIOR, Trait.NO_ROWS, (Trait.CONDENSED, Trait.AUGMENTED))
    diagonal: Choice = "own"

    def __init__(self, diagonal: Choice = "own") -> None:
        self.diagonal = diagonal
        if diagonal not in ("own", "mean"):
            self.needs = (L1LeastSquares, *self.needs)

    def update(self, system: System) -> None:
        blocks = self._blocks(system.qp)
        for i, theta in enumerate(system.theta.reshape(len(blocks), -1)):
            blocks[i, i] = (blocks[i, i] + theta) * (1 + SAFEGUARD)
        self._inverse = invert(blocks)

    def apply(self, r: Vector) -> Vector:
        return times(self._inverse, r.reshape(len(self._inverse), -1)).ravel()

    def _blocks(self, qp: QP) -> Vector:
        """Those of Q. Under the restricted isometry property, AᵀA is near (m/n)I on any small set of columns."""
        blocks = qp.get(PixelBlocks).blocks.astype(float)
        if self.diagonal == "mean":
            blocks[:] = blocks.mean(axis=2, keepdims=True)
        elif self.diagonal != "own":
            m, n = qp.get(L1LeastSquares).A.shape
            blocks[:] = (m / n if self.diagonal == "rip" else self.diagonal) * np.array([[[1], [-1]], [[-1], [1]]])
        return blocks


def invert(blocks: Vector) -> Vector:
    """Gauss-Jordan elimination in all the positive definite blocks[:, :, p] at once, by symmetric sweeps."""
    for i in range(len(blocks)):
        pivot = blocks[i, i].copy()
        scaled = blocks[i] / pivot
        blocks -= blocks[:, i, None] * scaled
        blocks[i] = blocks[:, i] = scaled
        blocks[i, i] = -1 / pivot
    return -blocks


def times(blocks: Vector, v: Vector) -> Vector:
    """Each blocks[:, :, p] times its v[:, p]."""
    if v.shape != blocks.shape[1:]:
        raise ValueError(f"blocks of shape {blocks.shape} cannot multiply an array of shape {v.shape}")
    _times(np.require(blocks, float, ["C", "W"]), np.require(v, float, ["C", "W"]), product := np.empty(v.shape))
    return product


@njit("void(f8[:, :, ::1], f8[:, ::1], f8[:, ::1])", cache=True, fastmath={"contract"})
def _times(blocks: Vector, v: Vector, product: Vector) -> None:
    piece = split(2 * v.size)
    for i in range(len(v)):
        for p in share(piece, v.shape[1]):
            product[i, p] = blocks[i, 0, p] * v[0, p]
        for j in range(1, len(v)):
            for p in share(piece, v.shape[1]):
                product[i, p] += blocks[i, j, p] * v[j, p]
