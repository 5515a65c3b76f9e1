"""Adams and Johnson's linear relaxation of the quadratic assignment problem."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy.sparse as sp
from annotated_types import Ge

from pipeline.contracts import QP, Convex, Fact, Matrix, Problem, Trait, require_memory

TRAFFIC = {0: 0.33, 1: 0.12, 2: 0.17, 3: 0.04, 4: 0.05, 5: 0.18, 6: 0.03, 10: 0.08}
"""The traffic between two facilities, with its probability: roughly as in Nugent, Vollmann and Ruml's instances."""


@dataclass
class QAP(Problem):
    """The LP relaxation of a quadratic assignment problem, whose Cholesky factors fill in."""

    n: Annotated[int, Ge(2)]

    def __post_init__(self) -> None:
        require_memory(250 * self.n**4, f"problem=qap with n={self.n}")

    def outline(self) -> Collection[Fact]:
        return {Trait.ENTRIES, Trait.KNOWN_DIAGONAL, Trait.DIAGONAL_Q, Trait.LINEAR, Convex}

    def build(self, rng: np.random.Generator) -> QP:
        n = self.n
        traffic = np.triu(rng.choice(list(TRAFFIC), size=(n, n), p=list(TRAFFIC.values())), 1)
        sites = np.column_stack(np.divmod(np.arange(n), math.isqrt(n)))
        return relaxation(traffic + traffic.T, np.abs(sites[:, None] - sites).sum(axis=2))


def relaxation(traffic: Matrix, distance: Matrix) -> QP:
    """A lower bound on the least Σ traffic[i, k] distance[π(i), π(k)] over permutations π and pairs i ≠ k.

    xᵢⱼ puts facility i on site j, and yᵢⱼₖₗ = yₖₗᵢⱼ stands for xᵢⱼxₖₗ, where i ≠ k and j ≠ l. All are nonnegative, and

        Σⱼ xᵢⱼ = 1,    Σᵢ xᵢⱼ = 1,    Σₗ yᵢⱼₖₗ = xᵢⱼ for each k ≠ i,    Σₖ yᵢⱼₖₗ = xᵢⱼ for each l ≠ j.
    """
    n = len(traffic)
    facility, site = np.divmod(np.arange(n * n), n)
    first, second = np.nonzero((facility[:, None] < facility) & (site[:, None] != site))  # the two x of each y
    c = traffic[facility[first], facility[second]] * distance[site[first], site[second]]
    c += traffic[facility[second], facility[first]] * distance[site[second], site[first]]

    x, y = np.repeat(np.arange(n * n), n - 1), np.tile(np.arange(first.size), 2)
    own, other = np.r_[first, second], np.r_[second, first]
    assignments, products = [], []
    for index in (facility, site):
        assignments.append([sp.coo_array((np.ones(n * n), (index, np.arange(n * n)))), None])
        row = own * (n - 1) + index[other] - (index[other] > index[own])  # each x has n − 1 rows: its own is skipped
        products.append(
            [sp.coo_array((-np.ones(x.size), (np.arange(x.size), x))), sp.coo_array((np.ones(y.size), (row, y)))]
        )
    b = np.repeat([1.0, 0.0], [2 * n, 2 * x.size])
    A = sp.block_array(assignments + products)
    return QP(np.r_[np.zeros(n * n), c], None, A, b, b, lower=0, name="qap", structure=[Convex()])
