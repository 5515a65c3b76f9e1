"""Boundary values that an assembler has imposed by a penalty: a huge Kᵢᵢ, and Kᵢᵢgᵢ in the source."""

import numpy as np
import scipy.sparse as sp

from pipeline.contracts import Matrix, Vector

PENALTY = 1e11
"""A diagonal entry this many times the rest of its row of [K B] fixes its state, to far within any tolerance."""


def imposed_exactly(K: Matrix, B: Matrix, source: Vector) -> tuple[Matrix, Matrix, Vector]:
    """The same state equation with rows dyᵢ = dgᵢ, where d is a usual diagonal entry. A symmetric K stays so.

    The penalty would otherwise swamp every norm of a residual. Without one, the arguments are returned.
    """
    diagonal = K.diagonal()
    coupling = abs(K - sp.diags_array(diagonal)).sum(axis=1)
    fixed = (coupling > 0) & (np.abs(diagonal) >= PENALTY * (coupling + abs(B).sum(axis=1)))
    usual = diagonal[~fixed & (diagonal != 0)]
    if not (fixed.any() and usual.size):
        return K, B, source
    values = np.divide(source, diagonal, out=np.zeros(source.size), where=fixed)
    P, d = sp.diags_array(1.0 * ~fixed, format="csr"), np.median(usual) or usual.max()
    return P @ K @ P + sp.diags_array(d * fixed), P @ B, P @ source - P @ K @ values + d * values
