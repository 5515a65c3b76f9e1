"""A lasso's matrix, with its products counted, and the points that are made from them."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from pipeline.contracts import Vector
from pipeline.contracts.composite import DataMatrix
from pipeline.linalg.vectors import largest
from pipeline.newton.form import TimedMultiplier
from pipeline.verify.lasso import LassoVerifier


class Fit(NamedTuple):
    w: Vector
    r: Vector
    """Aw − b."""
    g: Vector
    """Aᵀr."""
    is_fresh: bool = True
    """Whether r was computed from w, and not by a recurrence."""


class Design:
    def __init__(self, verifier: LassoVerifier) -> None:
        A, self.b, self.tau = verifier.model.A, verifier.model.b, verifier.model.tau
        self.tol, self.entries, (self.m, self.n) = verifier.tol, verifier.qp.find(DataMatrix), A.shape
        self.A, self.AT = TimedMultiplier(A), TimedMultiplier(A.H if isinstance(A, LinearOperator) else A.T)
        self.gram_entries = 0
        squares = verifier.lengths**2
        self.squares = np.where(squares > 0, squares, squares.max() or 1.0)
        """The diagonal of AᵀA. A zero may be a poor estimate, and must not keep its coefficient out."""

    @property
    def count(self) -> int:
        """One product is one with A and one with Aᵀ. An entry of AᵀA is the share 1/n of either."""
        return math.ceil((self.A.count + self.AT.count + self.gram_entries / self.n) / 2)

    @cached_property
    def zero(self) -> Fit:
        return Fit(np.zeros(self.n), -self.b, self.AT @ -self.b)

    def at(self, w: Vector) -> Fit:
        r = self.A @ w - self.b
        return Fit(w, r, self.AT @ r)

    def gives(self, c: Vector) -> bool:
        """Whether A, b and τ give this linear term of the QP, so that their solution is the QP's."""
        g = self.zero.g
        return not largest(c - self.tau - np.concatenate([g, -g])) > 1e-12 * largest(c)
