"""QPBAND, of the CUTEst collection."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy.sparse as sp
from annotated_types import Ge

from pipeline.contracts import QP, Convex, Fact, Problem, Trait, require_memory
from problems.banded import second_difference


@dataclass
class QPBand(Problem):
    """A tridiagonal QP with boxed variables and inequality rows (CUTEst's QPBAND).

    Minimize ½xᵀTx − Σ (i/n)xᵢ subject to xᵢ + xₘ₊ᵢ ≥ 1 for i ≤ m = ⌊n/2⌋, and 0 ≤ x ≤ 2.
    """

    n: Annotated[int, Ge(2)]

    def __post_init__(self) -> None:
        require_memory(400 * self.n, f"problem=qpband with n={self.n}")

    def outline(self) -> Collection[Fact]:
        return {Trait.ENTRIES, Trait.KNOWN_DIAGONAL, Trait.NO_EQUALITIES, Convex}

    def build(self, rng: np.random.Generator) -> QP:
        n, m = self.n, self.n // 2
        c = -np.arange(1, n + 1) / n
        A = sp.diags_array([1.0, 1.0], offsets=[0, m], shape=(m, n))
        return QP(c, second_difference(n), A, row_lower=1, lower=0, upper=2, name="qpband", structure=[Convex()])
