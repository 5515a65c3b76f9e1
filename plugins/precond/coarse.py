"""A multilevel preconditioner for tomography.

RᵀR is nearly a convolution with 1/|x|, so its eigenvalues grow as the wavelength. A sum of terms that each couple the
pixels of a square has such a spectrum too, and if the squares are nested it can be inverted exactly, with any Θ added.
"""

import math
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from pipeline.contracts import (
    CoarseHessian,
    InputError,
    PixelBlocks,
    PositiveCount,
    Preconditioner,
    System,
    Vector,
    require_memory,
)
from pipeline.jit import njit
from plugins.precond.block import Block, invert, times

KEPT, COUPLING = 0.4, 0.2
"""A pixel keeps this share of the diagonal d of RᵀR, and a square of side h couples its pixels by COUPLING · d / h.

Waves of length 2h then have an eigenvalue near 0.4 dh, as in RᵀR. Costs change little if both are halved.
"""
SHIFT = 1e-6
"""Of each block's diagonal, relatively. Where Q is singular, inverses of inverses would otherwise lose every digit."""


@dataclass
class Coarse(Preconditioner):
    """A multilevel preconditioner: the pixel blocks, plus the Hessian on a hierarchy of coarser grids.

    P = B + Z(S + Z₂(S₂ + …)Z₂ᵀ)Zᵀ, where Zᵀ sums over the cells of the next grid. B and each S have one small block
    for each cell, but for the last S, which is dense. With W = ZᵀB⁻¹Z, the sums u = Zᵀz of z = P⁻¹r solve
    (W⁻¹ + S + …)u = W⁻¹ZᵀB⁻¹r. That has the form of P on the next grid, so the inverse is exact by recursion.
    """

    cells: PositiveCount | None

    needs = (CoarseHessian, *Block.needs)

    def setup(self, system: System, rng: np.random.Generator) -> None:
        coarse, self._blocks = system.qp.get(CoarseHessian), system.qp.get(PixelBlocks).blocks.astype(float)
        if (pixels := self._blocks.shape[2]) != coarse.side**2:
            raise InputError(f"CoarseHessian has a side of {coarse.side}, but there are {pixels} PixelBlocks")
        sides = self._sides(coarse)
        require_memory(40.0 * (len(self._blocks) * sides[-1] ** 2) ** 2, f"precond.cells={sides[-1]}")
        self._parents = [_parents(coarse.side, *pair) for pair in pairwise(sides)]
        self._couplings, self._dense = [], coarse.matrix(sides[-1])
        if coarse.long_range is not None and len(sides) > 2:
            self._blocks = self._blocks - (1 - KEPT) * coarse.long_range
            total, area = coarse.long_range, np.ones((1, coarse.side**2))
            for parent in self._parents[:-1]:
                total, area = _block_sums(parent, total), _sums(parent, area)
                self._couplings.append(COUPLING * total / area**1.5)

    def update(self, system: System) -> None:
        k = len(self._blocks)
        blocks = self._blocks.copy()
        np.einsum("iip->ip", blocks)[...] += system.theta.reshape(k, -1)
        self._levels = []
        for parent, S in zip_longest(self._parents, self._couplings):
            inverse = _inverse(blocks)
            lumped = _inverse(_block_sums(parent, inverse))
            self._levels.append((inverse, parent, lumped))
            blocks = lumped if S is None else lumped + S
        last = self._dense.copy()
        np.einsum("ipjp->ijp", last.reshape(k, len(last) // k, k, -1))[...] += blocks
        self._factor = lu_factor(last, overwrite_a=True, check_finite=False)

    def apply(self, r: Vector) -> Vector:
        return self._solve(r.reshape(len(self._blocks), -1), 0).ravel()

    def _solve(self, r: Vector, level: int) -> Vector:
        if level == len(self._levels):
            return lu_solve(self._factor, r.ravel(), check_finite=False).reshape(r.shape)
        inverse, parent, lumped = self._levels[level]
        z = times(inverse, r)
        y = _sums(parent, z)
        u = self._solve(times(lumped, y), level + 1)
        _add_spread(z, inverse, parent, times(lumped, u - y))
        return z

    def _sides(self, coarse: CoarseHessian) -> list[int]:
        """The cells a side of each grid, from the pixels to the dense one. Each between has twice those of the next."""
        side, is_graded = coarse.side, coarse.long_range is not None
        halvings = max(int(math.log2(side)) - 1, 0)
        cells = self.cells or (math.ceil(side / 2**halvings) if is_graded else min(side, round(math.sqrt(2 * side))))
        if cells > side:
            raise InputError(f"precond.cells={cells} is more than the image's {side} pixels across")
        between = round(math.log2(side / cells)) - 1 if is_graded else 0
        return [side, *(cells << i for i in range(between, 0, -1)), cells]


def _parents(side: int, fine: int, coarse: int) -> Any:
    """The cell of the next grid in which each cell lies. Cell i of n begins at pixel ⌊i · side / n⌋."""
    starts = [np.arange(n) * side // n for n in (fine, coarse)]
    line = np.searchsorted(starts[1], starts[0], side="right") - 1
    return (coarse * line[:, None] + line).ravel().astype(np.uint32)


@njit("f8[:, ::1](u4[::1], f8[:, ::1])", cache=True)
def _sums(parent: Any, v: Vector) -> Vector:
    """Zᵀ times each row."""
    sums = np.zeros((len(v), np.intp(parent[-1]) + 1))
    for i in range(len(v)):
        for p in range(len(parent)):
            sums[i, parent[p]] += v[i, p]
    return sums


@njit("void(f8[:, ::1], f8[:, :, ::1], u4[::1], f8[:, ::1])", cache=True)
def _add_spread(z: Vector, blocks: Vector, parent: Any, v: Vector) -> None:
    """z += blocks · Zv."""
    for i in range(len(z)):
        for j in range(len(z)):
            for p in range(len(parent)):
                z[i, p] += blocks[i, j, p] * v[j, parent[p]]


def _block_sums(parent: Any, blocks: Vector) -> Vector:
    return np.array([_sums(parent, row) for row in np.ascontiguousarray(blocks)])


def _inverse(blocks: Vector) -> Vector:
    np.einsum("iip->ip", blocks)[...] *= 1 + SHIFT
    return invert(blocks)
