"""A basis of nearly maximum volume among weighted columns (Schork and Gondzio)."""

import numpy as np
import scipy.sparse as sp
from numba import njit
from scipy.sparse.linalg import splu

from pipeline.contracts import Breakdown, Indices, Matrix, Vector
from pipeline.linalg.vectors import add_scaled

BLOCK = 64
"""The columns that are tried between two LU factorizations."""
PASSES = 10
SMALLEST_PIVOT = 1e-7
"""Relative to its column, before weighting: the weights would otherwise magnify a rounding error into a pivot."""


class Basis:
    """m columns B of [A I], so chosen that BW_BBᵀ approximates [A I]W[A I]ᵀ for a positive diagonal W.

    Exchanging a column multiplies the volume |det(BW_B^½)| by an entry of the tableau T = W_B^−½ B⁻¹[A I]W^½. Columns
    are exchanged while an entry exceeds `rho`. The preconditioned matrix is TTᵀ, whose eigenvalues then lie between 1
    and 1 + ρ²mn, whatever W. The first basis is I, so A may have any rank.
    """

    def __init__(self, A: Matrix, rho: float, rng: np.random.Generator) -> None:
        self.m, self.rho, self.rng = A.shape[0], rho, rng
        self.columns = sp.hstack([A, sp.eye_array(self.m)], format="csc")
        self.count = self.exchanges = 0
        self._reset()

    def update(self, weights: Vector) -> None:
        self.weights, roots = weights, np.sqrt(weights)
        for _ in range(PASSES if self.m else 0):
            before, candidates = self.exchanges, self._candidates(roots)
            for start in range(0, candidates.size, BLOCK):
                block = candidates[start : start + BLOCK]
                tableau = np.ascontiguousarray(self.lu.solve(self.columns[:, block].toarray()).T)
                if exchanges := _exchange(tableau, block, self.basic, roots, self.rho):
                    self.exchanges += exchanges
                    self._factorize()
            if self.exchanges == before:
                break

    def solve(self, r: Vector) -> Vector:
        """(BW_BBᵀ)⁻¹r."""
        return self.lu.solve(self.lu.solve(r) / self.weights[self.basic], "T")

    def _candidates(self, roots: Vector) -> Indices:
        """The columns of T that may hold an entry above ρ, largest first, by a random sketch of their norms."""
        probes = self.rng.standard_normal((self.m, 8)) / roots[self.basic, None]
        norms = roots * np.sqrt(np.mean((self.columns.T @ self.lu.solve(probes, "T")) ** 2, axis=1))
        norms[self.basic] = 0
        return np.argsort(-norms)[: np.count_nonzero(norms > self.rho / 2)]

    def _reset(self) -> None:
        self.basic = np.arange(self.columns.shape[1] - self.m, self.columns.shape[1])
        self._factorize()

    def _factorize(self) -> None:
        self.count += 1
        try:
            self.lu = splu(self.columns[:, self.basic])
        except RuntimeError:
            self._reset()
            raise Breakdown("the basis has become singular") from None


@njit("i8(f8[:, ::1], i8[::1], i8[::1], f8[::1], f8)", cache=True)
def _exchange(tableau: Vector, block: Indices, basic: Indices, roots: Vector, rho: float) -> int:
    """Row k of `tableau` is B⁻¹ times column `block[k]`. Bring in each that enlarges the volume by more than ρ."""
    exchanges = 0
    for k in range(block.size):
        column, leaving, gain = tableau[k], -1, rho / roots[block[k]]
        smallest = 0.0
        for entry in column:
            smallest = max(smallest, SMALLEST_PIVOT * abs(entry))
        for i in range(column.size):
            if abs(column[i]) > max(smallest, gain * roots[basic[i]]):
                leaving, gain = i, abs(column[i]) / roots[basic[i]]
        if leaving < 0:
            continue
        basic[leaving] = block[k]
        exchanges += 1
        for later in range(k + 1, block.size):
            factor = tableau[later, leaving] / column[leaving]
            if factor != 0:
                add_scaled(tableau[later], -factor, column)
                tableau[later, leaving] = factor
    return exchanges
