from collections.abc import Collection
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from pipeline.contracts import SPD, Breakdown, Need, Preconditioner, System, Trait, Vector
from pipeline.linalg.assembly import Gram
from plugins.precond.inverses import gram_entries
from plugins.precond.probing import TINY, Likeness, gram_diagonal, probe
from plugins.precond.schur import Schur

ROUGH_PERIOD, ROUGH_ROUNDS, SETTLED = 3, 4, 0.7
"""A round only halves the error in a dense Q's log scales, so cheap rounds repeat until they move by `SETTLED`."""
PERIODS = (11, 29, 61)
"""Of the rounds that follow. Primes seldom divide a grid's side, where a stencil has its outer diagonals."""
ROW_PERIODS = (7, 61)
"""Within these, an operator A gets a quarter as many probes as the last outer iteration took products."""
ROOM = 2e7
"""The most numbers that a later round's images, or a Schur complement much denser than A, may hold."""
FEW_ROWS = 16
"""So many rows of an operator are read outright, at one product each."""
FLOOR = 1e-6
"""Woodbury's formula loses as many digits as the low-rank part exceeds the diagonal, so that is limited."""


class Probe(Preconditioner):
    """For operators: a diagonal, and any dominant part of low rank, both found by a few products.

    Q is probed at the start, and again with more products only when the solves grow long. With H̃ = Θ plus that
    estimate of Q, P is H̃ + diag(AᵀD⁻¹A), S̃ or diag(H̃, S̃), as the system is condensed, normal or augmented.
    """

    needs: Collection[Need] = (Trait.INTERIOR, (Trait.AUGMENTED, Trait.NORMAL, Trait.CONDENSED))
    gives = (*SPD, Trait.PROBING)
    probes = iterations = latest = 0
    """Products spent on Q; inner iterations in all, and since the last update."""
    likeness: Likeness | None = None

    def setup(self, system: System, rng: np.random.Generator) -> None:
        self.system, self.rng, self.rows = system, rng, Rows(system, rng)
        self.periods = [PERIODS[0], *(p for p in PERIODS[1:] if p * system.qp.n <= ROOM)]
        self.likeness = self.first_likeness()

    def first_likeness(self) -> Likeness:
        if (diagonal := self.system.qp.diagonal()) is not None:
            return Likeness.of(diagonal)
        likeness = Likeness.of(np.ones(self.system.qp.n))
        for _ in range(ROUGH_ROUNDS):
            before, likeness = likeness, self.refined(likeness, ROUGH_PERIOD)
            if likeness.is_exact:
                return likeness
            if np.log((likeness.diagonal + TINY) / (before.diagonal + TINY)).std() < SETTLED:
                break
        return self.refined(likeness, self.periods.pop(0))

    def refined(self, likeness: Likeness, period: int) -> Likeness:
        """Scaled so that the rest of Q is near the identity, from which the part of low rank then stands out."""
        scale = likeness.diagonal + 0.01 * likeness.low_rank_diagonal()
        return probe(self.times_Q, scale, period, self.rng)

    def times_Q(self, v: Vector) -> Vector:
        self.probes += 1
        if not np.isfinite(product := self.system.Q @ v).all():
            raise Breakdown("a product with Q holds NaN or infinity")
        return product

    def update(self, system: System) -> None:
        assert self.likeness is not None
        if not self.likeness.is_exact and self._worth_another_round():
            self.likeness = self.refined(self.likeness, self.periods.pop(0))
        diagonal = self.likeness.diagonal + FLOOR * self.likeness.low_rank_diagonal() + system.theta
        self.rows.period = int(np.clip(self.latest // 4, *ROW_PERIODS))
        self.latest = 0
        if Trait.CONDENSED in system.gives:
            diagonal += self.rows.condensed_diagonal()
        else:
            self.rows.update(1 / diagonal)  # without U, which changes S by no more than its rank
        self.hessian = Woodbury(diagonal, self.likeness.U)

    def apply(self, r: Vector) -> Vector:
        if Trait.AUGMENTED not in self.system.gives:
            return self.rows.solve(r) if Trait.NORMAL in self.system.gives else self.hessian.solve(r)
        n = self.system.qp.n
        return np.concatenate([self.hessian.solve(r[:n]), self.rows.solve(r[n:])])

    def solved(self, iterations: int) -> None:
        self.iterations += iterations
        self.latest += iterations

    def details(self) -> dict[str, Any]:
        if self.likeness is None:
            return {}
        return {
            "probes": self.probes,
            "row_probes": self.rows.probes,
            "rank": len(self.likeness.U),
            "noisy": not self.likeness.is_exact,
        }

    def _worth_another_round(self) -> bool:
        """When the solves have cost twice the probes so far, and one outer iteration nearly as much as the round."""
        return bool(self.periods) and self.iterations >= 2 * self.probes and self.latest >= 0.7 * self.periods[0]


class Woodbury:
    """(E + UᵀU)⁻¹ = E⁻¹ − VᵀV for a diagonal E, where V = L⁻¹UE⁻¹ and LLᵀ = I + UE⁻¹Uᵀ."""

    def __init__(self, diagonal: Vector, U: Vector) -> None:
        self.inverse = 1 / diagonal
        self.V = U * self.inverse
        if U.size:
            try:
                self.V = solve_triangular(cholesky(np.eye(len(U)) + self.V @ U.T, lower=True), self.V, lower=True)
            except (LinAlgError, ValueError):
                raise Breakdown("the preconditioner's part of low rank holds NaN or infinity") from None

    def solve(self, r: Vector) -> Vector:
        return self.inverse * r - (self.V @ r) @ self.V if self.V.size else self.inverse * r


class Rows:
    """What A adds to the preconditioner.

    S̃ stands for S = AWAᵀ + D. It is an incomplete Cholesky factorization, as in `schur`, where A has entries and S is
    not too dense; otherwise it is the diagonal, which for an operator is probed anew for each W.
    """

    period = ROW_PERIODS[0]

    def __init__(self, system: System, rng: np.random.Generator) -> None:
        self.system, self.rng, self.probes = system, rng, 0
        A, m = system.qp.A, system.qp.m
        if not sp.issparse(A) and m <= FEW_ROWS:
            A, self.probes = sp.csr_array(np.reshape([system.AT @ e for e in np.eye(m)], A.shape)), m
        self.squared = A.power(2) if sp.issparse(A) else None
        self.gram = None
        if m and sp.issparse(A) and Trait.CONDENSED not in system.gives and gram_entries(A) <= max(ROOM, 20 * A.nnz):
            self.gram, self.factor = Gram(A), Schur().factorization(incomplete=True)

    def condensed_diagonal(self) -> Vector:
        """That of AᵀD⁻¹A."""
        weights = 1 / self.system.d
        return self._probed(self.system.AT, weights) if self.squared is None else self.squared.T @ weights

    def update(self, weights: Vector) -> None:
        if self.gram:
            return self.factor.factorize(self.gram(weights, self.system.d))
        squares = self._probed(self.system.A, weights) if self.squared is None else self.squared @ weights
        self.inverse = 1 / (squares + self.system.d)

    def solve(self, r: Vector) -> Vector:
        return self.factor.solve(r) if self.gram else self.inverse * r

    def _probed(self, M: Any, weights: Vector) -> Vector:
        self.probes += min(self.period, weights.size)
        return gram_diagonal(M.__matmul__, weights, self.period, self.rng)
