"""The banded quadratic program of Nenna and Grassi."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy.sparse as sp
from annotated_types import Ge

from pipeline.contracts import QP, Convex, Fact, InputError, Matrix, PositiveCount, Problem, Trait, require_memory


def second_difference(n: int) -> Matrix:
    """T = tridiag(−1, 2, −1)."""
    return sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")


@dataclass
class Banded(Problem):
    """A tridiagonal QP over k simplices (Nenna and Grassi).

    Minimize ½xᵀTx + eᵀx subject to [Iₖ … Iₖ]x = e and x ≥ 0. If k does not divide n, the last block is cut short.
    """

    n: Annotated[int, Ge(2)]
    k: PositiveCount
    split: bool

    def __post_init__(self) -> None:
        if self.k > self.n:
            raise InputError(f"problem.k={self.k} must not exceed problem.n={self.n}: a row would have no variable")
        require_memory(400 * self.n, f"problem=banded with n={self.n}")

    def outline(self) -> Collection[Fact]:
        return {Trait.ENTRIES, Trait.KNOWN_DIAGONAL, Convex, *([Trait.NO_EQUALITIES] if self.split else [])}

    def build(self, rng: np.random.Generator) -> QP:
        columns, e = np.arange(self.n), np.ones(self.k)
        A = sp.csr_array((np.ones(self.n), (columns % self.k, columns)), shape=(self.k, self.n))
        A, low, high = (sp.vstack([A, -A]), np.r_[e, -e], None) if self.split else (A, e, e)
        return QP(
            np.ones(self.n), second_difference(self.n), A, low, high, lower=0, name="banded", structure=[Convex()]
        )
