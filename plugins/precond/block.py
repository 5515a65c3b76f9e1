"""The preconditioner of Zanetti and Gondzio §5.1 and §5.2, with the operator's own diagonal for their constant."""

from collections.abc import Collection

import numpy as np

from pipeline.contracts import Need, PixelBlocks, Preconditioner, System, Trait, Vector

SAFEGUARD = 1e-14
"""A split coefficient's block is singular but for Θ. This relative shift keeps its last pivot above rounding error."""


class Block(Preconditioner):
    """One small block of Q + Θ for each pixel or coefficient, inverted exactly."""

    needs: Collection[Need] = (PixelBlocks, Trait.INTERIOR, Trait.NO_ROWS, (Trait.CONDENSED, Trait.AUGMENTED))

    def update(self, system: System) -> None:
        blocks = system.qp.get(PixelBlocks).blocks.copy()
        for i, theta in enumerate(system.theta.reshape(len(blocks), -1)):
            blocks[i, i] = (blocks[i, i] + theta) * (1 + SAFEGUARD)
        self._inverse = _invert(blocks)

    def apply(self, r: Vector) -> Vector:
        return np.einsum("ijp,jp->ip", self._inverse, r.reshape(len(self._inverse), -1)).ravel()


def _invert(blocks: Vector) -> Vector:
    """Gauss-Jordan elimination in all the positive definite blocks[:, :, p] at once, by symmetric sweeps."""
    for i in range(len(blocks)):
        pivot = blocks[i, i].copy()
        scaled = blocks[i] / pivot
        blocks -= blocks[:, i, None] * scaled
        blocks[i] = blocks[:, i] = scaled
        blocks[i, i] = -1 / pivot
    return -blocks
